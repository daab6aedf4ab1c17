"""Holes that the owner marks on a photo: among known ones, or where none were found."""

import math
from collections.abc import Sequence

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict
from hivehive.hotels.nests import wire
from hivehive.hotels.nests.derived.layouts import found_layout, load_nests
from hivehive.hotels.nests.derived.naming import (
    MAX_NESTS_PER_LAYOUT,
    NewNest,
    add_nests,
    nearest_nest,
)
from hivehive.hotels.nests.facts.readings import mark_stale
from hivehive.hotels.nests.matching.known import Nest
from hivehive.hotels.nests.matching.pattern import Pattern
from hivehive.hotels.nests.matching.poses import Discs, Pose
from hivehive.hotels.nests.matching.surface import Surface
from hivehive.hotels.nests.terms import Capture, hole_name
from hivehive.vision.holes import Circle
from hivehive.vision.photo import Photo

# Of the photo's width, for a hole that has no neighbour to take its size from.
USUAL_RADIUS = 0.02
_SAME_PLANE = Pose.similarity(1)


def mark_holes(
    tx: Tx, capture: Capture, frame: wire.FrameView, holes: Sequence[wire.Mark], photo: Photo | None
) -> list[int]:
    """Gives their nests. All photos that may show them then wait to be read again."""
    known = load_nests(tx, frame.layout_id) if frame.layout_id else []
    stored = tx.value("SELECT pose FROM analyses WHERE capture_id = ?", capture.id)
    pose = Pose.from_bytes(stored) if known else _SAME_PLANE
    circles = [_in_plane(frame, pose, hole, known) for hole in holes]
    _require_apart(circles)
    layout_id = frame.layout_id or _found_layout(tx, capture, circles, photo)
    ids = {at: old for at, circle in enumerate(circles) if (old := _revived(tx, known, circle))}
    new = {
        at: NewNest(circle, "added", holes[at].bee_type)
        for at, circle in enumerate(circles)
        if at not in ids
    }
    if len(known) + len(new) > MAX_NESTS_PER_LAYOUT:
        raise Conflict(f"A hotel can have at most {MAX_NESTS_PER_LAYOUT} holes")
    if new:
        made = add_nests(tx, capture.module_id, layout_id, known, [*new.values()], frame.taken_at)
        ids |= zip(new, made, strict=True)
    if photo and known and all(nest.standing == "added" for nest in known):
        # The picture by which such a hotel is known must grow with its holes.
        pattern = Pattern(Discs.of([*(nest.circle for nest in known), *circles]))
        surface = Surface.of(photo, pose, pattern).to_bytes()
        tx.run("UPDATE layouts SET surface = ? WHERE id = ?", surface, layout_id)
    mark_stale(tx, layout_id, capture)
    tx.run(
        """UPDATE analyses SET stale = true WHERE capture_id = ?
           OR (module_id = ? AND layout_id IS NULL AND NOT unreadable)""",
        capture.id,
        capture.module_id,
    )
    return [ids[at] for at in range(len(holes))]


def _in_plane(frame: wire.FrameView, pose: Pose, hole: wire.Mark, known: Sequence[Nest]) -> Circle:
    radius = (hole.radius or USUAL_RADIUS) * frame.width
    seen = Circle(hole.x * frame.width, hole.y * frame.height, radius)
    [circle] = pose.inverse().apply(Discs.of([seen])).circles()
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
    if not nearest.removed and nearest.standing != "doubted":
        number = tx.value("SELECT hole_number FROM nests WHERE id = ?", nearest.id)
        name = hole_name(number, nearest.bee_type, nearest.nest_index, is_by_size=False)
        raise Conflict(f"{name} is at this place already")
    tx.run("UPDATE nests SET removed = false, standing = 'added' WHERE id = ?", nearest.id)
    return nearest.id


def _found_layout(tx: Tx, capture: Capture, circles: Sequence[Circle], photo: Photo | None) -> int:
    if photo is None:
        raise Conflict("This photo's file is gone, so holes cannot be marked in it")
    surface = Surface.of(photo, _SAME_PLANE, Pattern(Discs.of(circles)))
    layout_id = found_layout(tx, capture, _SAME_PLANE.scaled(1 / photo.width), surface)
    sql = "UPDATE analyses SET layout_id = ?, pose = ? WHERE capture_id = ?"
    tx.run(sql, layout_id, _SAME_PLANE.to_bytes(), capture.id)
    return layout_id
