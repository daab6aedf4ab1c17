"""Made-up but plausible weather: a function of time alone, so history and live values join up."""

import math
from datetime import datetime
from functools import lru_cache
from random import Random
from typing import NamedTuple

_DAY_S = 86400
_YEAR_DAYS = 365.2425
_WATERED_EVERY_DAYS = 4


class Climate(NamedTuple):
    temperature_c: float
    ground_temperature_c: float
    humidity_pct: float
    pressure_hpa: float
    soil_moisture_pct: float
    precipitation_mm: float  # in an hour


def climate_at(moment: datetime, spot: int = 0) -> Climate:
    """A garden in southern Germany, through its seasons. Each `spot` in it differs a little."""
    days = moment.timestamp() / _DAY_S
    summer, daytime = _wave(days - 107, _YEAR_DAYS), _wave(days - 8 / 24, 1)
    fair = 0.7 * _drift(days, 4.3) + 0.4 * _drift(days, 1.6)
    usual = 9.5 + 9.5 * summer + warm_spell(moment)
    swing = (3.6 + 1.5 * summer) * (1 + 0.45 * fair)
    flutter = _wave(days + spot * 0.37, 0.071)
    shelter = math.sin(spot * 2.4)
    # Fair weather is warm in summer, and cold in winter.
    air = usual + fair * (1.5 + 3 * summer) + swing * daytime
    return Climate(
        temperature_c=air + shelter + flutter / 4,
        ground_temperature_c=10 + 7.5 * _wave(days - 122, _YEAR_DAYS) + fair + shelter / 2,
        humidity_pct=min(99, 77 - 7 * summer - 3 * swing * daytime - 9 * fair - shelter + flutter),
        pressure_hpa=1015 + 11 * fair + flutter / 5,
        soil_moisture_pct=62 - 7 * ((days + spot) % _WATERED_EVERY_DAYS) + flutter / 3,
        precipitation_mm=max(0, -fair - 0.2) * max(0, _drift(days, 0.11)) * (5 + 1.5 * summer),
    )


def warm_spell(moment: datetime) -> float:
    """By how many degrees these weeks are warmer than usual. Springs take turns to be mild."""
    days = moment.timestamp() / _DAY_S
    return 1.8 * _drift(days, 13) + 1.1 * _wave(days + 80, 2 * _YEAR_DAYS)


def _wave(days: float, period: float) -> float:
    return math.sin(2 * math.pi * days / period)


def _drift(days: float, period: float) -> float:
    """Wanders between -1 and 1, and takes a new turn every `period`."""
    turn, way = divmod(days / period, 1)
    start, end = _chance(period, turn), _chance(period, turn + 1)
    return start + (end - start) * way * way * (3 - 2 * way)


@lru_cache(maxsize=256)
def _chance(period: float, turn: float) -> float:
    return Random(f"{period} {turn}").uniform(-1, 1)
