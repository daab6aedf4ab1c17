"""Getting every stored photo analysed: at once if there is room, else later or after a restart.

The backlog itself is the column `captures.analysed`, set in the analysis's own transaction.
"""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from hivehive.core.db import Tx
from hivehive.core.errors import HiveError, NotFound, StorageFull, Unavailable
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all, for_each
from hivehive.hotels.photos import queue as analyser
from hivehive.hotels.photos.captures import Capture
from hivehive.hotels.photos.photo_counts import PhotoCounts
from hivehive.hotels.photos.store import Photos
from hivehive.vision.errors import DamagedImage, NotAnImage, TooManyPixels
from hivehive.vision.holes import Hole

log = logging.getLogger(__name__)

MAX_RUNNING = 64
PAGE = 100
RETRY_EVERY_S = 60

_WAITING = "FROM captures WHERE NOT analysed AND file = 'stored'"
_NOT_FAILED = "id NOT IN (SELECT unnest(?::BIGINT[]))"


@dataclass(frozen=True)
class AnalysisResult:
    holes: list[Hole] = field(default_factory=list)
    damaged: bool = False


# An error is in the way of every photo for now; None concerns this photo alone.
Result = AnalysisResult | HiveError | None


class Backlog:
    def __init__(
        self, core: Core, photos: Photos, photo_counts: PhotoCounts, nests: analyser.Analyser
    ) -> None:
        self._store = core.store
        self._counters = core.counters
        self._photo_counts = photo_counts
        self._analyser = nests
        self._running: dict[int, asyncio.Task[Result]] = {}
        # Tried again at the next start, so that one bad photo does not hold up the others.
        self._failed: set[int] = set()
        self._left_over = 0
        self._has_work = asyncio.Event()
        nests.read_photos_from(lambda c: photos.read(c.module_id, c.filename))
        core.counters.gauge("analysis_backlog", lambda: self._left_over + len(self._running))
        core.jobs.every(RETRY_EVERY_S, self._retry)

    def head_start(self, draft: Capture, jpeg: bytes) -> analyser.HeadStart | None:
        """For `analyse`, once the draft is stored."""
        return self._analyser.head_start(draft.module_id, draft.taken_at, jpeg)

    async def analyse(
        self, capture: Capture, wait_s: float, head_start: analyser.HeadStart | None = None
    ) -> AnalysisResult | None:
        """None if it takes longer, or fails; the backlog then sees to it."""
        if len(self._running) >= MAX_RUNNING:
            self._left_over += 1
            self.wake()
            return None
        task = self._start(capture, head_start)
        await asyncio.wait([task], timeout=wait_s)
        result = task.result() if task.done() and not task.cancelled() else None
        return result if isinstance(result, AnalysisResult) else None

    def wake(self) -> None:
        self._has_work.set()

    async def keep_working(self) -> None:
        while await self._has_work.wait():
            self._has_work.clear()
            try:
                await self.work_off()
            except HiveError as error:
                self._left_over = max(1, self._left_over)
                log.warning("The analysis of waiting photos must wait: %s", error)

    async def work_off(self, progress: Callable[[int, int], None] = lambda *_: None) -> int:
        """Analyse all that waits, oldest first. Gives how many could not be."""
        done = 0

        async def analyse(capture: Capture) -> None:
            nonlocal done
            self._left_over = max(0, self._left_over - 1)
            if isinstance(obstacle := await self._start(capture), HiveError):
                raise obstacle
            done += 1
            progress(done, done + self._left_over + len(self._running))

        while page := await self._next_page():
            await for_each(page, analyse, self._analyser.at_once)
        return len(self._failed)

    async def close(self) -> None:
        await cancel_all(self._running.values())

    async def _retry(self) -> None:
        if self._left_over:
            self.wake()

    async def _next_page(self) -> list[Capture]:
        waiting, failed = f"{_WAITING} AND {_NOT_FAILED}", list(self._failed)
        self._left_over = await self._store.value(f"SELECT count(*) {waiting}", failed)
        sql = f"SELECT * {waiting} ORDER BY taken_at, id LIMIT {PAGE}"
        return await self._store.all(Capture, sql, failed) if self._left_over else []

    def _start(
        self, capture: Capture, head_start: analyser.HeadStart | None = None
    ) -> asyncio.Task[Result]:
        if capture.id not in self._running:
            task = self._running[capture.id] = asyncio.create_task(
                self._attempt(capture, head_start)
            )
            task.add_done_callback(lambda _: self._running.pop(capture.id))
        return self._running[capture.id]

    async def _attempt(self, capture: Capture, head_start: analyser.HeadStart | None) -> Result:
        try:
            return await self._analyse(capture, head_start)
        except NotFound:  # It was deleted, dated anew or analysed meanwhile.
            self.wake()
        except (Unavailable, StorageFull) as obstacle:
            self._left_over += 1
            return obstacle
        except Exception:
            self._failed.add(capture.id)
            self._counters.add("analysis_failures")
            log.exception("The photo %s could not be analysed", capture.filename)
        return None

    async def _analyse(
        self, capture: Capture, head_start: analyser.HeadStart | None
    ) -> AnalysisResult | None:
        def mark(tx: Tx, change: str = "analysed = true") -> None:
            sql = f"UPDATE captures SET {change} WHERE id = ? AND taken_at = ? AND NOT analysed"
            if not tx.run(sql, capture.id, capture.taken_at):
                raise NotFound("Image not found")

        def mark_damaged(tx: Tx) -> None:
            mark(tx, "analysed = true, damaged = true")
            self._photo_counts.recount(tx)

        subject = analyser.Capture(
            capture.id, capture.module_id, capture.filename, capture.taken_at
        )
        try:
            return AnalysisResult(
                await self._analyser.analyse(subject, mark, head_start=head_start)
            )
        except FileNotFoundError:
            await self._store.write(lambda tx: mark(tx, "file = 'missing'"))
            return None
        except (DamagedImage, NotAnImage, TooManyPixels):
            await self._store.write(mark_damaged)
            self._counters.add("photos_damaged")
            log.warning("The photo %s is damaged; it is kept", capture.filename)
            return AnalysisResult(damaged=True)
