"""Telling the owner, and Home Assistant, what happened."""
