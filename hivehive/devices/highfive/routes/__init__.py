"""The routes of the camera contract, each with its internal twin, and the station's own."""
