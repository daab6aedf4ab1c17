"""Which of the places where the model has found a hole are holes.

A place that a photo shows as a hole becomes a nest, and is then read in every photo of its part,
earlier and later. It counts once something bears that one photo out. Both steps go by when the
photos were taken, and not by when they were added.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivehive.core.db import Tx
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.layouts import NewNest, add_nests
from hivehive.hotels.matching.aligned import AlignedPhoto, PlacedHole
from hivehive.hotels.matching.geometry import Discs, Pose
from hivehive.hotels.photos.captures import Capture, repeats_sql
from hivehive.hotels.terms import CONFIRM_AFTER, Standing
from hivehive.vision.holes import MAX_HOLES, Circle

# A place must be found in most photos of this long before. A fly in front of a camera is not.
_LATELY = timedelta(days=2)
_PHOTOS_COMPARED = 200
# Of its radius. A circle that would move by less is left as it is.
_SAME_CIRCLE = 0.01


class _Sighting(NamedTuple):
    """`is_clear`: the model was sure of the hole, and saw it plainly open."""

    capture_id: int
    taken_at: datetime
    is_clear: bool


def adopt(tx: Tx, capture: Capture, layout_id: int, seen: AlignedPhoto) -> dict[int, PlacedHole]:
    """Make nests of the new places that are worth reading in every photo; gives them by id.

    The others are remembered as candidates. A full part takes no more.
    """
    known = seen.layout.nests if seen.layout else ()
    room = MAX_HOLES - sum(nest.is_shown for nest in known)
    holes = [hole for hole in seen.holes if hole.nest is None][: max(0, room)]
    if not holes or (seen.layout and _is_repeat(tx, capture)):
        return {}
    places = seen.to_plane.apply(Discs.of([hole.circle for hole in holes]))
    are_clear = [hole.is_sure and hole.reference is not None for hole in holes]
    chosen = _sift(tx, capture, layout_id, places, are_clear)
    if not chosen:
        return {}
    circles = places.circles()
    new = [NewNest(circles[at], standing) for at, standing in chosen.items()]
    ids = add_nests(tx, capture.module_id, layout_id, known, new, capture.taken_at)
    return dict(zip(ids, (holes[at] for at in chosen), strict=True))


def _is_repeat(tx: Tx, capture: Capture) -> bool:
    sql = f"SELECT ? IN {repeats_sql('module_id = ?')}"
    return bool(tx.value(sql, capture.id, capture.module_id))


def _sift(
    tx: Tx, capture: Capture, layout_id: int, places: Discs, are_clear: Sequence[bool]
) -> dict[int, Standing]:
    rows = tx.rows(
        f"""SELECT c.rowid, x, y, radius, capture_id, taken_at, is_clear
           FROM hole_candidates c JOIN analyses USING (capture_id)
           WHERE c.layout_id = ? AND capture_id NOT IN {repeats_sql("module_id = ?")}
           ORDER BY c.rowid""",
        layout_id,
        capture.module_id,
    )
    before = Discs.of([Circle(*row[1:4]) for row in rows])
    photos, in_view = _photos_around(tx, capture, layout_id, places)
    chosen: dict[int, Standing] = {}
    waiting, spent = [], [row[0] for row in rows[:-MAX_HOLES]]
    for at, place in enumerate(places.circles()):
        gaps = np.abs(before.centres - places.centres[at])
        same = [rows[row] for row in np.flatnonzero(gaps < np.minimum(before.radii, place.radius))]
        own = _Sighting(capture.id, capture.taken_at, are_clear[at])
        showing = {
            key: time for (key, time), shows in zip(photos, in_view[:, at], strict=True) if shows
        }
        sightings = [own, *(_Sighting(*row[4:]) for row in same)]
        if _recurs(sightings, showing):
            chosen[at] = "proven" if _is_twice(sightings) else "new"
            spent += [row[0] for row in same]
        else:
            waiting.append((place.x, place.y, place.radius, own.is_clear))
    if spent:
        tx.run(f"DELETE FROM hole_candidates WHERE rowid IN {id_list(spent)}")
    if waiting:
        tx.run(
            """INSERT INTO hole_candidates (layout_id, capture_id, x, y, radius, is_clear)
               SELECT ?, ?, unnest(?), unnest(?), unnest(?), unnest(?)""",
            layout_id,
            capture.id,
            *map(list, zip(*waiting, strict=True)),
        )
    return chosen


def _recurs(sightings: Sequence[_Sighting], photos: dict[int, datetime]) -> bool:
    """Whether it was found in most of the photos up to one of its sightings, or clearly twice.

    The first sighting is the present photo's, and `photos` are those around that show the place.
    """
    found_in, now = {sighting.capture_id for sighting in sightings}, sightings[0].taken_at
    photos = photos | {sightings[0].capture_id: now}
    for until in (photos[key] for key in found_in & photos.keys() if photos[key] >= now):
        lately = {key for key, at in photos.items() if until - _LATELY <= at <= until}
        if 2 * len(lately & found_in) > len(lately):
            return True
    return _is_twice([sighting for sighting in sightings if sighting.is_clear])


def _is_twice(sightings: Sequence[_Sighting]) -> bool:
    times = [sighting.taken_at for sighting in sightings]
    return bool(times) and max(times) - min(times) >= CONFIRM_AFTER


def _photos_around(
    tx: Tx, capture: Capture, layout_id: int, places: Discs
) -> tuple[list[tuple[int, datetime]], NDArray[np.bool_]]:
    """The part's good photos near in time, and for each a row of the places that are in view."""
    rows = tx.rows(
        f"""SELECT capture_id, taken_at, pose, width, height FROM placements
            WHERE layout_id = $1 AND quality = 'good' AND taken_at BETWEEN $2 - $3 AND $2 + $3
                AND capture_id NOT IN {repeats_sql("module_id = $4")}
            ORDER BY abs(epoch(taken_at - $2)), capture_id LIMIT {_PHOTOS_COMPARED}""",
        layout_id,
        capture.taken_at,
        _LATELY,
        capture.module_id,
    )
    in_view = np.zeros((len(rows), len(places)), bool)
    for row, (_, _, pose, width, height) in enumerate(rows):
        there = Pose.from_bytes(pose).apply(places)
        in_view[row] = there.within(width, height, there.radii)
    return [(key, at) for key, at, *_ in rows], in_view


