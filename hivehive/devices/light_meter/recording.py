"""Recordings: starting and ending one, feeding it samples, and what it tells its listeners."""

import asyncio
import logging
import uuid
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import msgspec

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.errors import Conflict, HiveError, StorageFull
from hivehive.core.events import Event, Events, Feed, Subscription
from hivehive.core.files import is_disk_full
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.light_meter.archive import Archive
from hivehive.devices.light_meter.manifest import (
    CONTINUES,
    Chunk,
    Config,
    LayoutName,
    Manifest,
    Marker,
    MarkerType,
    State,
    write_manifest,
)
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.protocol import Sample, Setup
from hivehive.devices.light_meter.writer import Writer

log = logging.getLogger(__name__)


class RecordingChanged(Event, frozen=True):
    """For the station's own stream."""

    name = "recording_changed"
    session_id: str
    state: State | None  # None once it is deleted.


class Notice(msgspec.Struct, frozen=True):
    """An event of the contract's stream."""

    event: ClassVar[str]
    session_id: str


class SessionStarted(Notice, frozen=True):
    event = "session_started"
    timestamp: str


class ChunkWritten(Notice, frozen=True):
    event = "chunk_written"
    chunk_index: int
    chunk_name: str
    size: int
    sha256: str
    timestamp: str


class StatusUpdate(Notice, frozen=True):
    event = "status_update"
    rows: int
    bytes: int
    chunks: int
    elapsed_s: float


class SessionStopped(Notice, frozen=True):
    event = "session_stopped"
    total_chunks: int
    total_rows: int
    total_bytes: int
    timestamp: str

    @classmethod
    def of(cls, ended: Manifest) -> "SessionStopped":
        totals = ended.total_chunks, ended.total_rows, ended.total_bytes
        return cls(ended.session_id, *totals, ended.stopped_at or ended.last_updated)


class FailureNotice(Notice, frozen=True):
    event = "error"
    error_code: str
    message: Message
    timestamp: str


class Ping(Notice, frozen=True):
    event = "ping"
    timestamp: str


# With the time that the sync takes, a power cut costs less than a second of samples.
FLUSH_EVERY_S = 0.5
STATUS_EVERY_S = 5
PING_EVERY_S = 30
MAX_MARKERS = 100


