"""The owner's word on nests and layouts. It is stored apart from readings, and outlasts them."""

import asyncio
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import TypeVar

from msgspec import UNSET, UnsetType

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.edits import Edit, Signature, log_edit
from hivehive.hotels.events import NestsRevised
from hivehive.hotels.history import wire
from hivehive.hotels.history.broods import Brood, Trait, brood_at, brood_sealed_on, describe
from hivehive.hotels.history.changes import id_list, revise, stored_changes, stored_corrections
from hivehive.hotels.history.holes import History, find_frame, history_of
from hivehive.hotels.history.layouts import (
    NewNest,
    add_nests,
    found_layout,
    load_nests,
    move_to_class,
    nearest_nest,
)
from hivehive.hotels.history.recording import read_others_again
from hivehive.hotels.history.rules import Correction
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose, Warp
from hivehive.hotels.matching.layout import Nest
from hivehive.hotels.matching.surface import Surface
from hivehive.hotels.photos.captures import Capture, get_capture, read_again, read_file
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.terms import hole_name, nest_number
from hivehive.vision.errors import VisionError
from hivehive.vision.holes import MAX_HOLES, Circle, State
from hivehive.vision.photo import Photo, decode

T = TypeVar("T")


class Corrections:
    def __init__(self, core: Core, queue: PhotoQueue) -> None:
        self._store = core.store
        self._zone = core.zone
        self._photos = core.folder.photos
        self._queue = queue

    async def correct_state(self, number: int, told: wire.NewCorrection, by: Signature) -> None:
        """It replaces an earlier correction of the same photo, which stays in the log."""

        def correct(tx: Tx, history: History) -> list[Edit]:
            capture_id = tx.value(
                """SELECT capture_id FROM detections
                   WHERE nest_id = ? AND coalesce(capture_id = ?, true)
                   ORDER BY taken_at DESC, capture_id DESC LIMIT 1""",
                number,
                told.capture_id,
            )
            if capture_id is None:
                raise NotFound("No such photo shows this nest")
            frame = find_frame(tx, history.module_id, capture_id)
            edits = store_states(tx, frame, {number: (told.state, told.retroactive)}, by)
            mark_as_proven(tx, [number])
            revise(tx, [number])
            return edits

        await self._write_nest(number, by, correct)

    async def undo(self, number: int, correction_id: int, by: Signature) -> None:
        def undo(tx: Tx, _: History) -> list[Edit]:
            sql = "DELETE FROM nest_corrections WHERE nest_id = ? AND id = ? RETURNING *"
            if not (gone := tx.one(Correction, sql, number, correction_id)):
                raise NotFound("Correction not found")
            revise(tx, [number])
            return [_undone(tx, gone)]

        await self._write_nest(number, by, undo)

    async def edit(self, number: int, edit: wire.NestEdit, by: Signature) -> None:
        def apply(tx: Tx, history: History) -> Iterator[Edit]:
            if edit.bee_type is not UNSET and edit.bee_type != history.bee_type:
                if history.layout_id is None:
                    raise Conflict("No photo has shown this nest, so its name cannot change")
                move_to_class(tx, history.module_id, number, edit.bee_type)
                yield Edit("size_class", number, old=history.bee_type, new=edit.bee_type)
            yield from self._describe(tx, number, brood_at(tx, number), edit, by)
            if edit.removed is not UNSET and edit.removed != history.removed:
                tx.run("UPDATE nests SET removed = ? WHERE id = ?", edit.removed, number)
                yield Edit("hole_removed" if edit.removed else "hole_restored", number)
            if edit.width_mm is not UNSET and edit.width_mm != history.owner_width_mm:
                if history.layout_id is None:
                    raise Conflict("No photo has shown this nest, so its width gives no scale")
                tx.run("UPDATE nests SET width_mm = ? WHERE id = ?", edit.width_mm, number)
                old, new = (
                    (mm and f"{mm:g}") or None for mm in (history.owner_width_mm, edit.width_mm)
                )
                yield Edit("width", number, old=old, new=new)
            mark_as_proven(tx, [number])

        await self._write_nest(number, by, apply)

    async def edit_brood(
        self, number: int, sealed_on: date, edit: wire.BroodEdit, by: Signature
    ) -> None:
        def apply(tx: Tx, _: History) -> Iterator[Edit]:
            yield from self._describe(tx, number, brood_sealed_on(tx, number, sealed_on), edit, by)
            mark_as_proven(tx, [number])

        await self._write_nest(number, by, apply)

    async def add_hole(self, module_id: str, hole: wire.NewHole, by: Signature) -> int:
        """Gives the nest's number."""
        mark = wire.Mark(hole.x, hole.y, hole.radius, hole.bee_type)
        edit = wire.FrameEdit(added=[mark])
        return (await self.correct_photo(module_id, hole.capture_id, edit, by))[0]

    async def correct_photo(
        self, module_id: str, capture_id: int | None, edit: wire.FrameEdit, by: Signature
    ) -> list[int]:
        """All of it or nothing; gives the added nests. For those, this photo is read again at
        once, and the others later."""
        capture = await self._store.read(
            lambda db: get_capture(db, find_frame(db, module_id, capture_id).filename)
        )
        photo = await asyncio.to_thread(self._decoded, capture) if edit.added else None

        def correct(tx: Tx) -> list[int]:
            frame = find_frame(tx, module_id, capture.id)
            removed = [nest_number(nest_id) for nest_id in edit.removed]
            words = {nest_number(w.nest_id): (w.state, w.retroactive) for w in edit.states}
            shown = tx.rows("SELECT nest_id FROM detections WHERE capture_id = ?", capture.id)
            if {*removed, *words} - {number for (number,) in shown}:
                raise NotFound("This photo does not show one of these nests")
            mark_as_proven(tx, [*removed, *words])
            edits = remove_holes(tx, frame, removed)
            added = mark_holes(tx, capture, frame, edit.added, photo) if edit.added else []
            marks = zip(added, edit.added, strict=True)
            words |= {number: (mark.state, False) for number, mark in marks if mark.state}
            edits += [Edit("hole_added", n, frame.filename, frame.date) for n in added]
            log_edit(tx, by, module_id, *edits, *store_states(tx, frame, words, by))
            revise(tx, words)
            return added

        if added := await self._write(module_id, correct):
            await self._queue.wait_for(capture.id)
        return added

    def _decoded(self, capture: Capture) -> Photo | None:
        """None if its file is gone or damaged. Blocks."""
        try:
            return decode(read_file(self._photos, capture.module_id, capture.filename))
        except (OSError, VisionError):
            return None

    def _describe(
        self, tx: Tx, number: int, brood: Brood | None, edit: wire.BroodEdit, by: Signature
    ) -> Iterator[Edit]:
        given: dict[Trait, str | UnsetType | None] = {"species": edit.species, "plug": edit.plug}
        if traits := {trait: _tidy(text) for trait, text in given.items() if text is not UNSET}:
            yield from describe(tx, number, brood, traits, by.at.astimezone(self._zone).date())

    async def _write_nest(
        self, number: int, by: Signature, change: Callable[[Tx, History], Iterable[Edit]]
    ) -> None:
        module_id = (await self._store.read(lambda db: history_of(db, number))).module_id
        await self._write(
            module_id, lambda tx: log_edit(tx, by, module_id, *change(tx, history_of(tx, number)))
        )

    async def _write(self, module_id: str, change: Callable[[Tx], T]) -> T:
        def write(tx: Tx) -> T:
            tx.publish(NestsRevised(module_id))
            return change(tx)

        return await self._store.write(write)


