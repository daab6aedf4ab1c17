"""The Q-Series light meter and its recordings."""
