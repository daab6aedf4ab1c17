"""Training the shipped model on rendered scenes: `python -m tools.training`."""
