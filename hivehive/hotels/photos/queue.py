"""The model, in memory only while photos come: a station sees a few of them a day."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from hivehive.core.counters import Counters
from hivehive.core.db import Db, Tx
from hivehive.core.errors import HiveError, NotFound
from hivehive.core.memory import trim_heap
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.tasks import cancel_all, for_each
from hivehive.hotels.events import PhotoAnalysed
from hivehive.hotels.history.changes import Announcer, id_list
from hivehive.hotels.history.layout_cache import LayoutCache
from hivehive.hotels.history.overview import Overview
from hivehive.hotels.history.recording import LayoutGone, RecordedPhoto, record
from hivehive.hotels.history.wire import Readings
from hivehive.hotels.matching.geometry import Pose
from hivehive.hotels.matching.layout import Layout, Placement
from hivehive.hotels.matching.recognition import Recognition, identify, recognise
from hivehive.hotels.terms import Capture
from hivehive.vision.errors import VisionError
from hivehive.vision.holes import BEE_TYPES, Hole
from hivehive.vision.photo import Photo, decode

if TYPE_CHECKING:
    from hivehive.vision.model import Model

UNLOAD_EVERY_S = 5


class ModelLoader:
    def __init__(self, load: Callable[[], "Model"]) -> None:
        self._load = load
        self._model: Model | None = None
        self._last_version: str | None = None
        self._loading = asyncio.Lock()
        self._was_wanted = False

    async def get(self) -> "Model":
        async with self._loading:
            model = self._model = self._model or await asyncio.to_thread(self._load)
        self._was_wanted = True
        return model

    async def version(self) -> str:
        if self._model is None and self._last_version:
            return self._last_version
        return (await self.get()).version

    async def unload_if_unwanted(self) -> None:
        """If nobody has asked for it since the last call. Whoever still holds it can finish."""
        was_wanted, self._was_wanted = self._was_wanted, False
        if self._model and not was_wanted:
            self._last_version = self._model.version
            self._model = None
            await trim_heap()


__all__ = ["Analyser", "Capture", "HeadStart"]


@dataclass(frozen=True, slots=True)
class _Look:
    """What a photo showed, and what was known when it was read."""

    seen: Recognition
    model_version: str
    taken_at: datetime
    layouts: Sequence[Layout]
    earlier: Placement | None


HeadStart = asyncio.Task[_Look]


class Analyser:
    def __init__(self, core: Core, overview: Overview, model: ModelLoader, threads: int) -> None:
        self._store = core.store
        self._zone = core.zone
        self._overview = overview
        self._announcer = Announcer(core.clock, core.zone)
        self._layouts = LayoutCache(core.store, overview)
        self._threads = ThreadPoolExecutor(threads, "analysis")
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._looks: set[HeadStart] = set()
        self._load: Callable[[Capture], bytes]
        self.model = model
        # While one photo is recorded, every thread has another to read.
        self.at_once = threads + 1
        self._places: defaultdict[str, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(self.at_once)
        )

    def read_photos_from(self, load: Callable[[Capture], bytes]) -> None:
        """`load` blocks, and raises OSError for a file that is gone."""
        self._load = load

    async def close(self) -> None:
        await cancel_all(self._looks)
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def rest(self) -> None:
        """On a Pi, one large photo can take longer than the model would be kept."""
        if not self._looks:
            await self.model.unload_if_unwanted()

    def turn(self, module_id: str) -> asyncio.Lock:
        """Hold it to change a module's layouts or nests while no photo of it is being recorded."""
        return self._turns[module_id]

    async def photo(self, capture: Capture) -> Photo | None:
        """None if its file is gone or damaged."""
        loop = asyncio.get_running_loop()
        try:
            return await loop.run_in_executor(self._threads, lambda: decode(self._load(capture)))
        except (OSError, VisionError):
            return None

    def head_start(self, module_id: str, taken_at: datetime, jpeg: bytes) -> HeadStart | None:
        """Begin to read a photo that is still being stored, unless others are being read."""
        return None if self._looks else self._begin(module_id, taken_at, lambda: jpeg)

    async def analyse(
        self,
        capture: Capture,
        also: Callable[[Tx], object],
        *,
        again: bool = False,
        head_start: HeadStart | None = None,
    ) -> list[Hole]:
        """Read the photo, and record it in one transaction that begins with `also`.

        Raises VisionError or OSError before anything is written. `again` replaces an earlier
        result, and announces no change.
        """

        def begin() -> HeadStart:
            load, again_id = partial(self._load, capture), capture.id if again else None
            return self._begin(capture.module_id, capture.taken_at, load, again_id)

        async with self._places[capture.module_id]:
            early = head_start or begin()
            async with self.turn(capture.module_id):
                look = await self._up_to_date(await early, capture, again) or await begin()
                try:
                    return await self._record(capture, look, also, again)
                except LayoutGone:
                    return await self._record(capture, await begin(), also, again)

    async def preview(
        self, load: Callable[[], bytes], taken_at: datetime, module_ids: Sequence[str]
    ) -> tuple[list[str], Recognition]:
        """Which of these modules a photo shows, and what it shows. Nothing is recorded."""
        model = await self.model.get()
        hotels = {module_id: await self._layouts.of(module_id) for module_id in module_ids}
        return await asyncio.get_running_loop().run_in_executor(
            self._threads, lambda: identify(model, decode(load()), taken_at, hotels)
        )

    def _begin(
        self,
        module_id: str,
        taken_at: datetime,
        load: Callable[[], bytes],
        again_id: int | None = None,
    ) -> HeadStart:
        """`again_id` is the capture's, if it was read before."""

        async def look() -> _Look:
            model, layouts = await self.model.get(), await self._layouts.of(module_id)
            earlier = None if again_id is None else await self._placement(again_id)
            seen = await asyncio.get_running_loop().run_in_executor(
                self._threads, lambda: recognise(model, decode(load()), taken_at, layouts, earlier)
            )
            return _Look(seen, model.version, taken_at, layouts, earlier)

        task = asyncio.create_task(look())
        self._looks.add(task)
        task.add_done_callback(self._forget)
        return task

    def _forget(self, task: HeadStart) -> None:
        self._looks.discard(task)
        if not task.cancelled():
            task.exception()  # Nobody awaits a head start whose photo was not stored.

    async def _up_to_date(self, look: _Look, capture: Capture, again: bool) -> _Look | None:
        """None if the photo might look otherwise now."""
        layouts = await self._layouts.of(capture.module_id)
        if look.taken_at != capture.taken_at:
            return None
        if layouts is look.layouts:
            return look
        earlier = await self._placement(capture.id) if again else None
        if (earlier and earlier.layout_id) != (look.earlier and look.earlier.layout_id):
            return None
        seen = look.seen.carried_over(look.layouts, layouts, look.taken_at)
        return replace(look, seen=seen, layouts=layouts) if seen else None

    async def _placement(self, capture_id: int) -> Placement | None:
        for layout_id, pose, is_aligned in await self._store.rows(
            """SELECT layout_id, pose,
                   quality = 'good' OR EXISTS (FROM detections WHERE capture_id = $1 AND found)
               FROM analyses WHERE capture_id = $1 AND pose IS NOT NULL""",
            capture_id,
        ):
            return Placement(layout_id, Pose.from_bytes(pose), is_aligned)
        return None

    async def _record(
        self, capture: Capture, look: _Look, also: Callable[[Tx], object], again: bool
    ) -> list[Hole]:
        seen = look.seen
        day = capture.taken_at.astimezone(self._zone).date()

        def write(tx: Tx) -> list[Hole]:
            also(tx)
            outcome = record(tx, capture, day, seen, look.model_version, again=again)
            # With several layouts, a later photo can change which of them is current.
            if outcome.is_revised or _may_reorder(look.layouts, seen.layout):
                self._overview.revised(tx, capture.module_id)
            self._overview.photo_read(tx, capture.module_id)
            tx.after_commit(
                lambda: self._layouts.note_photo(capture.module_id, capture.taken_at, seen)
            )
            if not again:
                self._announcer.announce(tx, outcome.events)
                tx.publish(
                    PhotoAnalysed(capture.module_id, capture.id, capture.filename, capture.taken_at)
                )
            return _holes(tx, outcome)

        return await self._store.write(write)


def _may_reorder(layouts: Sequence[Layout], seen: Layout | None) -> bool:
    return seen is not None and any(o is not seen and o.last_at >= seen.last_at for o in layouts)


def _holes(db: Db, outcome: RecordedPhoto) -> list[Hole]:
    names = {
        nest.id: (nest.bee_type, nest.nest_index)
        for spot in outcome.spots.values()
        if (nest := spot.nest) and not nest.removed and nest.standing != "doubted"
    }
    if outcome.is_revised:
        sql = f"""SELECT id, bee_type, nest_index FROM nests
                  WHERE id IN {id_list(outcome.spots)} AND NOT removed AND standing != 'doubted'"""
        names = {nest_id: (bee_type, index) for nest_id, bee_type, index in db.rows(sql)}
    holes = []
    for nest_id, name in names.items():
        spot = outcome.spots[nest_id]
        circle, reading = spot.circle, spot.reading
        score = spot.detection.score if spot.detection else 0.0
        place = (circle.x, circle.y, circle.radius, score)
        holes.append(Hole(*place, reading.state, reading.confidence, *name, plug=reading.plug))
    return sorted(holes, key=lambda hole: (BEE_TYPES.index(hole.bee_type), hole.index))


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
