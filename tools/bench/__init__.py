"""The station beside its baselines, in one run: `python -m tools.bench`."""