def redraw(tx: Tx, capture: Capture, seen: AlignedPhoto) -> bool:
    """A nest has the circle of the earliest photo that it is found in.

    Gives whether this photo has just become that for any.
    """
    at = capture.taken_at
    holes = [
        (hole.nest, hole.detection)
        for hole in seen.holes
        if hole.nest and hole.detection and hole.nest.is_drawn_by(at)
    ]
    circles = seen.to_plane.apply(Discs.of([found for _, found in holes])).circles()
    new = {
        nest.id: circle
        for (nest, _), circle in zip(holes, circles, strict=True)
        if nest.found_at != at or _differ(nest.circle, circle)
    }
    if new:
        tx.run(
            """UPDATE nests SET found_at = ?, x = new.x, y = new.y, radius = new.radius
               FROM (SELECT unnest(?), unnest(?), unnest(?), unnest(?)) new(id, x, y, radius)
               WHERE nests.id = new.id""",
            at,
            list(new),
            *([getattr(circle, name) for circle in new.values()] for name in ("x", "y", "radius")),
        )
    return any(nest.found_at != at for nest, _ in holes)


def _differ(one: Circle, other: Circle) -> bool:
    gaps = (one.x - other.x, one.y - other.y, one.radius - other.radius)
    return max(map(abs, gaps)) > _SAME_CIRCLE * one.radius


def judge_standing(tx: Tx, module_id: str) -> bool:
    """Decide anew which of the hotel's unproven nests count. Gives whether any has changed.

    One that is found in two different pictures, hours apart, is proven. One that was found once
    counts while no other day has shown its place, and if it is seen to change, as a hole does when
    a flush plug hides it. It also counts if the model was sure of it, unless it came from nowhere
    and cannot be read on any other day, like a fly.
    """
    sql = """SELECT id FROM nests WHERE module_id = ? AND layout_id IS NOT NULL
             AND standing IN ('new', 'doubted')"""
    ids = [nest_id for (nest_id,) in tx.rows(sql, module_id)]
    if not ids:
        return False
    which = f"nest_id IN {id_list(ids)}"
    changed = tx.run(
        f"""WITH pictures AS (
                SELECT nest_id, min(day) AS day, min(d.taken_at) AS taken_at,
                    bool_or(is_sure) AS is_sure
                FROM detections d LEFT JOIN captures c ON c.id = capture_id
                WHERE found AND {which} GROUP BY nest_id, coalesce(digest, capture_id)),
            sightings AS (
                SELECT nest_id, min(day) AS day, bool_or(is_sure) AS is_sure,
                    max(taken_at) - min(taken_at) >= $2 AS is_twice
                FROM pictures GROUP BY nest_id),
            good AS (FROM placements WHERE module_id = $1 AND quality = 'good'),
            other_days AS (
                SELECT nest_id, bool_or(state != 'undetermined') AS is_read,
                    bool_or(d.day < s.day) AS was_missing
                FROM detections d JOIN sightings s USING (nest_id) SEMI JOIN good USING (capture_id)
                WHERE {which} AND NOT found AND d.day != s.day GROUP BY nest_id),
            unread AS (SELECT DISTINCT layout_id, day FROM good
                WHERE capture_id IN (SELECT id FROM captures WHERE unread AND file = 'stored')),
            verdicts AS (
                SELECT id, CASE
                    WHEN is_twice OR id IN (SELECT nest_id FROM nest_corrections) THEN 'proven'
                    WHEN s.day IS NULL THEN 'doubted'
                    WHEN is_sure AND (is_read OR NOT was_missing) OR id IN (
                        SELECT nest_id FROM nest_changes WHERE previous_day IS NOT NULL) THEN 'new'
                    WHEN is_read IS NULL AND NOT EXISTS (
                        FROM unread u WHERE u.layout_id = n.layout_id AND u.day != s.day) THEN 'new'
                    ELSE 'doubted' END AS standing
                FROM nests n LEFT JOIN sightings s ON s.nest_id = id
                LEFT JOIN other_days o ON o.nest_id = id WHERE id IN {id_list(ids)})
            UPDATE nests SET standing = verdicts.standing FROM verdicts
            WHERE nests.id = verdicts.id AND nests.standing != verdicts.standing""",
        module_id,
        CONFIRM_AFTER,
    )
    return changed > 0
