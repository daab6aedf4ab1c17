"""The owner's word on nests and layouts. It is stored apart from readings, and outlasts them."""

import math
from collections.abc import Callable
from typing import TypeVar

from msgspec import UNSET

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.nests import wire
from hivehive.nests.derived import regrouping
from hivehive.nests.derived.changes import revise
from hivehive.nests.derived.layouts import load_layouts, load_nests
from hivehive.nests.derived.naming import (
    MAX_NESTS_PER_LAYOUT,
    NewNest,
    add_nests,
    move_to_class,
    nearest_nest,
)
from hivehive.nests.derived.overview import Overview
from hivehive.nests.derived.rules import Correction
from hivehive.nests.facts.analyser import Analyser
from hivehive.nests.facts.readings import mark_stale
from hivehive.nests.facts.rereading import Rereader
from hivehive.nests.matching.poses import Discs, Pose
from hivehive.nests.terms import Capture
from hivehive.nests.views.frames import find_frame
from hivehive.nests.views.histories import History, history_of
from hivehive.vision.holes import Circle

T = TypeVar("T")


class Corrections:
    def __init__(
        self, store: Store, clock: Clock, overview: Overview, analyser: Analyser, rereader: Rereader
    ) -> None:
        self._store = store
        self._clock = clock
        self._overview = overview
        self._analyser = analyser
        self._rereader = rereader

    async def correct_state(self, number: int, told: wire.NewCorrection) -> None:
        """It replaces an earlier correction of the same photo."""

        def correct(tx: Tx, history: History) -> None:
            shown = tx.rows(
                """SELECT capture_id, taken_at, day FROM detections
                   WHERE nest_id = ? AND coalesce(capture_id = ?, true)
                   ORDER BY taken_at DESC, capture_id DESC LIMIT 1""",
                number,
                told.capture_id,
            )
            if not shown:
                raise NotFound("No such photo shows this nest")
            capture_id, taken_at, day = shown[0]
            sql = "DELETE FROM nest_corrections WHERE nest_id = ? AND capture_id = ?"
            tx.run(sql, number, capture_id)
            correction = Correction(
                id=tx.next_id("nest_correction_ids"),
                nest_id=number,
                capture_id=capture_id,
                taken_at=taken_at,
                day=day,
                state=told.state,
                retroactive=told.state == "empty" if told.retroactive is None else told.retroactive,
                made_at=self._clock.now(),
            )
            tx.insert("nest_corrections", correction)
            _vouch_for(tx, history)
            revise(tx, [number])

        await self._write_nest(number, correct)

    async def undo(self, number: int, correction_id: int) -> None:
        def undo(tx: Tx, _: History) -> None:
            sql = "DELETE FROM nest_corrections WHERE nest_id = ? AND id = ?"
            if not tx.run(sql, number, correction_id):
                raise NotFound("Correction not found")
            revise(tx, [number])

        await self._write_nest(number, undo)

    async def edit(self, number: int, edit: wire.NestEdit) -> None:
        def apply(tx: Tx, history: History) -> None:
            if edit.bee_type is not UNSET and edit.bee_type != history.bee_type:
                if history.layout_id is None:
                    raise Conflict("No photo has shown this nest, so its name cannot change")
                move_to_class(tx, history.module_id, number, edit.bee_type)
            for column, text in (("species", edit.species), ("plug", edit.plug)):
                if text is not UNSET:
                    tx.run(f"UPDATE nests SET {column} = ? WHERE id = ?", _tidy(text), number)
            if edit.removed is not UNSET:
                tx.run("UPDATE nests SET removed = ? WHERE id = ?", edit.removed, number)
            _vouch_for(tx, history)

        await self._write_nest(number, apply)

    async def add_hole(self, module_id: str, hole: wire.NewHole) -> int:
        """Gives the nest's number. Its photo is read again at once, and the others later."""

        def add(tx: Tx) -> tuple[int, Capture]:
            frame = find_frame(tx, module_id, hole.capture_id)
            if frame.layout_id is None:
                raise Conflict("No hotel was recognised in this photo, so a hole has no place")
            capture = Capture(frame.capture_id, module_id, frame.filename, frame.taken_at)
            number = _place_hole(tx, frame.layout_id, capture, _in_plane(tx, frame, hole), hole)
            mark_stale(tx, frame.layout_id, capture)
            return number, capture

        number, capture = await self._write(module_id, add)
        await self._rereader.read_again(capture)
        return number

    async def replace_block(self, module_id: str, capture_id: int) -> int:
        """Start a new layout with this photo; gives the number of photos to read again."""

        def replace(tx: Tx) -> int:
            frame = find_frame(tx, module_id, capture_id)
            layout = next((o for o in load_layouts(tx, module_id) if o.id == frame.layout_id), None)
            if layout is None or layout.first_at >= frame.taken_at:
                raise Conflict("This photo shows no hotel, or is its block's first already")
            if layout.last_at < frame.taken_at:
                raise Conflict("No clear photo shows the new block yet")
            return regrouping.split(tx, module_id, layout, frame.taken_at)

        return await self._write(module_id, replace)

    async def merge_block(self, module_id: str, layout_id: int) -> int:
        """Give a layout's photos to the block before it; gives their number."""

        def merge(tx: Tx) -> int:
            layouts = load_layouts(tx, module_id)
            layout = next((layout for layout in layouts if layout.id == layout_id), None)
            if layout is None:
                raise NotFound("Layout not found")
            shown = {row[0] for row in tx.rows("SELECT id FROM shown_layouts")}
            earlier = [o for o in layouts if o.first_at < layout.first_at and o.id in shown]
            if not earlier:
                raise Conflict("No block came before this one")
            earlier.sort(key=lambda other: other.last_at, reverse=True)
            return regrouping.merge(tx, module_id, layout, earlier)

        return await self._write(module_id, merge)

    async def _write_nest(self, number: int, change: Callable[[Tx, History], None]) -> None:
        module_id = (await self._store.read(lambda db: history_of(db, number))).module_id
        await self._write(module_id, lambda tx: change(tx, history_of(tx, number)))

    async def _write(self, module_id: str, change: Callable[[Tx], T]) -> T:
        def write(tx: Tx) -> T:
            result = change(tx)
            self._overview.revised(tx, module_id)
            return result

        async with self._analyser.turn(module_id):
            return await self._store.write(write)


