"""Uploads as firmware 1.0.16 really sends them, read leniently: whatever is whole is kept.

It prints JSON by hand, so a body may hold an unescaped name, bare `nan` and, once its backlog
has overflowed, elements made of stray memory.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from hivehive.core.errors import Invalid
from hivehive.devices.sensors import wire
from hivehive.devices.sensors.uploads import (
    Context,
    SensorReading,
    Upload,
    Values,
    check_size,
    keys_of,
    split_values,
)
from hivehive.web.body import with_null_for_nan

MAX_ELEMENTS = 300
MAX_ELEMENT_CHARS = 8192
UPTIME_WRAPS_AT_MS = 2**32
MAX_BATCH_MS = 24 * 3600 * 1000
# The probe reports -127 when it fails, and the firmware averages that in.
COLDEST_PROBE_C = -55

_NAME = re.compile(r'"device_id"\s*+:\s*+"(.{0,200}?)"(?=\s*+(?:,\s*+"\w++"\s*+:|\}))', re.DOTALL)
_LIST_START = re.compile(r'"readings"\s*+:\s*+\[')
_ELEMENT_START = re.compile(r'\{\s*+"batch_id"')
_GAP = re.compile(r"[\s,]*+")
_LIST_END = re.compile(r'\]\s*+(?:\}\s*+\Z|,\s*+"\w++"\s*+:)|\Z')
_skip_value = json.JSONDecoder().raw_decode


class Element(msgspec.Struct):
    batch_id: Annotated[str, Meta(pattern=r"^[ -~]{1,256}\Z")]
    sensors: wire.AnyValues
    sensor_status: wire.Statuses = {}
    sample_start_epoch_ms: int | None = None
    sample_end_epoch_ms: int | None = None
    device_boot_epoch_ms: int | None = None
    sample_start_uptime_ms: int | None = None
    sample_end_uptime_ms: int | None = None
    uptime_ms: int | None = None
    sample_count: int | None = None
    time_synced: bool | None = None
    health: Any = None

    @property
    def own_time_ms(self) -> int | None:
        """None from a sensor whose clock is not set."""
        epoch_ms = self.sample_end_epoch_ms or 0
        is_set = self.time_synced is not False and wire.EARLIEST_MS <= epoch_ms <= wire.LATEST_MS
        return epoch_ms if is_set else None

    @property
    def is_stray_memory(self) -> bool:
        """What lies beyond the firmware's buffer can print as sound JSON, but is no batch."""
        start_ms, end_ms = self.sample_start_uptime_ms, self.sample_end_uptime_ms
        span_ms = 0 if start_ms is None or end_ms is None else end_ms - start_ms
        return (
            not any(map(str.isalnum, self.batch_id))
            or (self.sample_count is not None and self.sample_count < 1)
            # A real batch ends before it starts only where the uptime wraps.
            or (span_ms < 0 and span_ms % UPTIME_WRAPS_AT_MS > MAX_BATCH_MS)
        )


class FirmwareUpload(msgspec.Struct):
    """The newest element comes first, then the backlog."""

    name: str
    elements: list[Element]
    unreadable: int

    def to_store(self, device_id: str, arrived_ms: int) -> Upload:
        readings = [self._reading(element, device_id, arrived_ms) for element in self.elements]
        # A batch id is made of uptimes, so it comes again after a reboot, with other contents.
        identities = [
            msgspec.json.encode(
                (self.name, msgspec.structs.replace(element, health=None)), order="deterministic"
            )
            for element in self.elements
        ]
        return Upload(readings, keys_of(identities), has_backlog=len(readings) > 1)

    def rssi_dbm(self) -> int | None:
        for element in self.elements:
            match element.health:
                case {"wifi_rssi_dbm": int(rssi_dbm)} if rssi_dbm:
                    return rssi_dbm
        return None

    def _reading(self, element: Element, device_id: str, arrived_ms: int) -> SensorReading:
        status = msgspec.json.encode(element.sensor_status).decode()
        values, others = split_values(element.sensors)
        _clear_what_was_not_measured(values, element.sensor_status)
        return SensorReading(
            Context(device_id, None, None, self.name, status, element.own_time_ms is not None),
            element.batch_id,
            self._time_ms(element, arrived_ms),
            values,
            others,
        )

    def _time_ms(self, element: Element, arrived_ms: int) -> int:
        if own_time_ms := element.own_time_ms:
            return own_time_ms
        now_ms, then_ms = self.elements[0].uptime_ms, element.sample_end_uptime_ms
        if now_ms is None or then_ms is None or 0 < then_ms - now_ms < 60_000:
            return arrived_ms
        return arrived_ms - (now_ms - then_ms) % UPTIME_WRAPS_AT_MS


def is_firmware_form(body: bytes) -> bool:
    return b'"device_id"' in body and (
        b'"sample_end_uptime_ms"' in body or b'"hardware_id"' not in body
    )


def read(body: bytes) -> FirmwareUpload:
    text = with_null_for_nan(body).decode(errors="replace")
    named = _NAME.search(text)
    # An unescaped name would spoil every element that repeats it.
    text = text.replace(named[0], '"device_id":""') if named else text
    listed = _LIST_START.search(text)
    if not named or not listed:
        raise Invalid("The upload needs a device_id and a list of readings", "INVALID_FORMAT")
    found = list(_elements(text, listed.end()))
    elements = [element for element in found if element]
    if found and not elements:
        raise Invalid("None of the readings could be read", "INVALID_FORMAT")
    check_size(len(elements))
    return FirmwareUpload(_unescaped(named[1]), elements, len(found) - len(elements))


def _elements(text: str, position: int) -> Iterator[Element | None]:
    """None stands for one that cannot be read."""
    for _ in range(MAX_ELEMENTS):
        position = gap.end() if (gap := _GAP.match(text, position)) else position
        if _LIST_END.match(text, position):
            return
        element, length = _element(text[position : position + MAX_ELEMENT_CHARS])
        yield element
        if element is None:
            # Junk can leave a quote or a brace open, and so seem to hold its neighbour.
            end = position + length if length else len(text)
            following = _ELEMENT_START.search(text, position + 1, end)
            position = following.start() if following else end
        else:
            position += length


def _element(text: str) -> tuple[Element | None, int]:
    """The element at the start of the text, and its length; 0 if it has no clear end."""
    length = 0
    try:
        length = _skip_value(text)[1]
        element = msgspec.json.decode(text[:length], type=Element)
        split_values(element.sensors)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None, length
    return None if element.is_stray_memory else element, length


def _unescaped(name: str) -> str:
    with suppress(msgspec.DecodeError):  # Typed with a quote or a backslash, it means just that.
        name = msgspec.json.decode(f'"{name}"', type=str)
    return "".join(filter(str.isprintable, name)).strip() or "unnamed sensor"


def _clear_what_was_not_measured(values: Values, status: dict[str, str]) -> None:
    if values.humidity_pct == 0 and status.get("bme280") != "ok":
        values.humidity_pct = None
    if values.ds18b20_temp_c is not None and values.ds18b20_temp_c < COLDEST_PROBE_C:
        values.ds18b20_temp_c = None
