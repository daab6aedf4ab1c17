"""An upload as it is stored, and reading the form that the contract describes.

In that form one wrong reading refuses them all. `firmware_form.py` reads what devices really send.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

import msgspec

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.sensors import wire
from hivehive.measurements.metrics import metric_of
from hivehive.web.body import decode_json, invalid_field

MAX_READINGS = 100
KEY_BYTES = 8
_SAFE_ASCII = bytes(range(0x20, 0x7F))

# The documented sensors, each with a column of its own, and the station's name for each.
METRIC_OF_SENSOR = {
    sensor: metric_of(sensor).metric
    for sensor in (
        "bme280_temp_c",
        "ds18b20_temp_c",
        "humidity_pct",
        "pressure_hpa",
        "soil_moisture_pct",
    )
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
    # False if the station dated the reading, so that it moves when the clock is corrected.
    has_own_time: bool = True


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
        message = Message("Batch size exceeds maximum of {limit} readings", limit=MAX_READINGS)
        raise Invalid(message, "BATCH_SIZE_EXCEEDED")


_MAC = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}")
_UUID_4 = re.compile(r"(?ai)[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}")


class _UsualReading(wire.SentReading, gc=False):
    sensors: Values  # type: ignore[assignment]
    sensor_status: msgspec.Raw  # type: ignore[assignment]


class _Usual(msgspec.Struct):
    readings: list[_UsualReading]


class _Unread(msgspec.Struct):
    readings: list[msgspec.Raw]


_decode_usual = msgspec.json.Decoder(_Usual).decode
_decode_statuses = msgspec.json.Decoder(wire.Statuses).decode


def read_usual(body: bytes) -> Upload | None:
    """The quick way, for a correct upload with no other sensors than the documented five."""
    try:
        sent = _decode_usual(body).readings
        check_size(len(sent))
        pairs = zip(_contexts(sent), sent, strict=True)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return _upload([SensorReading(c, r.batch_id, r.timestamp_ms, r.sensors) for c, r in pairs])


def read_any(body: bytes) -> Upload:
    check_size(len(decode_json(body, _Unread).readings))
    sent: list[wire.SentReading] = decode_json(body, wire.SentReadings).readings
    pairs = zip(_contexts(sent), sent, strict=True)
    try:
        readings = [
            SensorReading(c, r.batch_id, r.timestamp_ms, *split_values(r.sensors)) for c, r in pairs
        ]
    except msgspec.ValidationError as error:
        raise invalid_field(error) from None
    return _upload(readings)


def check_ids(hardware_id: str, boot_id: str) -> None:
    if not _MAC.fullmatch(hardware_id):
        raise wrong_format("hardware_id")
    if not _UUID_4.fullmatch(boot_id):
        raise wrong_format("boot_id")


def wrong_format(field: str) -> Invalid:
    return Invalid(Message("Invalid format for field: {field}", field=field), "INVALID_FORMAT")


def _contexts(sent: Sequence[wire.SentReading]) -> list[Context]:
    """One for each reading. Neighbours mostly share theirs, which is then checked only once."""
    contexts: list[Context] = []
    previous = None
    for r in sent:
        fields = (r.hardware_id, r.boot_id, r.firmware_version, r.friendly_name, r.sensor_status)
        if fields != previous:
            previous = fields
            check_ids(r.hardware_id, r.boot_id)
            statuses = _decode_statuses(msgspec.json.encode(r.sensor_status))
            context = Context(*fields[:4], msgspec.json.encode(statuses).decode())
        contexts.append(context)
    return contexts


def _upload(readings: list[SensorReading]) -> Upload:
    if not is_safe_ascii("".join([r.batch_id for r in readings])):
        raise wrong_format("batch_id")
    identities = [(r.context.device_id + r.batch_id).encode() for r in readings]
    return Upload(readings, keys_of(identities))
