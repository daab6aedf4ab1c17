"""What is kept for good: what the model read in each photo, and what the owner said."""
