"""A recording in progress."""

import asyncio
import logging
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.errors import Conflict, HiveError, StorageFull
from hivehive.core.feed import Feed, Subscription
from hivehive.core.files import is_disk_full
from hivehive.devices.light_meter import notices
from hivehive.devices.light_meter.manifest import Chunk, Manifest, Marker, MarkerType
from hivehive.devices.light_meter.protocol import Sample
from hivehive.devices.light_meter.writer import Writer

log = logging.getLogger(__name__)

# With the time that the sync takes, a power cut costs less than a second of samples.
FLUSH_EVERY_S = 0.5
STATUS_EVERY_S = 5
PING_EVERY_S = 30
MAX_MARKERS = 100


class Recording:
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
        self._feed: Feed[notices.Notice] = Feed("recording", counters)
        self._listener: Subscription[notices.Notice] | None = None
        self._began = clock.monotonic()
        self._last_rounds: dict[str, float] = {}
        self._turn = asyncio.Lock()
        self._task = asyncio.create_task(self._keep_writing(), name="recording")
        self.id = manifest.session_id
        self.writer = Writer(directory, manifest, clock, counters, self._announce)
        # Why rows are waiting in memory, while they are.
        self.failure: notices.FailureNotice | None = None
        self.is_saved = False

    @property
    def manifest(self) -> Manifest:
        return self.writer.manifest

    @property
    def elapsed_s(self) -> float:
        return round(self._clock.monotonic() - self._began, 3)

    def progress(self) -> notices.StatusUpdate:
        """Counts what is safely on disk."""
        manifest, chunk = self.manifest, self.writer.chunk
        rows, size = manifest.total_rows + chunk.rows, manifest.total_bytes + chunk.size
        return notices.StatusUpdate(self.id, rows, size, manifest.total_chunks, self.elapsed_s)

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
                    f"A recording holds {MAX_MARKERS} markers at most.", "TOO_MANY_MARKERS"
                )
            now, layout = self._clock.now(), self.writer.layout
            marker = Marker(sync_id, marker_type, iso_millis(now))
            self.writer.add(layout.marker_row(now, self.manifest.sensor_id, marker_type, sync_id))
            self.writer.amend(markers=(*known, marker))
        async with self._turn:
            if error := await self._attempt(self._write()):
                raise error
        return marker

    @contextmanager
    def listening(self) -> Iterator[Subscription[notices.Notice]]:
        """One listener at a time. The newest wins, as the old one may be a dead connection."""
        if self._listener:
            self._listener.close()
        with self._feed.subscribe() as self._listener:
            yield self._listener

    async def end(self, interruption: str | None) -> HiveError | None:
        """Write what waits and seal it. Ends whatever fails, and gives the first failure."""
        now, writer = iso_millis(self._clock.now()), self.writer
        resume = self.manifest.resume and interruption is not None
        ending = {"stopped_at": now, "duration_s": self.elapsed_s, "resume": resume}
        async with self._turn:
            self._task.cancel()
            unwritten = await self._attempt(writer.flush())
            writer.drop_pending()
            unsealed = await self._attempt(writer.seal())
            interruption = interruption or (unwritten.message if unwritten else None)
            state = "interrupted" if interruption or unsealed else "stopped"
            writer.amend(state=state, interruption=interruption, last_updated=now, **ending)
            # While the saved manifest says "recording", the next start salvages the open chunk.
            unsaved = unsealed or await self._attempt(writer.save())
        self.is_saved = unsaved is None
        writer.close()
        self._feed.send(notices.SessionStopped.of(self.manifest))
        if self._listener:
            self._listener.close()
        return unwritten or unsaved

    async def _keep_writing(self) -> None:
        while True:
            await self._clock.sleep(FLUSH_EVERY_S)
            async with self._turn:
                if not await self._attempt(self._write()):
                    self.failure = None
            if self._begins_round("status", STATUS_EVERY_S):
                self._feed.send(self.progress())
            if self._begins_round("ping", PING_EVERY_S):
                self._feed.send(notices.Ping(self.id, iso_millis(self._clock.now())))

    async def _write(self) -> None:
        await self.writer.flush(self._reserve_bytes)
        if self._begins_round("chunk", self.manifest.config.chunk_interval_s):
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
                message = f"Failed to write {self.writer.chunk.name}: {error.strerror}"
            else:
                is_full, message = True, error.message
            code = "DISK_FULL" if is_full else "CHUNK_WRITE_FAILED"
            if self.failure is None or self.failure.error_code != code:
                log.warning("Recording %s: %s", self.id, message)
                self._counters.add("recording_write_failures")
                self.failure = notices.FailureNotice(
                    self.id, code, message, iso_millis(self._clock.now())
                )
                self._feed.send(self.failure)
            if is_full:
                return StorageFull(message, session_id=self.id)
            return HiveError(message, code, session_id=self.id)
        return None

    def _begins_round(self, name: str, every_s: float) -> bool:
        """True once in each interval, counted from the start so that nothing drifts."""
        last, self._last_rounds[name] = self._last_rounds.get(name, 0), self.elapsed_s // every_s
        return self._last_rounds[name] != last

    def _announce(self, chunk: Chunk) -> None:
        facts = chunk.index, chunk.name, chunk.size, chunk.sha256, chunk.timestamp
        self._feed.send(notices.ChunkWritten(self.id, *facts))
