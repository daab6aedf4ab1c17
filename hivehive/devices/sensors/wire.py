from typing import Annotated, Literal

import msgspec
from msgspec import Meta

EARLIEST_MS = 946_684_800_000  # 2000-01-01
LATEST_MS = 4_102_444_800_000  # 2100-01-01
MAX_SENSORS = 64

Text = Annotated[str, Meta(max_length=256)]
AnyValues = Annotated[dict[Text, float | bool | Text | None], Meta(max_length=MAX_SENSORS)]
Statuses = Annotated[dict[Text, Text], Meta(max_length=MAX_SENSORS)]


class Capabilities(msgspec.Struct):
    sensors: Annotated[list[Text], Meta(max_length=MAX_SENSORS)] = []
    features: Annotated[dict[Text, bool], Meta(max_length=MAX_SENSORS)] = {}


class SensorRegistration(msgspec.Struct):
    """`hardware_id` is a MAC address in capitals, and `boot_id` a UUID v4."""

    hardware_id: str
    boot_id: str
    firmware_version: Text
    capabilities: Capabilities
    friendly_name: Text | None = None


class SensorRegistered(msgspec.Struct):
    status: Literal["registered"]
    confirmation_id: str
    hardware_id: str
    registered_at: str


class SentReading(msgspec.Struct, gc=False):
    batch_id: Annotated[str, Meta(min_length=1, max_length=256)]
    hardware_id: str
    boot_id: str
    firmware_version: Text
    timestamp_ms: Annotated[int, Meta(ge=EARLIEST_MS, le=LATEST_MS)]
    sensors: AnyValues
    sensor_status: Statuses
    friendly_name: Text | None = None


class SentReadings(msgspec.Struct, gc=False):
    readings: list[SentReading]


class Receipt(msgspec.Struct):
    acknowledged_batch_ids: list[str]
    duplicate_batch_ids: list[str]


class KeyRequest(msgspec.Struct):
    """`api_key` registers a key that a device already carries, in place of a new one."""

    description: Annotated[str, Meta(max_length=1024)] | None = None
    api_key: Annotated[str, Meta(pattern=r"^[!-~]{16,1024}\Z")] | None = None


class NewKey(msgspec.Struct):
    key_id: str
    api_key: str
    created_at: str
    message: str


class KeyView(msgspec.Struct):
    key_id: str
    created_at: str
    last_used_at: str | None
    is_active: bool
    description: str | None


class KeyPage(msgspec.Struct):
    api_keys: list[KeyView]
    next_cursor: str | None


class Revoked(msgspec.Struct):
    status: Literal["revoked"]
    key_id: str


class PageQuery(msgspec.Struct):
    """`limit` is 50 unless given, and at most 100."""

    limit: str | None = None
    cursor: str | None = None


class SensorSummary(msgspec.Struct):
    hardware_id: str
    confirmation_id: str
    friendly_name: str | None
    firmware_version: str | None
    first_registered_at: str
    last_seen_at: str


class SensorDetail(SensorSummary):
    capabilities: Capabilities
    last_boot_id: str | None


class SensorPage(msgspec.Struct):
    devices: list[SensorSummary]
    next_cursor: str | None


class SensorRename(msgspec.Struct):
    friendly_name: str | None


class SensorRenamed(msgspec.Struct):
    message: str
    hardware_id: str
    friendly_name: str | None


class ReadingQuery(msgspec.Struct, rename={"start_ms": "from", "end_ms": "to"}):
    """Both ends are included. `limit` is 50 unless given, and at most 1000."""

    start_ms: Annotated[int, Meta(ge=0)] | None = None
    end_ms: Annotated[int, Meta(ge=0)] | None = None
    limit: str | None = None
    cursor: str | None = None


class StoredReading(msgspec.Struct, omit_defaults=True):
    timestamp_ms: int
    batch_id: str
    boot_id: str | None
    firmware_version: str | None
    sensors: dict[str, float | bool | str | None]
    sensor_status: dict[str, str]
    friendly_name: str | None = None


class ReadingPage(msgspec.Struct):
    readings: list[StoredReading]
    next_cursor: str | None
