"""Made-up daylight for a garden at 50 degrees north."""

import math
from datetime import datetime

_LATITUDE = math.radians(50)
_OVERHEAD_SUN = 2100.0  # Photosynthetically active light, in µmol per m² and second.
_DARK_READING = 0.01


def daylight(local: datetime) -> float:
    """The light at this local time: the sun's height, dimmed by passing clouds."""
    declination = math.radians(-23.44) * math.cos(math.tau * (local.timetuple().tm_yday + 10) / 365)
    hours = local.hour + local.minute / 60 + local.second / 3600
    swing = math.cos(_LATITUDE) * math.cos(declination) * math.cos(math.tau * (hours - 12.5) / 24)
    sun = max(0.0, math.sin(_LATITUDE) * math.sin(declination) + swing)
    waves = sum(math.sin(local.timestamp() / period_s) for period_s in (47, 410, 2900, 31000))
    clouds = min(0.7, max(0.0, waves / 4))
    return _DARK_READING + _OVERHEAD_SUN * sun * (1 - clouds)
