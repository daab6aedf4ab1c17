"""Starting, ending and finding recordings, of which one at most is in progress."""

import asyncio
import uuid
from datetime import timedelta
from typing import Any, NamedTuple

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.errors import Conflict, HiveError
from hivehive.core.events import Events
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.devices.light_meter.archive import Archive
from hivehive.devices.light_meter.layouts import LayoutName
from hivehive.devices.light_meter.manifest import CONTINUES, Config, Manifest, write_manifest
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.notices import RecordingChanged
from hivehive.devices.light_meter.protocol import Sample, Setup
from hivehive.devices.light_meter.recording import Recording

# A manifest is held in memory while it grows. This is two weeks of one-minute chunks.
MAX_CHUNKS = 20_000
WARN_OF_INTERRUPTION = timedelta(days=7)


class RecordingPlan(NamedTuple):
    layout: LayoutName
    chunk_interval_s: int | float
    max_chunk_size_mb: int | float
    metadata: dict[str, Any]
    resume: bool


class Sessions:
    def __init__(
        self,
        meter: Meter,
        folder: DataFolder,
        min_free_mb: int,
        clock: Clock,
        events: Events,
        counters: Counters,
    ) -> None:
        self._meter = meter
        self._folder = folder
        self._min_free_mb = min_free_mb
        self._clock = clock
        self._events = events
        self._counters = counters
        self._turn = asyncio.Lock()
        # Also one that is still writing its last rows.
        self._in_progress: dict[str, Recording] = {}
        self.active: Recording | None = None
        self.archive = Archive(folder)
        meter.on_sample(self._take)

    def in_progress(self, session_id: str) -> Recording | None:
        return self._in_progress.get(session_id)

    def all_in_progress(self) -> list[Recording]:
        return list(self._in_progress.values())

    async def manifest(self, session_id: str) -> Manifest:
        recording = self.in_progress(session_id)
        return recording.manifest if recording else await self.archive.manifest(session_id)

    def layout_of(self, session_id: str) -> LayoutName | None:
        recording = self.in_progress(session_id)
        known = recording.manifest if recording else self.archive.summaries.get(session_id)
        return known.layout if known else None

    def warnings(self) -> list[str]:
        """What keeps samples from arriving or from being stored."""
        failure = self.active.failure if self.active else None
        return [text for text in (self._meter.staleness, failure and failure.message) if text]

    def require_idle(self) -> None:
        if self.active:
            raise Conflict(
                f"Recording already in progress (session {self.active.id}). Stop it first.",
                "ALREADY_RECORDING",
                session_id=self.active.id,
            )

    async def require_active(self, session_id: str) -> Recording:
        if self.active and self.active.id == session_id:
            return self.active
        stopped_at = (await self.manifest(session_id)).stopped_at or iso_millis(self._clock.now())
        raise Conflict(
            f"Session already stopped at {stopped_at}.",
            "ALREADY_STOPPED",
            session_id=session_id,
            stopped_at=stopped_at,
        )

    async def start(self, plan: RecordingPlan) -> Recording:
        async with self._turn:
            self.require_idle()
            setup = self._meter.require_setup()
            await self._folder.require_room(self._min_free_mb, self._folder.recordings)
            if self._meter.state == "paused":
                self._meter.resume()
            pace = setup.averaging, setup.adc_rate_hz, setup.sample_period_s
            config = Config(setup.mode, *pace, plan.chunk_interval_s, plan.max_chunk_size_mb)
            return await self._begin(plan, setup, config)

    async def stop(self, session_id: str) -> Manifest:
        async with self._turn:
            recording = await self.require_active(session_id)
            if error := await self._end(recording):
                raise error
            return recording.manifest

    async def delete(self, session_id: str) -> None:
        if self.in_progress(session_id):
            raise Conflict(
                "Cannot delete active recording session. Stop it first.",
                "SESSION_ACTIVE",
                session_id=session_id,
            )
        async with self._turn:
            await self.archive.delete(session_id)
        self._events.publish(RecordingChanged(session_id, None))

    async def carry_on(self) -> None:
        """Begin a successor to a recording that has grown too long, or that a restart cut off."""
        async with self._turn:
            if (old := self.active) and old.manifest.total_chunks >= MAX_CHUNKS:
                await self._succeed(old.manifest)  # Between one sample and the next.
                await self._end(old)
            cut_off = next((end for end in self.archive.loose_ends() if end.resume), None)
            if cut_off and self._meter.port and not self.active:
                await self._succeed(cut_off)
            await self.archive.settle()

    def is_left_interrupted(self) -> bool:
        """Whether the last recording was lately cut off, and nothing has taken its place."""
        ends = [] if self._in_progress else self.archive.loose_ends()
        if not ends or ends[0].state != "interrupted":
            return False
        return (ends[0].stopped_at or "") > iso_millis(self._clock.now() - WARN_OF_INTERRUPTION)

    async def close(self) -> None:
        async with self._turn:
            for recording in self.all_in_progress():
                await self._end(recording, "The station was shut down")

    async def _succeed(self, old: Manifest) -> None:
        """It waits for no meter, just as a recording carries on while that is unplugged."""
        sizes = old.config.chunk_interval_s, old.config.max_chunk_size_mb
        plan = RecordingPlan(
            old.layout, *sizes, old.metadata | {CONTINUES: old.session_id}, old.resume
        )
        await self._begin(plan, old, old.config)

    async def _begin(
        self, plan: RecordingPlan, sensor: Setup | Manifest, config: Config
    ) -> Recording:
        now = iso_millis(self._clock.now())
        manifest = Manifest(
            session_id=str(uuid.uuid4()),
            started_at=now,
            sensor_id=sensor.sensor_id,
            firmware_version=sensor.firmware_version,
            config=config,
            metadata=plan.metadata,
            last_updated=now,
            layout=plan.layout,
            resume=plan.resume,
        )
        directory = self.archive.directory(manifest.session_id)
        try:
            await asyncio.to_thread(write_manifest, directory, manifest)
        except OSError as error:
            message = f"Failed to write in {directory.parent}: {error.strerror}"
            raise HiveError(message, "CHUNK_WRITE_FAILED") from error
        reserve_bytes = self._min_free_mb * MEGABYTE // 2
        recording = Recording(directory, manifest, reserve_bytes, self._clock, self._counters)
        self.active = self._in_progress[recording.id] = recording
        self._events.publish(RecordingChanged(recording.id, "recording"))
        return recording

    async def _end(self, recording: Recording, interruption: str | None = None) -> HiveError | None:
        if self.active is recording:
            self.active = None
        error = await recording.end(interruption)
        self.archive.add(recording.manifest, is_saved=recording.is_saved)
        del self._in_progress[recording.id]
        self._events.publish(RecordingChanged(recording.id, recording.manifest.state))
        return error

    def _take(self, sample: Sample) -> None:
        if self.active:
            self.active.add(sample)
