"""Exports, the season report and the time-lapse."""
