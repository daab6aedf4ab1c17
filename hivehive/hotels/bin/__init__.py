"""The bin, from which deleted photos and hotels can be brought back."""
