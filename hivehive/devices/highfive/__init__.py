"""Nest cameras: registration, photos, heartbeats and firmware."""
