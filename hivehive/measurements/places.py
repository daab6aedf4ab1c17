"""Positions. They are rounded to about a kilometre on entry, to protect the nest sites."""

from typing import NamedTuple


class Position(NamedTuple):
    latitude: float
    longitude: float


def rounded_position(latitude: float | None, longitude: float | None) -> Position | None:
    """None for what is no fix: missing, out of range, not a number, or (0, 0)."""
    if latitude is None or longitude is None:
        return None
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
        return None
    position = Position(round(latitude, 2) + 0.0, round(longitude, 2) + 0.0)
    return None if position == (0, 0) else position
