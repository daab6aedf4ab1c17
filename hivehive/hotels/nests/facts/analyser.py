"""A photo's way from its file to the record, off the loop.

A module's photos are recorded one at a time, in the order of the calls. Each is read before its
turn, so that they share the cores, and read again if one before it showed something new.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from hivehive.core.db import Db, Tx
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.hotels.nests.derived.announcements import Announcer
from hivehive.hotels.nests.derived.changes import id_list
from hivehive.hotels.nests.derived.layout_cache import LayoutCache
from hivehive.hotels.nests.derived.overview import Overview
from hivehive.hotels.nests.events import PhotoAnalysed
from hivehive.hotels.nests.facts.model_loader import ModelLoader
from hivehive.hotels.nests.facts.readings import LayoutGone, RecordedPhoto, record
from hivehive.hotels.nests.matching.expectation import Placement
from hivehive.hotels.nests.matching.known import Layout
from hivehive.hotels.nests.matching.poses import Pose
from hivehive.hotels.nests.matching.recognition import Recognition, identify, recognise
from hivehive.hotels.nests.terms import Capture
from hivehive.vision.errors import VisionError
from hivehive.vision.holes import BEE_TYPES, Hole
from hivehive.vision.photo import Photo, decode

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
