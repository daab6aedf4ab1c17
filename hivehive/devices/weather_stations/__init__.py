"""Ecowitt consoles and their clones."""
