"""The shapes of the recorder's contract, the topside client's calls and our own routes."""

from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import UNSET, Meta, UnsetType
from msgspec.structs import replace

from hivehive.core.clock import iso_millis
from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.light_meter import meter
from hivehive.devices.light_meter.driver import Fault
from hivehive.devices.light_meter.manifest import Config, Manifest, MarkerType, State
from hivehive.devices.light_meter.protocol import Mode, Setup
from hivehive.devices.light_meter.recording import Recording, RecordingPlan

Name = Annotated[str, Meta(min_length=1, max_length=100)]
InstrumentState = Literal["acq_freerun", "acq_polled", "paused", "config_menu", "disconnected"]

# The error for a field that is out of range, or no number.
FIELD_ERRORS = {
    "chunk_interval_s": "INVALID_CHUNK_INTERVAL",
    "roll_interval_s": "INVALID_CHUNK_INTERVAL",
    "max_chunk_size_mb": "INVALID_MAX_CHUNK_SIZE",
}
DEFAULT_INTERVAL_S = 60
DEFAULT_SIZE_MB = 5


class StartRequest(msgspec.Struct):
    """`chunk_interval_s` is 15-300 and `max_chunk_size_mb` 1-100.

    With `resume`, a new recording carries on after a power cut or a restart.

    `roll_interval_s` (1-300) marks the topside client, whose other fields become metadata.
    """

    chunk_interval_s: int | float | None = None
    max_chunk_size_mb: int | float | None = None
    metadata: dict[str, Any] | None = None
    resume: bool = False
    roll_interval_s: int | float | None = None
    mission: str | None = None
    rate_hz: int | float | None = None
    schema_version: int | None = None

    def plan(self) -> RecordingPlan:
        size_mb = self._within("max_chunk_size_mb", DEFAULT_SIZE_MB, 1, 100, "MB")
        labels = {name: getattr(self, name) for name in ("mission", "rate_hz", "schema_version")}
        metadata = {k: v for k, v in labels.items() if v is not None} | (self.metadata or {})
        if self.roll_interval_s is None:
            interval_s = self._within("chunk_interval_s", DEFAULT_INTERVAL_S, 15, 300, "seconds")
            return RecordingPlan("contract", interval_s, size_mb, metadata, self.resume)
        interval_s = self._within("roll_interval_s", DEFAULT_INTERVAL_S, 1, 300, "seconds")
        return RecordingPlan("topside", interval_s, size_mb, metadata, self.resume)

    def _within(self, field: str, default: int, low: int, high: int, unit: str) -> int | float:
        value: int | float | None = getattr(self, field)
        if value is not None and not low <= value <= high:
            message = Message(
                "{field} must be between {low} and {high} {unit}.",
                field=field,
                low=low,
                high=high,
                unit=unit,
            )
            raise Invalid(message, FIELD_ERRORS[field], value=value, min=low, max=high)
        return value or default


class SessionRef(msgspec.Struct):
    session_id: Name


class SnapshotQuery(SessionRef):
    since_index: int = -1


class MarkerRequest(SessionRef):
    sync_id: Name
    marker_type: MarkerType


class ConnectQuery(msgspec.Struct):
    port: Annotated[str, Meta(max_length=300)] | None = None
    baud: Annotated[int, Meta(ge=300, le=921600)] | None = None


class AcquireQuery(msgspec.Struct):
    """`poll_hz` can only slow a polled meter down. It never starts a recording."""

    poll_hz: Annotated[float, Meta(ge=0.001, le=100_000)] | None = None


class Started(msgspec.Struct):
    session_id: str
    started_at: str
    sensor_id: str
    firmware_version: str
    config: Config
    storage_path: str


class FinalChunk(msgspec.Struct):
    index: int
    name: str
    size: int
    sha256: str
    row_count: int


class Stopped(msgspec.Struct):
    session_id: str
    stopped_at: str | None
    duration_s: float
    total_chunks: int
    total_rows: int
    total_bytes: int
    final_chunk: FinalChunk | None


class LastChunk(msgspec.Struct):
    index: int
    name: str
    size: int
    timestamp: str


class SensorHealth(msgspec.Struct):
    connected: bool
    last_reading_age_s: float | None


class Status(msgspec.Struct, kw_only=True):
    """A recording in progress has `elapsed_s` and the three last fields."""

    session_id: str
    state: State
    started_at: str
    stopped_at: str | UnsetType = UNSET
    duration_s: float | UnsetType = UNSET
    elapsed_s: float | UnsetType = UNSET
    rows_captured: int
    bytes_written: int
    chunks_written: int
    last_chunk: LastChunk | UnsetType | None = UNSET
    current_chunk_rows: int | UnsetType = UNSET
    sensor_health: SensorHealth | UnsetType = UNSET


