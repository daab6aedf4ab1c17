"""What a message says: its numbers, and for each who measured it, in which unit and when."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Any, NamedTuple

from hivehive.core.errors import Invalid
from hivehive.measurements.metrics import QUANTITIES, metric_of
from hivehive.measurements.units import Unit, unit_in, unit_named, units_of
from hivehive.web.body import decode_json

MAX_STATE_BYTES = 16 * 1024
MAX_FIELDS = 40
MAX_FIELD_CHARS = 200
BARE = ""
# What a value from the broker can be stored as.
PICKABLE = {
    "temperature_c": QUANTITIES["temperature_c"],
    "humidity_pct": QUANTITIES["humidity_pct"],
    "probe_temperature_c": QUANTITIES["temperature_c"],
    **{metric: quantity for metric, quantity in QUANTITIES.items() if metric != "precipitation_mm"},
}

# Tasmota numbers its probes by their `Id`, so another probe may take over a field's name.
PROBE_ID = "Id"
_IDENTITY = (PROBE_ID, "mac", "sensor_id", "device_id", "dev_eui")
# As rtl_433 tells its sensors apart. Without a model, an `id` may as well number the messages.
_RADIO_IDENTITY = ("model", "id", "channel")
_UNIT_KEYS = ("unit", "unit_of_measurement", "TempUnit", "PressureUnit", "SpeedUnit")
_TIME_KEYS = ("last_seen", "lastSeen", "last_updated", "lastupdated")
_STATESTREAM_STATE, STATESTREAM_UNIT = "/state", "/unit_of_measurement"


class Number(NamedTuple):
    """`sender` is empty if the message names none. `units` are those that it tells near by."""

    field: str
    value: float
    sender: str
    units: tuple[Unit, ...]

    def unit_for(self, metric: str) -> Unit | None:
        return next((unit for unit in self.units if unit in units_of(metric)), None)


def parsed(payload: bytes) -> Any:
    """None for what is no JSON, like `nan` and `unavailable`."""
    try:
        return decode_json(payload, Any)
    except Invalid:
        return None


def numbers_in(state: Any, limit: int | None = None) -> list[Number]:
    """A bare one, or those of a JSON object by their dotted paths."""
    return list(islice(_numbers(state, BARE, "", ()), limit))


def measured_at(state: Any) -> datetime | None:
    """When the bridge last heard the sensor. A time without a zone tells too little."""
    told = next((state[k] for k in _TIME_KEYS if k in state), None) if type(state) is dict else None
    try:
        if isinstance(told, int | float):
            return datetime.fromtimestamp(told / 1000 if told > 1e11 else told, UTC)
        time = datetime.fromisoformat(str(told))
    except (ValueError, OverflowError, OSError):
        return None
    return time if time.tzinfo else None


def unit_topic(topic: str) -> str | None:
    """Where Home Assistant's statestream tells the unit of a state."""
    base = topic.removesuffix(_STATESTREAM_STATE)
    return base + STATESTREAM_UNIT if base != topic else None


def proposal(topic: str, number: Number, announced: str | None) -> tuple[str | None, str | None]:
    """The likely metric and unit. `announced` is a unit that another message gave."""
    name = number.field or topic.removesuffix(_STATESTREAM_STATE)
    unit = unit_named(announced) if announced else None
    metric = metric_of(f"{name} ({announced})" if announced else name).metric
    if metric not in PICKABLE:
        return None, unit.name if unit else announced
    unit = number.unit_for(metric) or unit or unit_in(name.rpartition("/")[2], metric)
    if announced and not unit:  # Like a moisture in counts, or a wind in Beaufort.
        return None, announced
    is_voltage = metric == "battery_pct" and not unit and (number.value % 1 or number.value > 100)
    return None if is_voltage else metric, unit.name if unit else None


def _numbers(value: Any, path: str, sender: str, units: tuple[Unit, ...]) -> Iterator[Number]:
    if isinstance(value, dict):
        keys = (*_IDENTITY, *(_RADIO_IDENTITY if "model" in value else ()))
        own = [f"{key} {value[key]}" for key in keys if type(value.get(key)) in (int, str)]
        sender = ", ".join(filter(None, (sender, *own)))[:MAX_FIELD_CHARS]
        told = (unit_named(value[key]) for key in _UNIT_KEYS if isinstance(value.get(key), str))
        units = (*filter(None, told), *units)
        for key, member in value.items():
            if key not in keys and key not in _TIME_KEYS:
                yield from _numbers(member, f"{path}.{key}" if path else key, sender, units)
    elif type(value) in (int, float, str) and len(path) <= MAX_FIELD_CHARS:
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return
        if math.isfinite(number):
            yield Number(path, number, sender, units)