def _vouch_for(tx: Tx, history: History) -> None:
    """A nest that the owner has worked on is never doubted."""
    if history.standing != "added":
        tx.run("UPDATE nests SET standing = 'proven' WHERE id = ?", history.id)


def _tidy(text: str | None) -> str | None:
    name = " ".join((text or "").split())
    if not name.isprintable():
        raise Invalid("A name must not hold control characters")
    return name or None


def _in_plane(tx: Tx, frame: wire.FrameView, hole: wire.NewHole) -> Circle:
    pose = tx.value("SELECT pose FROM analyses WHERE capture_id = ?", frame.capture_id)
    seen = Circle(hole.x * frame.width, hole.y * frame.height, (hole.radius or 0) * frame.width)
    return Pose.from_bytes(pose).inverse().apply(Discs.of([seen])).circles()[0]


def _place_hole(tx: Tx, layout_id: int, capture: Capture, at: Circle, hole: wire.NewHole) -> int:
    known = load_nests(tx, layout_id)
    nearest = nearest_nest(known, at)
    assert nearest is not None
    circle = Circle(at.x, at.y, at.radius or nearest.radius)
    if math.hypot(nearest.x - at.x, nearest.y - at.y) < max(nearest.radius, circle.radius):
        if not nearest.removed and nearest.standing != "doubted":
            raise Conflict(f"{nearest.bee_type} {nearest.nest_index} is at this place already")
        tx.run("UPDATE nests SET removed = false, standing = 'added' WHERE id = ?", nearest.id)
        return nearest.id
    if len(known) >= MAX_NESTS_PER_LAYOUT:
        raise Conflict(f"A hotel can have at most {MAX_NESTS_PER_LAYOUT} holes")
    new = NewNest(circle, "added", hole.bee_type)
    return add_nests(tx, capture.module_id, layout_id, known, [new], capture.taken_at)[0]
