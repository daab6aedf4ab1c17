"""Bringing a HighFive installation over."""
