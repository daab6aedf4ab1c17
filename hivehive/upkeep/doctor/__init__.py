"""Checks of a station and its computer, each with what to do about it."""
