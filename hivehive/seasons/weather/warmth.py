"""Degree days, and when the sun is up."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from hivehive.measurements.sites import Position

# A longer gap could hide a warm spell, so no sum is carried across it.
MAX_BRIDGED_DAYS = 5
# The air lifts the sun, and its rim shows before its middle.
_SUNRISE = math.radians(-0.83)


def degree_days(low_c: float, high_c: float, base_c: float) -> float:
    """By the single sine: the day swings between its extremes, and all above the base counts."""
    mean, swing = (low_c + high_c) / 2, (high_c - low_c) / 2
    if high_c <= base_c:
        return 0.0
    if low_c >= base_c:
        return mean - base_c
    crossing = math.asin((base_c - mean) / swing)
    return ((mean - base_c) * (math.pi / 2 - crossing) + swing * math.cos(crossing)) / math.pi


def bridged(values: Sequence[float | None]) -> list[float]:
    """The values up to the first long gap, with a straight line across each short one."""
    known = [at for at, value in enumerate(values) if value is not None]
    end = 0
    for at in known:
        if at - end > MAX_BRIDGED_DAYS:
            break
        end = at + 1
    if end == 0:
        return []
    if len(values) - end <= MAX_BRIDGED_DAYS:
        end = len(values)
    line = np.interp(range(end), known, [value for value in values if value is not None])
    return [float(value) for value in line]


def sun_is_up(position: Position, new_year: datetime, hours: int) -> NDArray[np.bool_]:
    """For the middle of each hour of a year. It is some minutes off, and more near the poles."""
    latitude, longitude = map(math.radians, position)
    since = np.arange(hours) + 0.5
    from_equinox = 2 * np.pi * (since / 24 - 80) / 365.25
    declination = math.radians(23.44) * np.sin(from_equinox)
    # The equation of time: by so many minutes the sun is ahead of a clock.
    ahead = 9.87 * np.sin(2 * from_equinox) - 7.67 * np.sin(from_equinox + 1.37)
    from_midnight = 2 * np.pi * (new_year.timestamp() / 3600 + since + ahead / 60) / 24 + longitude
    height = math.sin(latitude) * np.sin(declination)
    height -= math.cos(latitude) * np.cos(declination) * np.cos(from_midnight)
    return np.asarray(height > math.sin(_SUNRISE))
