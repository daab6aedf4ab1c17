"""The firmware that cameras fetch over the air, and that the dashboard flashes."""
