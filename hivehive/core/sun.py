"""Where the sun stands."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Where a place is not known, daylight is taken to last for these hours of the local day.
USUAL_DAYLIGHT_HOURS = range(7, 19)
# The air lifts the sun, and its rim shows before its middle.
SUNRISE_DEG = -0.83

_DAY_S = 86400
_YEAR_DAYS = 365.2422
# The mean sun passed the March equinox so many days after the start of 1970.
_EQUINOX_DAY = 81


def sun_height_deg(unix_s: ArrayLike, latitude: float, longitude: float) -> NDArray[np.float64]:
    """Degrees above the horizon at one time or at many, good to a tenth of a degree."""
    days = np.asarray(unix_s) / _DAY_S
    mean = 2 * np.pi * (days - _EQUINOX_DAY) / _YEAR_DAYS
    # The earth's orbit is no circle, so the true sun runs ahead of the mean one, or behind it.
    lead = np.radians(1.915) * np.sin(mean + np.radians(77))
    declination = np.arcsin(np.sin(np.radians(23.44)) * np.sin(mean + lead))
    equation_of_time = np.radians(2.466) * np.sin(2 * (mean + lead)) - lead
    from_midnight = 2 * np.pi * days + np.radians(longitude) + equation_of_time
    north = np.radians(latitude)
    sine = np.sin(north) * np.sin(declination)
    sine -= np.cos(north) * np.cos(declination) * np.cos(from_midnight)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