class Recording:
    """A recording in progress."""

    def __init__(
        self,
        directory: Path,
        manifest: Manifest,
        reserve_bytes: int,
        clock: Clock,
        counters: Counters,
    ) -> None:
        self._reserve_bytes = reserve_bytes
        self._clock = clock
        self._counters = counters
        self._feed: Feed[Notice] = Feed("recording", counters)
        self._listener: Subscription[Notice] | None = None
        self._began = clock.monotonic()
        self._last_intervals: dict[str, float] = {}
        self._lock = asyncio.Lock()
        self._task = asyncio.create_task(self._keep_writing(), name="recording")
        self.id = manifest.session_id
        self.writer = Writer(directory, manifest, clock, counters, self._announce)
        # Why rows are waiting in memory, while they are.
        self.failure: FailureNotice | None = None
        self.is_saved = False

    @property
    def manifest(self) -> Manifest:
        return self.writer.manifest

    @property
    def elapsed_s(self) -> float:
        return round(self._clock.monotonic() - self._began, 3)

    def progress(self) -> StatusUpdate:
        """Counts what is safely on disk."""
        manifest, chunk = self.manifest, self.writer.chunk
        rows, size = manifest.total_rows + chunk.rows, manifest.total_bytes + chunk.size
        return StatusUpdate(self.id, rows, size, manifest.total_chunks, self.elapsed_s)

    def add(self, sample: Sample) -> None:
        self.writer.add(self.writer.layout.sample_row(sample))

    async def mark(self, sync_id: str, marker_type: MarkerType) -> Marker:
        """Put a row among the samples, durably. The same marker again changes nothing."""
        known = self.manifest.markers
        marker = next(
            (m for m in known if (m.sync_id, m.marker_type) == (sync_id, marker_type)), None
        )
        if marker is None:
            if len(known) >= MAX_MARKERS:
                raise Conflict(
                    Message("A recording holds {limit} markers at most.", limit=MAX_MARKERS),
                    "TOO_MANY_MARKERS",
                )
            now, layout = self._clock.now(), self.writer.layout
            marker = Marker(sync_id, marker_type, iso_millis(now))
            self.writer.add(layout.marker_row(now, self.manifest.sensor_id, marker_type, sync_id))
            self.writer.amend(markers=(*known, marker))
        async with self._lock:
            if error := await self._attempt(self._write()):
                raise error
        return marker

    @contextmanager
    def listening(self) -> Iterator[Subscription[Notice]]:
        """One listener at a time. The newest wins, as the old one may be a dead connection."""
        if self._listener:
            self._listener.close()
        with self._feed.subscribe() as self._listener:
            yield self._listener

    async def end(self, interruption: Message | None) -> HiveError | None:
        """Write what waits and seal it. Ends whatever fails, and gives the first failure."""
        now, writer = iso_millis(self._clock.now()), self.writer
        resume = self.manifest.resume and interruption is not None
        ending = {"stopped_at": now, "duration_s": self.elapsed_s, "resume": resume}
        async with self._lock:
            self._task.cancel()
            unwritten = await self._attempt(writer.flush())
            writer.drop_pending()
            unsealed = await self._attempt(writer.seal())
            interruption = interruption or (unwritten.message if unwritten else None)
            state = "interrupted" if interruption or unsealed else "stopped"
            wording = interruption.stored() if interruption else None
            writer.amend(
                state=state,
                interruption=interruption,
                interruption_wording=wording,
                last_updated=now,
                **ending,
            )
            # While the saved manifest says "recording", the next start salvages the open chunk.
            unsaved = unsealed or await self._attempt(writer.save())
        self.is_saved = unsaved is None
        writer.close()
        self._feed.send(SessionStopped.of(self.manifest))
        if self._listener:
            self._listener.close()
        return unwritten or unsaved

    async def _keep_writing(self) -> None:
        while True:
            await self._clock.sleep(FLUSH_EVERY_S)
            async with self._lock:
                if not await self._attempt(self._write()):
                    self.failure = None
            if self._is_due("status", STATUS_EVERY_S):
                self._feed.send(self.progress())
            if self._is_due("ping", PING_EVERY_S):
                self._feed.send(Ping(self.id, iso_millis(self._clock.now())))

    async def _write(self) -> None:
        await self.writer.flush(self._reserve_bytes)
        if self._is_due("chunk", self.manifest.config.chunk_interval_s):
            await self.writer.seal()
            self.writer.amend(duration_s=self.elapsed_s)
        await self.writer.save_if_due()

    async def _attempt(self, step: Awaitable[None]) -> HiveError | None:
        """A failure is told to the listener once, however long it lasts."""
        try:
            await step
        except (OSError, StorageFull) as error:
            if isinstance(error, OSError):
                is_full = is_disk_full(error)
                message = Message(
                    "Failed to write {file}: {reason}",
                    file=self.writer.chunk.name,
                    reason=Message.of(error.strerror),
                )
            else:
                is_full, message = True, error.message
            code = "DISK_FULL" if is_full else "CHUNK_WRITE_FAILED"
            if self.failure is None or self.failure.error_code != code:
                log.warning("Recording %s: %s", self.id, message)
                self._counters.add("recording_write_failures")
                self.failure = FailureNotice(self.id, code, message, iso_millis(self._clock.now()))
                self._feed.send(self.failure)
            if is_full:
                return StorageFull(message, session_id=self.id)
            return HiveError(message, code, session_id=self.id)
        return None

    def _is_due(self, name: str, every_s: float) -> bool:
        """True once in each interval, counted from the start so that nothing drifts."""
        last, self._last_intervals[name] = (
            self._last_intervals.get(name, 0),
            self.elapsed_s // every_s,
        )
        return self._last_intervals[name] != last

    def _announce(self, chunk: Chunk) -> None:
        facts = chunk.index, chunk.name, chunk.size, chunk.sha256, chunk.timestamp
        self._feed.send(ChunkWritten(self.id, *facts))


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
    """Starts, ends and finds recordings, which the contract calls sessions."""

    def __init__(
        self,
        meter: Meter,
        folder: DataFolder,
        store: Store,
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
        self._lock = asyncio.Lock()
        # The active recording, and any that has ended but is still writing its last rows.
        self._in_progress: dict[str, Recording] = {}
        self.active: Recording | None = None
        self.archive = Archive(folder, store)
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

    def warnings(self) -> list[Message]:
        """What keeps samples from arriving or from being stored."""
        failure = self.active.failure if self.active else None
        return [
            text for text in (self._meter.staleness, failure.message if failure else None) if text
        ]

    def require_idle(self) -> None:
        if self.active:
            raise Conflict(
                Message(
                    "Recording already in progress (session {id}). Stop it first.",
                    id=self.active.id,
                ),
                "ALREADY_RECORDING",
                session_id=self.active.id,
            )

    async def require_active(self, session_id: str) -> Recording:
        if self.active and self.active.id == session_id:
            return self.active
        stopped_at = (await self.manifest(session_id)).stopped_at or iso_millis(self._clock.now())
        raise Conflict(
            Message("Session already stopped at {stopped_at}.", stopped_at=stopped_at),
            "ALREADY_STOPPED",
            session_id=session_id,
            stopped_at=stopped_at,
        )

    async def start(self, plan: RecordingPlan) -> Recording:
        async with self._lock:
            self.require_idle()
            setup = self._meter.require_setup()
            await self._folder.require_room(self._min_free_mb, self._folder.recordings)
            if self._meter.state == "paused":
                self._meter.resume()
            pace = setup.averaging, setup.adc_rate_hz, setup.sample_period_s
            config = Config(setup.mode, *pace, plan.chunk_interval_s, plan.max_chunk_size_mb)
            return await self._begin(plan, setup, config)

    async def stop(self, session_id: str) -> Manifest:
        async with self._lock:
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
        async with self._lock:
            await self.archive.delete(session_id)
        self._events.publish(RecordingChanged(session_id, None))

    async def continue_recordings(self) -> None:
        """Begin a successor to a recording that has grown too long, or that a restart cut off."""
        async with self._lock:
            if (old := self.active) and old.manifest.total_chunks >= MAX_CHUNKS:
                await self._begin_successor(old.manifest)  # First, so that no sample is lost.
                await self._end(old)
            cut_off = next((end for end in self.archive.not_continued() if end.resume), None)
            if cut_off and self._meter.port and not self.active:
                await self._begin_successor(cut_off)
            await self.archive.clear_resume_flags()

    def is_left_interrupted(self) -> bool:
        """Whether the last recording was lately cut off, and nothing has taken its place."""
        ends = [] if self._in_progress else self.archive.not_continued()
        if not ends or ends[0].state != "interrupted":
            return False
        return (ends[0].stopped_at or "") > iso_millis(self._clock.now() - WARN_OF_INTERRUPTION)

    async def close(self) -> None:
        async with self._lock:
            for recording in self.all_in_progress():
                await self._end(recording, Message("The station was shut down"))

    async def _begin_successor(self, old: Manifest) -> None:
        """It needs no connected meter, since a recording also goes on while that is unplugged."""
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
            message = Message(
                "Failed to write in {folder}: {reason}",
                folder=directory.parent,
                reason=Message.of(error.strerror),
            )
            raise HiveError(message, "CHUNK_WRITE_FAILED") from error
        reserve_bytes = self._min_free_mb * MEGABYTE // 2
        recording = Recording(directory, manifest, reserve_bytes, self._clock, self._counters)
        self.active = self._in_progress[recording.id] = recording
        self._events.publish(RecordingChanged(recording.id, "recording"))
        return recording

    async def _end(
        self, recording: Recording, interruption: Message | None = None
    ) -> HiveError | None:
        if self.active is recording:
            self.active = None
        error = await recording.end(interruption)
        await self.archive.expect([recording.id])
        self.archive.add(recording.manifest, is_saved=recording.is_saved)
        del self._in_progress[recording.id]
        self._events.publish(RecordingChanged(recording.id, recording.manifest.state))
        return error

    def _take(self, sample: Sample) -> None:
        if self.active:
            self.active.add(sample)
