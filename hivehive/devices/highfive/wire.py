"""The shapes of the camera contract.

It has two of many: camelCase under /api/, and snake_case on the internal twin.
"""

from datetime import date
from typing import Annotated, Any, Generic, Literal, TypeVar

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.history.wire import Box, Fraction
from hivehive.hotels.wire import MAX_BATCH, Binary, Classification, Percent
from hivehive.measurements.devices import MAX_NAME_CHARS
from hivehive.measurements.sites import Location
from hivehive.vision.holes import State


class NewModule(msgspec.Struct):
    """Numbers may come as strings. A battery level of 0 means that there is no sensor."""

    esp_id: str
    module_name: Annotated[str, Meta(max_length=MAX_NAME_CHARS)] | None = None
    latitude: float | None = None
    longitude: float | None = None
    battery_level: Percent | None = None
    email: Annotated[str, Meta(max_length=254)] | None = None


class ImageRecord(msgspec.Struct):
    module_id: str | None = None
    filename: Annotated[str, Meta(max_length=255)] | None = None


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
    status: Literal["online", "offline", "unknown"]  # Unknown for a hotel without a camera.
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


Word = Annotated[str, Meta(min_length=1, max_length=40)]


class WindowQuery(msgspec.Struct):
    """`interval` is hourly or daily; `days` lies in 1-90."""

    interval: str = "hourly"
    days: int = 7


class MetricQuery(WindowQuery, kw_only=True):
    metric: Annotated[str, Meta(min_length=1, max_length=100)]


class ActivityBucket(msgspec.Struct):
    timestamp: str
    count: int


class ActivityRows(msgspec.Struct):
    module_id: str
    interval: str
    start: str
    end: str
    buckets: list[ActivityBucket]


class Activity(ActivityRows):
    module_id: str = msgspec.field(name="moduleId")


class ValueRow(msgspec.Struct):
    timestamp: str
    value: float | None
    sample_count: int


class ValueBucket(ValueRow):
    sample_count: int = msgspec.field(name="sampleCount")


class MetricRows(msgspec.Struct):
    module_id: str
    metric: str
    interval: str
    start: str
    end: str
    buckets: list[ValueRow]


class MetricSeries(msgspec.Struct, rename="camel"):
    module_id: str
    metric: str
    interval: str
    start: str
    end: str
    buckets: list[ValueBucket]


class SentMeasurement(msgspec.Struct):
    """`ts` is ISO 8601, in UTC unless it says otherwise. Only /measurements reads `module_mac`."""

    ts: str
    metric: Word
    value: Annotated[float, Meta(ge=-1e100, le=1e100)]
    source: Word
    module_mac: Any = None


class SentMeasurements(msgspec.Struct):
    """A single measurement may also be sent bare, as the whole body."""

    measurements: Annotated[list[SentMeasurement], Meta(min_length=1, max_length=MAX_BATCH)]


class Inserted(msgspec.Struct):
    inserted: int


MAX_NEST_INDEX = 1000


class ModuleQuery(msgspec.Struct):
    module_id: str


class Snip(msgspec.Struct, rename="camel"):
    """`detectedAt` is when the photo was taken, in UTC."""

    bee_type: str
    nest_index: int
    state: State
    confidence: float
    snip_filename: str
    bbox: Box
    source_filename: str
    detected_at: str


class Snips(msgspec.Struct):
    snips: list[Snip]


class Detection(msgspec.Struct):
    module_id: str
    filename: str
    bee_type: str
    nest_index: int
    bbox: Box
    state: State
    confidence: float
    snip_filename: str
    detected_at: str


class Detections(msgspec.Struct):
    detections: list[Detection]


class SentDetection(msgspec.Struct):
    bee_type: str
    nest_index: Annotated[int, Meta(ge=0, le=MAX_NEST_INDEX)]
    state: State
    snip_filename: Annotated[str, Meta(min_length=1, max_length=255)]
    bbox: tuple[Fraction, Fraction, Fraction, Fraction] = (0, 0, 0, 0)
    confidence: Fraction = 0


class SentDetections(msgspec.Struct):
    """A detection has bee_type, nest_index, bbox, state, confidence and snip_filename."""

    module_id: str
    filename: Annotated[str, Meta(min_length=1, max_length=255)]
    detections: Annotated[list[Any], Meta(max_length=MAX_BATCH)] = []


class DetectionsRecorded(msgspec.Struct):
    message: str
    inserted: int


class DailyProgress(msgspec.Struct):
    progress_id: str
    nest_id: str
    date: str
    empty: int
    sealed: int
    hatched: int


class Nest(msgspec.Struct):
    nest_id: str
    module_id: str
    bee_type: str = msgspec.field(name="beeType")
    nest_index: int = msgspec.field(name="nestIndex")


class NestWithProgress(Nest):
    daily_progress: list[DailyProgress] = msgspec.field(name="dailyProgress")


class ModuleDetail(Module):
    nests: list[NestWithProgress]


class Nests(msgspec.Struct):
    nests: list[Nest]


class ProgressQuery(msgspec.Struct):
    """`limit` keeps the newest rows."""

    module_id: str | None = None
    since: date | None = None
    until: date | None = None
    limit: Annotated[int, Meta(ge=1)] | None = None


class ProgressRows(msgspec.Struct):
    progress: list[DailyProgress]


class Count(msgspec.Struct):
    count: int


class SentProgress(msgspec.Struct):
    """`modul_id` is an old spelling of `module_id`."""

    classification: dict[str, dict[Annotated[int, Meta(ge=0, le=MAX_NEST_INDEX)], Fraction]]
    module_id: str | None = None
    modul_id: str | None = None


class Success(msgspec.Struct):
    success: bool = True
