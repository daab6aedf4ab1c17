from typing import Any, Generic, Literal, TypeVar

import msgspec

from hivehive.devices.highfive.wire.devices import HeartbeatFields
from hivehive.hotels.wire.common import Percent
from hivehive.measurements.wire import Location

T = TypeVar("T")


class LatestHeartbeat(msgspec.Struct, rename="camel"):
    received_at: str
    battery: int | None
    rssi: int | None
    uptime_ms: int | None
    free_heap: int | None
    fw_version: str | None
    reset_reason: str | None
    min_free_heap: int | None
    boot_count: int | None
    last_hb_fail_code: int | None
    last_hb_fail_count: int | None
    last_stage_before_reboot: str | None


class Module(msgspec.Struct, rename="camel"):
    """(0, 0) is an unknown location. `email` is null for all but admins."""

    id: str
    name: str
    display_name: str | None
    location: Location
    status: Literal["online", "offline"]
    last_api_call: str
    battery_level: int | None
    first_online: str
    total_hatches: int
    image_count: int
    email: str | None
    updated_at: str
    last_seen_at: str | None
    latest_heartbeat: LatestHeartbeat | None


class ModuleRow(msgspec.Struct):
    id: str
    name: str
    display_name: str | None
    lat: str
    lng: str
    first_online: str
    battery_level: int | None
    image_count: int
    real_image_count: int
    last_image_at: str | None
    email: str | None
    updated_at: str
    last_seen_at: str | None


class ModuleRows(msgspec.Struct):
    modules: list[ModuleRow]


class Rename(msgspec.Struct):
    display_name: str | None


class Renamed(msgspec.Struct):
    id: str
    display_name: str | None
    message: str = "display_name updated"


class BatteryReport(msgspec.Struct):
    battery: Percent


class TelemetryEntry(msgspec.Struct):
    mac: str
    received_at: str
    image: str
    payload: dict[str, Any]


class HeartbeatRow(HeartbeatFields, kw_only=True):
    received_at: str


class HeartbeatRows(msgspec.Struct):
    heartbeats: list[HeartbeatRow]


class LastHeartbeat(HeartbeatFields, kw_only=True):
    last_seen: str


class HeartbeatSummary(msgspec.Struct):
    summary: dict[str, LastHeartbeat]


class GapRow(msgspec.Struct):
    gap_start: str
    gap_end: str
    gap_seconds: int


class Gap(msgspec.Struct, rename="camel"):
    gap_start: str
    gap_end: str
    gap_seconds: int


class Gaps(msgspec.Struct, Generic[T]):
    gaps: list[T]
