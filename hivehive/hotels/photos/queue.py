"""Reading every photo that is flagged as unread, wherever it came from and whyever it was flagged.

The queue is the column `captures.unread`, so it outlasts a restart. `PhotoQueue._read` is a photo's
whole way. Several photos are under way at once, but those of one hotel are recorded in order.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import duckdb

from hivehive.core.db import Db, Tx
from hivehive.core.errors import DriveGone, HiveError, StorageFull
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.hotels.events import NestsRevised, PhotoAnalysed
from hivehive.hotels.history import wire
from hivehive.hotels.history.changes import announce
from hivehive.hotels.history.layouts import fingerprint, load_layouts
from hivehive.hotels.history.placing import expectation
from hivehive.hotels.history.recording import record
from hivehive.hotels.matching.aligned import AlignedPhoto
from hivehive.hotels.matching.layout import Expectation, Layout
from hivehive.hotels.photos.captures import Capture, Failure, failed_photos, read_file
from hivehive.hotels.photos.guard import ReadingGuard
from hivehive.hotels.photos.reader import Reader
from hivehive.vision.errors import DamagedImage, NotAnImage, TooManyHoles, TooManyPixels

log = logging.getLogger(__name__)

# Photos are read again only this often, so that a burst of late photos costs one round, not many.
READ_AGAIN_EVERY_S = 5
# While the drive or the database is away.
PAUSE_S = 60
RETRY_FAILED_EVERY_S = 3600
FAILURES_NAMED = 20
# One crash may have any cause. The photo is then read alone, so that a second one is its own.
CRASHES_AT_MOST = 2

_WAITING = "unread AND file = 'stored'"
# First those that a request waits for, then those that were never read. Hotels take turns.
_NEXT = f"""
    SELECT *, count(*) OVER () AS waiting FROM (
        SELECT *, id IN (SELECT unnest($1::BIGINT[])) AS is_awaited,
            id IN (SELECT capture_id FROM analyses) AS was_read
        FROM captures WHERE {_WAITING})
    ORDER BY is_awaited DESC, was_read AND NOT is_awaited,
        row_number() OVER (PARTITION BY module_id, was_read ORDER BY taken_at, id), taken_at, id
    LIMIT $2"""


class _Known(NamedTuple):
    """What a photo is read against."""

    capture: Capture
    fingerprint: int
    layouts: Sequence[Layout]
    expected: Expectation


class PhotoQueue:
    def __init__(self, core: Core, reader: Reader, guard: ReadingGuard) -> None:
        self._core = core
        self._store = core.store
        self._reader = reader
        self._guard = guard
        self._worker: asyncio.Task[HiveError | None] | None = None
        self._changed = asyncio.Event()
        self._reads_again = False
        self._awaited: dict[int, asyncio.Event] = {}
        self._paused_until = 0.0
        self._waiting = 0
        core.counters.gauge("analysis_backlog", lambda: self._waiting)
        core.jobs.every(READ_AGAIN_EVERY_S, self._check_for_work)
        core.jobs.every(RETRY_FAILED_EVERY_S, self.retry_failed)

    def wake(self, *, again: bool = False) -> asyncio.Task[HiveError | None]:
        """Read new photos now, and with `again` all others too. Unasked, it takes seconds."""
        self._reads_again |= again
        self._changed.set()
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())
        return self._worker

    async def wait_for(self, capture_id: int, wait_s: float | None = None) -> None:
        """Give this photo the next turn. Returns once it is done, or has to wait longer."""
        done = self._awaited.setdefault(capture_id, asyncio.Event())
        self.wake()
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                await done.wait()

    def postpone(self, seconds: float) -> None:
        """Begin nothing unasked for this long."""
        self._paused_until = self._core.clock.monotonic() + seconds

    async def work_off(self) -> int:
        """Read all that waits, or raise what is in the way. Gives how many photos have failed."""
        if obstacle := await asyncio.shield(self.wake(again=True)):
            raise obstacle
        return len(await self._store.read(failed_photos))

    async def reanalyse(self, module_id: str | None) -> int:
        """Flag every photo of a hotel, or of all. Gives how many of them have their file."""

        def flag(tx: Tx) -> int:
            chosen = "coalesce(module_id = ?, true)"
            tx.run(f"UPDATE captures SET unread = true WHERE {chosen}", module_id)
            sql = f"SELECT module_id, count(*) FROM captures WHERE {_WAITING} AND {chosen}"
            counts = tx.rows(f"{sql} GROUP BY module_id", module_id)
            for hotel, _ in counts:
                tx.publish(NestsRevised(hotel))
            return sum(count for _, count in counts)

        flagged = await self._store.write(flag)
        self.wake(again=True)
        return flagged

    async def status(self, module_id: str | None) -> wire.Readings:
        version = (await self._reader.model()).version

        def count(db: Db) -> wire.Readings:
            [(read, outdated, waiting, skipped)] = db.rows(
                f"""SELECT count(*) FILTER (model_version = $1 AND can_be_read AND NOT unread),
                        count(*) FILTER (model_version != $1 AND can_be_read AND NOT unread),
                        count(*) FILTER ({_WAITING}), count(*) FILTER (NOT can_be_read)
                    FROM (SELECT *, file = 'stored' AND NOT damaged AS can_be_read FROM captures) c
                    LEFT JOIN analyses ON capture_id = id WHERE coalesce(c.module_id = $2, true)""",
                version,
                module_id,
            )
            failed = failed_photos(db, module_id)
            named = [wire.FailedPhoto(*photo) for photo in failed[:FAILURES_NAMED]]
            return wire.Readings(version, read, outdated, waiting, skipped, len(failed), named)

        return await self._store.read(count)

    async def retry_failed(self) -> None:
        await self._store.run("UPDATE captures SET unread = true WHERE failure != 'crash'")

    async def close(self) -> None:
        await cancel_all([self._worker] if self._worker else [])

    async def _check_for_work(self) -> None:
        if self._core.clock.monotonic() >= self._paused_until:
            self.wake(again=True)

    async def _work(self) -> HiveError | None:
        """Until nothing waits. Gives the error, if one is in the way of every photo."""
        running: dict[Capture, asyncio.Task[None]] = {}
        try:
            while self._changed.is_set() or running:
                await self._changed.wait()
                self._changed.clear()
                for capture in [capture for capture, task in running.items() if task.done()]:
                    running.pop(capture).result()
                self._start(await self._next(), running)
        except HiveError as obstacle:
            log.warning("The analysis of photos must wait: %s", obstacle)
            self.postpone(PAUSE_S)
            return obstacle
        finally:
            await cancel_all(running.values())
            self._reads_again = False
            while self._awaited:
                self._awaited.popitem()[1].set()
        return None

    async def _next(self) -> list[Capture]:
        """The head of the queue, with those under way. Requests for finished photos go on."""
        awaited = list(self._awaited)
        limit = len(awaited) + self._reader.threads + 1
        rows = await self._store.read(lambda db: db.dicts(_NEXT, awaited, limit))
        self._waiting = rows[0]["waiting"] if rows else 0
        for capture_id in set(awaited) - {row["id"] for row in rows}:
            self._awaited.pop(capture_id).set()
        return [
            Capture(**{name: row[name] for name in Capture.__struct_fields__})
            for row in rows
            if self._reads_again or row["is_awaited"] or not row["was_read"]
        ]

    def _start(self, head: list[Capture], running: dict[Capture, asyncio.Task[None]]) -> None:
        for capture in head:
            if running and any(self._guard.crashes(_key(c)) for c in (capture, *running)):
                return
            # While one photo is recorded, every thread has another to work on.
            if len(running) <= self._reader.threads and all(c.id != capture.id for c in running):
                before = [task for c, task in running.items() if c.module_id == capture.module_id]
                running[capture] = task = asyncio.create_task(self._attempt(capture, before))
                task.add_done_callback(lambda _: self._changed.set())

    async def _attempt(self, capture: Capture, before: list[asyncio.Task[None]]) -> None:
        """What goes wrong is noted on the photo. If that fails too, the queue has to pause."""
        await self._reader.model()
        guard, pixels = self._guard, (capture.width or 0) * (capture.height or 0)
        try:
            # Turns are asked for in order, so no photo holds one that an earlier photo needs.
            async with guard.turn(pixels), guard.reading(_key(capture)):
                if guard.crashes(_key(capture)) < CRASHES_AT_MOST:
                    await self._read(capture, before)
                else:
                    await self._note(capture, "unread = false, failure = 'crash'")
                    log.error("The station died twice over %s; it is set aside", capture.filename)
        except StorageFull:
            raise
        except (DamagedImage, NotAnImage, TooManyPixels):
            await self._note(capture, "unread = false, failure = NULL, damaged = true")
            self._core.counters.add("photos_damaged")
            log.warning("The photo %s is damaged; it is kept", capture.filename)
        except Exception as error:
            folder = self._core.folder
            drives = await asyncio.to_thread(folder.drive_problems)
            if problem := drives.get(folder.root) or drives.get(folder.photos):
                raise DriveGone(problem) from error
            if isinstance(error, FileNotFoundError):  # It stays unread, in case it comes back.
                await self._note(capture, "file = 'missing', failure = NULL")
                return
            await self._note(capture, f"unread = false, failure = '{_failure_of(error)}'")
            self._core.counters.add("analysis_failures")
            log.exception("The photo %s could not be analysed", capture.filename)

    async def _read(self, capture: Capture, before: list[asyncio.Task[None]]) -> None:
        """Decode, find the holes, align them to the hotel, read them, and record it all."""
        reader = self._reader
        load = partial(read_file, self._core.folder.photos, capture.module_id, capture.filename)
        photo, output = await reader.find_holes(load, capture.digest)
        if before:  # What the hotel's earlier photos show decides how this one is read.
            await asyncio.wait(before)
        version = (await reader.model()).version
        # If the owner changes the hotel meanwhile, nothing is recorded and the loop goes round.
        while known := await self._store.read(lambda db: _known(db, capture.id)):
            seen = await reader.read_holes(photo, output, known.layouts, known.expected)
            if await self._store.write(partial(self._record, known, seen, version)):
                return

    def _record(self, known: _Known, seen: AlignedPhoto, model_version: str, tx: Tx) -> bool:
        capture, core = known.capture, self._core
        if _unread(tx, capture.id) != capture or fingerprint(tx, capture) != known.fingerprint:
            return False
        sql = "UPDATE captures SET unread = false, failure = NULL, damaged = false WHERE id = ?"
        tx.run(sql, capture.id)
        day = capture.taken_at.astimezone(core.zone).date()
        recorded = record(tx, capture, day, seen, model_version)
        if recorded.is_revised or capture.failure:
            tx.publish(NestsRevised(capture.module_id))
        if not recorded.was_read:
            announce(tx, recorded.events, core.clock.now().astimezone(core.zone).date())
            photo = capture.module_id, capture.id, capture.filename, capture.taken_at
            tx.publish(PhotoAnalysed(*photo))
        return True

    async def _note(self, capture: Capture, change: str) -> None:
        def note(tx: Tx) -> None:
            # One that has moved to another hotel meanwhile was sought in the wrong folder.
            sql = f"UPDATE captures SET {change} WHERE id = ? AND module_id = ? AND {_WAITING}"
            if tx.run(sql, capture.id, capture.module_id):
                tx.publish(NestsRevised(capture.module_id))

        await self._store.write(note)


def _key(capture: Capture) -> str:
    return f"photo{capture.id}"


def _unread(db: Db, capture_id: int) -> Capture | None:
    return db.one(Capture, "SELECT * FROM captures WHERE id = ? AND unread", capture_id)


def _known(db: Db, capture_id: int) -> _Known | None:
    """None if the photo was deleted. The fingerprint comes first, so it is never the newer."""
    if capture := _unread(db, capture_id):
        state, layouts = fingerprint(db, capture), load_layouts(db, capture.module_id)
        return _Known(capture, state, layouts, expectation(db, capture))
    return None


def _failure_of(error: Exception) -> Failure:
    if isinstance(error, MemoryError) or isinstance(error.__cause__, duckdb.OutOfMemoryException):
        return "memory"
    if isinstance(error, TooManyHoles):
        return "holes"
    return "file" if isinstance(error, OSError) else "error"
