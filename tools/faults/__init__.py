"""Fault drills against the real process: `python -m tools.faults`."""
