"""Made-up but plausible weather: a function of time alone, so history and live values join up."""

import math
from datetime import datetime
from typing import NamedTuple

_DAY_S = 86400
_WATERED_EVERY_DAYS = 4


class Climate(NamedTuple):
    temperature_c: float
    ground_temperature_c: float
    humidity_pct: float
    pressure_hpa: float
    soil_moisture_pct: float
    precipitation_mm: float  # in an hour


def climate_at(moment: datetime, spot: int = 0) -> Climate:
    """A central European garden in an endless early summer. Each `spot` in it differs a little."""
    days = moment.timestamp() / _DAY_S
    daytime = _wave(days - 8 / 24, 1)
    fair = 0.6 * _wave(days, 9.3) + 0.4 * _wave(days, 3.7)
    flutter = _wave(days + spot * 0.37, 0.071)
    shelter = math.sin(spot * 2.4)
    return Climate(
        temperature_c=18 + (4.5 + 2 * fair) * daytime + 3 * fair + shelter + flutter / 4,
        ground_temperature_c=16 + _wave(days - 12 / 24, 1) + fair + shelter / 2,
        humidity_pct=68 - 17 * daytime - 11 * fair - 2 * shelter + flutter,
        pressure_hpa=1013 + 9 * fair + flutter / 5,
        soil_moisture_pct=62 - 7 * ((days + spot) % _WATERED_EVERY_DAYS) + flutter / 3,
        precipitation_mm=max(0, -fair - 0.45) * max(0, _wave(days, 0.29)) * 6,
    )


def _wave(days: float, period: float) -> float:
    return math.sin(2 * math.pi * days / period)