def remove_holes(tx: Tx, frame: wire.FrameView, numbers: Sequence[int]) -> list[Edit]:
    if not numbers:
        return []
    which = f"id IN {id_list(numbers)} AND NOT removed"
    removed = tx.rows(f"UPDATE nests SET removed = true WHERE {which} RETURNING id")
    return [Edit("hole_removed", number, frame.filename, frame.date) for (number,) in removed]


def store_states(
    tx: Tx, frame: wire.FrameView, states: Mapping[int, tuple[State, bool | None]], by: Signature
) -> list[Edit]:
    """For each nest, its true state in this photo, and whether that is retroactive."""
    overruled = _overrule(tx, frame, {n: state for n, (state, always) in states.items() if always})
    which = f"capture_id = {frame.capture_id} AND nest_id IN {id_list(states)}"
    before: dict[int, str] = dict(tx.rows(f"SELECT nest_id, state FROM detections WHERE {which}"))
    replaced = tx.all(Correction, f"DELETE FROM nest_corrections WHERE {which} RETURNING *")
    before |= {correction.nest_id: _in_words(correction) for correction in replaced}
    corrections = [
        Correction(
            id=tx.next_id("nest_correction_ids"),
            nest_id=number,
            capture_id=frame.capture_id,
            taken_at=frame.taken_at,
            day=frame.date,
            state=state,
            retroactive=state == "empty" if retroactive is None else retroactive,
            made_at=by.at,
        )
        for number, (state, retroactive) in states.items()
    ]
    tx.insert_many("nest_corrections", corrections)
    return overruled + [
        Edit("state", c.nest_id, frame.filename, c.day, before.get(c.nest_id), _in_words(c))
        for c in corrections
    ]


def _overrule(tx: Tx, frame: wire.FrameView, always: Mapping[int, State]) -> list[Edit]:
    """A plug that "was never there" takes along what people had said for it in earlier photos.
    Otherwise the two answers together would make an opening. The same goes for the reverse."""
    changes, corrections = stored_changes(tx, always), stored_corrections(tx, always)
    gone: list[Correction] = []
    for number, state in always.items():
        settled = [c for c in changes[number] if not c.is_pending and c.day <= frame.date]
        if settled and state != "undetermined" and (denied := settled[-1]).state != state:
            earlier = (c for c in corrections[number] if c.taken_at < frame.taken_at)
            gone += (c for c in earlier if c.day >= denied.day and c.state == denied.state)
    if gone:
        tx.run(f"DELETE FROM nest_corrections WHERE id IN {id_list(c.id for c in gone)}")
    return [_undone(tx, correction) for correction in gone]


