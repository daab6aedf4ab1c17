"""A photo's way from its file to the record: one photo of a module at a time, off the loop."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from hivehive.core.db import Db, Tx
from hivehive.core.services import Core
from hivehive.nests.derived.announcements import Announcer
from hivehive.nests.derived.changes import id_list
from hivehive.nests.derived.layouts import load_layouts
from hivehive.nests.derived.overview import Overview
from hivehive.nests.events import PhotoAnalysed
from hivehive.nests.facts.readings import LayoutGone, RecordedPhoto, record
from hivehive.nests.matching.known import Layout
from hivehive.nests.matching.poses import Pose
from hivehive.nests.matching.recognition import Placement, Recognition, identify, recognise
from hivehive.nests.terms import Capture
from hivehive.vision.errors import VisionError
from hivehive.vision.holes import BEE_TYPES, Hole
from hivehive.vision.photo import Photo, decode

if TYPE_CHECKING:
    from hivehive.vision.model import Model

__all__ = ["Analyser", "Capture"]

CACHED_MODULES = 64


class Analyser:
    def __init__(
        self, core: Core, overview: Overview, load_model: Callable[[], "Model"], threads: int
    ) -> None:
        self._store = core.store
        self._zone = core.zone
        self._load_model = load_model
        self._overview = overview
        self._announcer = Announcer(core.clock, core.zone)
        self._threads = ThreadPoolExecutor(threads, "analysis")
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._cache: dict[str, tuple[int, list[Layout]]] = {}
        self._load: Callable[[Capture], bytes]
        self._model: Model | None = None
        self._loading = asyncio.Lock()

    def read_photos_from(self, load: Callable[[Capture], bytes]) -> None:
        """`load` blocks, and raises OSError for a file that is gone."""
        self._load = load

    async def model(self) -> "Model":
        """Loaded when first asked for, so that a subcommand without photos does without."""
        async with self._loading:
            self._model = self._model or await asyncio.to_thread(self._load_model)
        return self._model

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def turn(self, module_id: str) -> asyncio.Lock:
        """Hold it to change a module's layouts or nests while no photo of it is being read."""
        return self._turns[module_id]

    async def photo(self, capture: Capture) -> Photo | None:
        """None if its file is gone or damaged."""
        loop = asyncio.get_running_loop()
        try:
            return await loop.run_in_executor(self._threads, lambda: decode(self._load(capture)))
        except (OSError, VisionError):
            return None

    async def analyse(
        self, capture: Capture, also: Callable[[Tx], object], *, again: bool = False
    ) -> list[Hole]:
        """Read the photo, and record it in one transaction that begins with `also`.

        Raises VisionError or OSError before anything is written. `again` replaces an earlier
        result, and announces no change.
        """
        async with self.turn(capture.module_id):
            try:
                return await self._analyse(capture, also, again)
            except LayoutGone:
                return await self._analyse(capture, also, again)

    async def preview(
        self, load: Callable[[], bytes], taken_at: datetime, module_ids: Sequence[str]
    ) -> tuple[list[str], Recognition]:
        """Which of these modules a photo shows, and what it shows. Nothing is recorded."""
        model = await self.model()
        hotels = {module_id: await self._layouts(module_id) for module_id in module_ids}
        return await asyncio.get_running_loop().run_in_executor(
            self._threads, lambda: identify(model, decode(load()), taken_at, hotels)
        )

    async def _analyse(
        self, capture: Capture, also: Callable[[Tx], object], again: bool
    ) -> list[Hole]:
        model, layouts = await self.model(), await self._layouts(capture.module_id)
        earlier = await self._store.read(lambda db: _placement(db, capture)) if again else None

        def read() -> Recognition:
            photo = decode(self._load(capture))
            return recognise(model, photo, capture.taken_at, layouts, earlier)

        seen = await asyncio.get_running_loop().run_in_executor(self._threads, read)
        day = capture.taken_at.astimezone(self._zone).date()

        def write(tx: Tx) -> list[Hole]:
            also(tx)
            outcome = record(tx, capture, day, seen, model.version, again=again)
            # With several layouts, a later photo can change which of them is current.
            if outcome.is_revised or _may_reorder(layouts, seen.layout):
                self._overview.revised(tx, capture.module_id)
            self._overview.photo_read(tx, capture.module_id)
            tx.after_commit(lambda: self._remember(capture, seen))
            if not again:
                self._announcer.announce(tx, outcome.events)
                tx.publish(
                    PhotoAnalysed(capture.module_id, capture.id, capture.filename, capture.taken_at)
                )
            return _holes(tx, outcome)

        return await self._store.write(write)

    async def _layouts(self, module_id: str) -> list[Layout]:
        revision = self._overview.revision(module_id)
        cached_revision, layouts = self._cache.pop(module_id, (None, []))
        if cached_revision != revision:
            layouts = await self._store.read(lambda db: load_layouts(db, module_id))
        self._cache[module_id] = (revision, layouts)
        if len(self._cache) > CACHED_MODULES:
            del self._cache[next(iter(self._cache))]
        return layouts

    def _remember(self, capture: Capture, seen: Recognition) -> None:
        _, layouts = self._cache.get(capture.module_id, (0, []))
        for at, layout in enumerate(layouts):
            is_newest = layout is seen.layout and capture.taken_at >= layout.last_at
            if is_newest and seen.quality == "good" and seen.pose:
                pose = seen.pose.scaled(1 / seen.width)
                layouts[at] = replace(layout, last_at=capture.taken_at, pose=pose)


def _may_reorder(layouts: list[Layout], seen: Layout | None) -> bool:
    return seen is not None and any(o is not seen and o.last_at >= seen.last_at for o in layouts)


def _placement(db: Db, capture: Capture) -> Placement | None:
    for layout_id, pose, is_aligned in db.rows(
        """SELECT layout_id, pose,
               quality = 'good' OR EXISTS (FROM detections WHERE capture_id = $1 AND found)
           FROM analyses WHERE capture_id = $1 AND pose IS NOT NULL""",
        capture.id,
    ):
        return Placement(layout_id, Pose.from_bytes(pose), is_aligned)
    return None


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