class Snapshot(msgspec.Struct, gc=False):
    index: int
    name: str
    size: int
    sha256: str
    row_start: int
    row_end: int
    timestamp: str
    download_url: str


class Snapshots(msgspec.Struct):
    """The totals are those of all sealed chunks, whatever `since_index` is."""

    session_id: str
    state: State
    chunk_interval_s: int | float
    chunks: list[Snapshot]
    total_chunks: int
    total_bytes: int
    total_rows: int


class TopsideSnapshot(msgspec.Struct, gc=False):
    index: int
    name: str
    sha256: str
    size_bytes: int


class LastReading(msgspec.Struct):
    timestamp: str
    age_s: float
    value: float


class MeterHealth(msgspec.Struct, kw_only=True):
    """`model` and `firmware` are for the topside client."""

    connected: bool = True
    sensor_id: str
    firmware_version: str
    model: str
    firmware: str
    port: str
    baud: int
    state: InstrumentState
    uptime_s: float
    last_reading: LastReading | None
    error_count_24h: int
    errors: list[Fault]
    warnings: list[Message] | UnsetType = UNSET


class Connection(msgspec.Struct):
    connected: bool
    state: InstrumentState
    port: str | None
    sensor_id: str | None


class StationTime(msgspec.Struct):
    pi_unix_ms: int
    pi_iso: str
    version: str


class InstrumentView(msgspec.Struct, rename="camel"):
    sensor_id: str
    model: str
    firmware_version: str
    averaging: int
    adc_rate_hz: int
    mode: Mode
    tag: str
    sample_period_s: float

    @classmethod
    def of(cls, setup: Setup) -> Self:
        return msgspec.convert(setup, cls, from_attributes=True)


class ReadingView(msgspec.Struct, rename="camel"):
    at: str
    age_s: float
    value: float
    temp_c: float | None
    vin: float | None

    @classmethod
    def of(cls, reading: meter.LatestSample) -> Self:
        sample = reading.sample
        extras = (float(text) if text else None for text in (sample.temp_c, sample.vin))
        return cls(iso_millis(sample.at), reading.age_s, float(sample.value), *extras)


class RecordingView(msgspec.Struct, rename="camel"):
    """Of a corrupt one, nothing is known but its id."""

    id: str
    state: Literal["recording", "stopped", "interrupted", "corrupt"]
    problem: Message | None
    started_at: str | None = None
    stopped_at: str | None = None
    duration_s: float | None = None
    sensor_id: str | None = None
    metadata: dict[str, Any] = {}
    rows: int | None = None
    bytes: int | None = None
    chunks: int | None = None
    rows_dropped: int | None = None
    csv_url: str | None = None
    manifest_url: str | None = None

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        return cls(
            id=manifest.session_id,
            state=manifest.state,
            problem=manifest.problem,
            started_at=manifest.started_at,
            stopped_at=manifest.stopped_at,
            duration_s=manifest.duration_s,
            sensor_id=manifest.sensor_id,
            metadata=manifest.metadata,
            rows=manifest.total_rows,
            bytes=manifest.total_bytes,
            chunks=manifest.total_chunks,
            rows_dropped=manifest.rows_dropped,
            csv_url=f"/api/recordings/{manifest.session_id}/csv",
            manifest_url=f"/api/recordings/{manifest.session_id}/manifest",
        )

    @classmethod
    def live(cls, recording: Recording) -> Self:
        progress = recording.progress()
        return replace(
            cls.of(recording.manifest),
            problem=recording.failure.message if recording.failure else None,
            duration_s=progress.elapsed_s,
            rows=progress.rows,
            bytes=progress.bytes,
            rows_dropped=recording.writer.dropped_rows,
        )

    @classmethod
    def corrupt(cls, session_id: str) -> Self:
        return cls(
            session_id,
            "corrupt",
            Message("Its manifest cannot be read; its chunks are still on disk"),
        )


class RecordingList(msgspec.Struct):
    recordings: list[RecordingView]


class MeterView(msgspec.Struct, rename="camel"):
    state: meter.State
    port: str | None
    simulated: bool
    device_id: str | None
    instrument: InstrumentView | None
    reading: ReadingView | None
    warnings: list[Message]
    faults: list[Fault]
    retry_in_s: float | None
    recording: RecordingView | None