def _undone(tx: Tx, gone: Correction) -> Edit:
    photo = tx.value("SELECT filename FROM analyses WHERE capture_id = ?", gone.capture_id)
    return Edit("state_undone", gone.nest_id, photo, gone.day, old=_in_words(gone))


def _in_words(correction: Correction) -> str:
    """As the log has it."""
    is_always = correction.retroactive and correction.state != "undetermined"
    return f"always {correction.state}" if is_always else correction.state


def mark_as_proven(tx: Tx, numbers: Sequence[int]) -> None:
    """A nest that the owner has worked on is never doubted."""
    which = f"id IN {id_list(numbers)} AND standing != 'added'"
    tx.run(f"UPDATE nests SET standing = 'proven' WHERE {which}")


def _tidy(text: str | None) -> str | None:
    name = " ".join((text or "").split())
    if not name.isprintable():
        raise Invalid("A name must not hold control characters")
    return name or None


# Of the photo's width, for a hole that has no neighbour to take its size from.
USUAL_RADIUS = 0.02
_SAME_PLANE = Pose.similarity(1)


def mark_holes(
    tx: Tx, capture: Capture, frame: wire.FrameView, holes: Sequence[wire.Mark], photo: Photo | None
) -> list[int]:
    """Gives their nests. All photos that may show them then wait to be read again."""
    known = load_nests(tx, frame.layout_id) if frame.layout_id else []
    stored = tx.value("SELECT pose FROM analyses WHERE capture_id = ?", capture.id)
    warp = Warp.from_bytes(stored) if known else Warp(_SAME_PLANE)
    circles = [_in_plane(frame, warp, hole, known) for hole in holes]
    _require_apart(circles)
    layout_id = frame.layout_id or _found_layout(tx, capture, circles, photo)
    ids = {at: old for at, circle in enumerate(circles) if (old := _revived(tx, known, circle))}
    new = {
        at: NewNest(circle, "added", holes[at].bee_type)
        for at, circle in enumerate(circles)
        if at not in ids
    }
    if sum(nest.is_shown for nest in known) + len(new) > MAX_HOLES:
        raise Conflict(Message("A hotel can have at most {limit} holes", limit=MAX_HOLES))
    if new:
        made = add_nests(tx, capture.module_id, layout_id, known, [*new.values()], frame.taken_at)
        ids |= zip(new, made, strict=True)
    if photo and known and all(nest.standing == "added" for nest in known):
        # The picture by which such a hotel is known must grow with its holes.
        pattern = Pattern(Discs.of([*(nest.circle for nest in known), *circles]))
        surface = Surface.of(photo, warp, pattern).to_bytes()
        tx.run("UPDATE layouts SET surface = ? WHERE id = ?", surface, layout_id)
    read_others_again(tx, layout_id, capture)
    read_again(
        tx, "capture_id = ? OR (module_id = ? AND layout_id IS NULL)", capture.id, capture.module_id
    )
    return [ids[at] for at in range(len(holes))]


def _in_plane(frame: wire.FrameView, warp: Warp, hole: wire.Mark, known: Sequence[Nest]) -> Circle:
    radius = (hole.radius or USUAL_RADIUS) * frame.width
    seen = Circle(hole.x * frame.width, hole.y * frame.height, radius)
    [circle] = warp.inverse().apply(Discs.of([seen])).circles()
    if hole.radius is None and (nearest := nearest_nest(known, circle)):
        return Circle(circle.x, circle.y, nearest.radius)
    return circle


def _overlap(one: Circle, other: Circle) -> bool:
    return math.hypot(one.x - other.x, one.y - other.y) < max(one.radius, other.radius)


def _require_apart(circles: Sequence[Circle]) -> None:
    for at, circle in enumerate(circles):
        if any(_overlap(circle, other) for other in circles[:at]):
            raise Conflict("Two of the new holes are at the same place")


def _revived(tx: Tx, known: Sequence[Nest], circle: Circle) -> int | None:
    """A hole that was removed or doubted at this place comes back under its name."""
    nearest = nearest_nest(known, circle)
    if nearest is None or not _overlap(nearest.circle, circle):
        return None
    if nearest.is_shown:
        number = tx.value("SELECT hole_number FROM nests WHERE id = ?", nearest.id)
        name = hole_name(number, nearest.bee_type, nearest.nest_index, is_by_size=False)
        raise Conflict(Message("{hole} is at this place already", hole=name))
    tx.run("UPDATE nests SET removed = false, standing = 'added' WHERE id = ?", nearest.id)
    return nearest.id


def _found_layout(tx: Tx, capture: Capture, circles: Sequence[Circle], photo: Photo | None) -> int:
    if photo is None:
        raise Conflict("This photo's file is gone, so holes cannot be marked in it")
    surface = Surface.of(photo, Warp(_SAME_PLANE), Pattern(Discs.of(circles)))
    layout_id = found_layout(tx, capture, _SAME_PLANE.scaled(1 / photo.width), surface)
    sql = "UPDATE analyses SET layout_id = ?, pose = ? WHERE capture_id = ?"
    tx.run(sql, layout_id, _SAME_PLANE.to_bytes(), capture.id)
    return layout_id
