"""Simulated devices, and the demo that they play."""
