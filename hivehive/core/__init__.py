"""What every feature stands on: store, settings, clock, events, log rings and jobs."""
