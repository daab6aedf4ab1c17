"""What a year at a hotel adds up to: its dates, its weather, and what comes next."""
