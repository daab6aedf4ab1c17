"""What the server does for the dashboard: its files, its live events and the API reference."""
