"""Cameras that the station asks for a photo, and the inbox folders."""
