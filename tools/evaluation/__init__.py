"""Measuring a model against its targets: `python -m tools.evaluation`."""
