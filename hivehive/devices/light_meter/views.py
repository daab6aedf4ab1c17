"""The shapes of the station's own routes for the light meter."""

from typing import Any, Literal, Self

import msgspec
from msgspec.structs import replace

from hivehive.core.clock import iso_millis
from hivehive.core.wording import Message
from hivehive.devices.light_meter import meter
from hivehive.devices.light_meter.faults import Fault
from hivehive.devices.light_meter.manifest import Manifest
from hivehive.devices.light_meter.protocol import Mode, Setup
from hivehive.devices.light_meter.recording import Recording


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
            problem=manifest.interruption,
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
            session_id, "corrupt", "Its manifest cannot be read; its chunks are still on disk"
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
