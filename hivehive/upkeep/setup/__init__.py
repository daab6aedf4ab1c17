"""Running a station without a terminal: the first visit, settings, restarts and restores."""
