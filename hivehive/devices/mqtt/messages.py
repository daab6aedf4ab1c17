"""The numbers in a message: a bare one, or those of a JSON object by their dotted paths."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from hivehive.core.errors import Invalid
from hivehive.measurements import units
from hivehive.web.body import decode_json

MAX_STATE_BYTES = 16 * 1024
MAX_FIELDS = 40
MAX_FIELD_CHARS = 200
BARE = ""


def parsed(payload: bytes) -> Any:
    """None for what is no JSON, like `nan` and `unavailable`."""
    try:
        return decode_json(payload, Any)
    except Invalid:
        return None


def numbers_in(state: Any) -> dict[str, float]:
    return dict(islice(_numbers(state, BARE), MAX_FIELDS))


def value_at(state: Any, field: str) -> float | None:
    return next((number for path, number in _numbers(state, BARE) if path == field), None)


def _numbers(value: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _numbers(member, f"{path}.{key}" if path else key)
    elif type(value) in (int, float, str) and len(path) <= MAX_FIELD_CHARS:
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return
        if math.isfinite(number):
            yield path, number


QUANTITIES = {
    "temperature_c": units.TEMPERATURE,
    "humidity_pct": units.SHARE,
    "pressure_hpa": units.PRESSURE,
    "soil_moisture_pct": units.SHARE,
    "probe_temperature_c": units.TEMPERATURE,
    "illuminance_lux": units.ILLUMINANCE,
    "solar_radiation_w_m2": units.IRRADIANCE,
    "wind_speed_m_s": units.SPEED,
    "battery_pct": units.SHARE,
}
# The first that is part of a value's name counts.
_WORDS = {
    "soil_temp": "probe_temperature_c",
    "moisture": "soil_moisture_pct",
    "temp": "temperature_c",
    "hum": "humidity_pct",
    "pressure": "pressure_hpa",
    "illuminance": "illuminance_lux",
    "wind": "wind_speed_m_s",
    "battery": "battery_pct",
}


def likely_metric(name: str) -> str | None:
    return next((metric for word, metric in _WORDS.items() if word in name.lower()), None)
