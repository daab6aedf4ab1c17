"""Reading stored photos again: with another model, or knowing of a hole that was found later.

Which photos wait is stored, so the work survives a restart.
"""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass

from hivehive.core.counters import Counters
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError, NotFound
from hivehive.core.store import Store
from hivehive.core.tasks import for_each
from hivehive.hotels.nests.derived.overview import Overview
from hivehive.hotels.nests.facts.analyser import Analyser
from hivehive.hotels.nests.terms import Capture
from hivehive.hotels.nests.wire import Readings
from hivehive.vision.errors import VisionError

log = logging.getLogger(__name__)

_BATCH = 50


@dataclass
class RereadCount:
    read: int = 0
    unreadable: int = 0


class Rereader:
    def __init__(
        self, store: Store, analyser: Analyser, overview: Overview, counters: Counters
    ) -> None:
        self._store = store
        self._analyser = analyser
        self._overview = overview
        self._counters = counters
        self._running = asyncio.Lock()

    async def queue(self, module_id: str | None) -> int:
        """Set every photo of a module, or of all, waiting; gives their number."""
        sql = "UPDATE analyses SET stale = true WHERE coalesce(module_id = ?, true)"
        queued = await self._store.run(sql, module_id)
        self._overview.may_have_stale = True
        return queued

    async def readings(self, module_id: str) -> Readings:
        version = await self._analyser.model.version()
        ((outdated, waiting),) = await self._store.rows(
            """SELECT count(*) FILTER (model_version != ? AND NOT stale AND NOT unreadable),
                   count(*) FILTER (stale)
               FROM analyses WHERE module_id = ?""",
            version,
            module_id,
        )
        return Readings(version, outdated, waiting)

    async def catch_up(self, progress: Callable[[int, int], object] | None = None) -> RereadCount:
        """Read all that wait, oldest first. A photo whose file is gone keeps what it showed."""
        count = RereadCount()
        async with self._running:
            while self._overview.may_have_stale:
                self._overview.may_have_stale = False
                try:
                    await self._read_batch(count, progress)
                except BaseException:
                    self._overview.may_have_stale = True
                    raise
        return count

    async def read_again(self, capture: Capture) -> bool:
        """Whether the photo could be read."""

        def require_analysis(tx: Tx) -> None:
            if not tx.value("SELECT count(*) FROM analyses WHERE capture_id = ?", capture.id):
                raise NotFound("The photo was deleted meanwhile")

        try:
            await self._analyser.analyse(capture, require_analysis, again=True)
            return True
        except (OSError, VisionError, NotFound):
            pass
        except HiveError:
            raise
        except Exception:  # One bad photo must not hold up the others for ever.
            log.exception("The photo %s could not be read again", capture.filename)
        self._counters.add("photos_not_read_again")
        sql = "UPDATE analyses SET stale = false, unreadable = true WHERE capture_id = ?"
        await self._store.run(sql, capture.id)
        return False

    async def _read_batch(
        self, count: RereadCount, progress: Callable[[int, int], object] | None
    ) -> None:
        rows = await self._store.rows(
            f"""SELECT count(*) OVER (), capture_id, module_id, filename, taken_at FROM analyses
                WHERE stale ORDER BY taken_at, capture_id LIMIT {_BATCH}"""
        )
        total = count.read + count.unreadable + (rows[0][0] if rows else 0)

        async def read(capture: Capture) -> None:
            if await self.read_again(capture):
                count.read += 1
            else:
                count.unreadable += 1
            if progress:
                progress(count.read + count.unreadable, total)

        await for_each((Capture(*row[1:]) for row in rows), read, self._analyser.at_once)
        self._overview.may_have_stale |= bool(rows)
