"""A hotel's year to keep and pass on: the report and the time-lapse."""
