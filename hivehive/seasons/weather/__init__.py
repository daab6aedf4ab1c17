"""A hotel's weather, day by day, from the measurements of the devices near it."""
