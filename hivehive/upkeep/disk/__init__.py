"""How full the disk is, and thinning old photos."""
