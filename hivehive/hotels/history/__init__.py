"""What each photo showed and what the owner said, and each hole's history that follows."""
