"""Uploads as the contract describes them: one wrong reading refuses them all."""

import re
from collections.abc import Sequence

import msgspec

from hivehive.core.errors import Invalid
from hivehive.devices.sensors import wire
from hivehive.devices.sensors.uploads import (
    Context,
    SensorReading,
    Upload,
    Values,
    check_size,
    is_safe_ascii,
    keys_of,
    split_values,
)
from hivehive.web.body import decode_json, invalid_field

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
    return Invalid(f"Invalid format for field: {field}", "INVALID_FORMAT")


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
