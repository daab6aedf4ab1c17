"""Image in, holes out. Nothing here knows of the station."""
