from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.wire.common import Binary, Classification, Percent
from hivehive.measurements.devices import MAX_NAME_CHARS


class NewModule(msgspec.Struct):
    """Numbers may come as strings. A battery level of 0 means that there is no sensor."""

    esp_id: str
    module_name: Annotated[str, Meta(max_length=MAX_NAME_CHARS)] | None = None
    latitude: float | None = None
    longitude: float | None = None
    battery_level: Percent | None = None
    email: Annotated[str, Meta(max_length=254)] | None = None


class Registered(msgspec.Struct):
    id: str
    name: str
    message: str = "Module added successfully"


class FieldProblem(msgspec.Struct):
    msg: str
    type: str
    loc: list[str]


class CameraUpload(msgspec.Struct):
    """`logs` is a JSON object. `takenAt`, in ISO 8601, is believed from an admin only."""

    image: Binary
    mac: str
    battery: Percent = 0
    logs: str = ""
    taken_at: str = msgspec.field(default="", name="takenAt")


class Uploaded(msgspec.Struct):
    """`classification` is empty if the photo is damaged; absent if not stored or not yet read."""

    message: str
    mac: str
    battery: int | None
    stored: bool
    filename: str | UnsetType = UNSET
    damaged: bool | UnsetType = UNSET
    classification: Classification | UnsetType = UNSET


class HeartbeatFields(msgspec.Struct):
    battery: int | None = None
    rssi: int | None = None
    uptime_ms: int | None = None
    free_heap: int | None = None
    fw_version: str | None = None
    reset_reason: str | None = None
    min_free_heap: int | None = None
    boot_count: int | None = None
    last_hb_fail_code: int | None = None
    last_hb_fail_count: int | None = None
    last_stage_before_reboot: str | None = None


class HeartbeatForm(HeartbeatFields, kw_only=True):
    mac: str
    latitude: float | None = None
    longitude: float | None = None
    accuracy: float | None = None
