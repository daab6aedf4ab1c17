"""An upload as it is stored, whichever form it came in."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Any

import msgspec

from hivehive.core.errors import Invalid

MAX_READINGS = 100
KEY_BYTES = 8
_SAFE_ASCII = bytes(range(0x20, 0x7F))

# The documented sensors, each with a column of its own, and the station's name for each.
METRIC_OF_SENSOR = {
    "bme280_temp_c": "temperature_c",
    "ds18b20_temp_c": "probe_temperature_c",
    "humidity_pct": "humidity_pct",
    "pressure_hpa": "pressure_hpa",
    "soil_moisture_pct": "soil_moisture_pct",
}


class Values(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    bme280_temp_c: float | None = None
    ds18b20_temp_c: float | None = None
    humidity_pct: float | None = None
    pressure_hpa: float | None = None
    soil_moisture_pct: float | None = None


class Context(msgspec.Struct, frozen=True, cache_hash=True, gc=False):
    """What a device repeats in reading after reading."""

    device_id: str
    boot_id: str | None
    firmware_version: str | None
    friendly_name: str | None
    sensor_status: str


class SensorReading(msgspec.Struct, gc=False):
    context: Context
    batch_id: str
    timestamp_ms: int
    values: Values
    other_values: dict[str, Any] | None = None


class Upload(msgspec.Struct, gc=False):
    """`keys` holds one key for each reading. Two readings with one key are the same reading."""

    readings: list[SensorReading]
    keys: bytes
    # Whether all readings but the first will be sent again and again.
    has_backlog: bool = False


def keys_of(identities: Iterable[bytes]) -> bytes:
    blank, keys = blake2b(digest_size=KEY_BYTES), []
    for identity in identities:
        key = blank.copy()  # A third quicker than making a new one.
        key.update(identity)
        keys.append(key.digest())
    return b"".join(keys)


def split_values(sensors: Mapping[str, Any]) -> tuple[Values, dict[str, Any] | None]:
    """The documented sensors, and any others. Raises ValidationError for a wrong type."""
    others = dict(sensors)
    known = {name: others.pop(name, None) for name in METRIC_OF_SENSOR}
    return msgspec.convert(known, Values), others or None


def is_safe_ascii(text: str) -> bool:
    return text.isascii() and not text.encode().translate(None, _SAFE_ASCII)


def check_size(readings: int) -> None:
    if readings > MAX_READINGS:
        message = f"Batch size exceeds maximum of {MAX_READINGS} readings"
        raise Invalid(message, "BATCH_SIZE_EXCEEDED")
