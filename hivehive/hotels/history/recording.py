"""Writing down what one photo showed, and deciding which new holes become nests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import msgspec
import numpy as np

from hivehive.core.db import Tx
from hivehive.hotels.history.changes import id_list, log_odds_of, revise
from hivehive.hotels.history.layouts import (
    MAX_NESTS_PER_LAYOUT,
    NewNest,
    add_nests,
    fit_to_photos,
    photos_of,
    poses_of,
)
from hivehive.hotels.history.placing import follow_camera, never_in_view, place, read_unplaced_again
from hivehive.hotels.history.rules import StatusChange
from hivehive.hotels.matching.geometry import Discs, Pose
from hivehive.hotels.matching.layout import Layout, Nest
from hivehive.hotels.matching.recognition import AlignedPhoto, PlacedHole
from hivehive.hotels.photos.captures import Capture, read_again
from hivehive.hotels.terms import CONFIRM_AFTER, Standing

# What a new hole, or a new picture of an open one, sets waiting to be read again.
MAX_PHOTOS_READ_AGAIN = 2000


@dataclass
class RecordedPhoto:
    """`holes` are by nest id. It `is_revised` if a nest or its history is now different."""

    holes: dict[int, PlacedHole] = field(default_factory=dict)
    events: list[StatusChange] = field(default_factory=list)
    was_read: bool = False
    is_revised: bool = False


def record(
    tx: Tx, capture: Capture, day: date, seen: AlignedPhoto, model_version: str
) -> RecordedPhoto:
    """It replaces whatever an earlier reading of the photo left."""
    return _ReadingWriter(tx, capture, day, seen).run(model_version)


def read_others_again(
    tx: Tx, layout_id: int, capture: Capture, since: datetime | None = None
) -> None:
    """Flag the layout's other photos as unread, those nearest to this one first."""
    read_again(
        tx,
        f"""{photos_of([layout_id])} AND capture_id != $1 AND coalesce(taken_at > $2, true)
            ORDER BY abs(epoch(taken_at - $3)) LIMIT {MAX_PHOTOS_READ_AGAIN}""",
        capture.id,
        since,
        capture.taken_at,
    )


class _ReadingWriter:
    def __init__(self, tx: Tx, capture: Capture, day: date, seen: AlignedPhoto) -> None:
        self._tx = tx
        self._capture = capture
        self._day = day
        self._seen = seen
        self._outcome = RecordedPhoto()

    def run(self, model_version: str) -> RecordedPhoto:
        tx, capture, seen, outcome = self._tx, self._capture, self._seen, self._outcome
        before = self._take_back()
        outcome.was_read = before is not None
        parts = place(tx, capture, self._day, seen)
        self._insert_analysis(model_version, parts)
        for layout_id, part in parts.items():
            self._record_part(layout_id, part)
        self._insert_detections()
        self._revise_history(before)
        is_good = seen.quality == "good"
        if before and (before.layout_ids, before.is_good) != (set(parts), is_good):
            fit_to_photos(tx, capture.module_id)
            outcome.is_revised = True
        if capture.by_camera and is_good and parts:
            outcome.is_revised |= follow_camera(tx, capture, list(parts))
        outcome.is_revised |= seen.fits_nothing
        return outcome

    def _record_part(self, layout_id: int, seen: AlignedPhoto) -> None:
        outcome, holes = self._outcome, {hole.nest.id: hole for hole in seen.holes if hole.nest}
        if seen.quality == "good" and seen.pose:
            if seen.layout:
                self._extend(seen.layout, seen)
            if adopted := self._adopt_candidates(layout_id, seen, seen.pose):
                holes |= adopted
                outcome.is_revised = True
                read_others_again(self._tx, layout_id, self._capture)
                read_unplaced_again(self._tx, self._capture)
            at = self._capture.taken_at
            outcome.is_revised |= review_standing(self._tx, seen.holes, at, again=outcome.was_read)
            self._keep_references(layout_id, holes)
        outcome.holes |= holes

    def _take_back(self) -> "_Before | None":
        tx, capture_id = self._tx, self._capture.id
        layout_ids = set(poses_of(tx, capture_id))
        sql = "DELETE FROM analyses WHERE capture_id = ? RETURNING quality = 'good'"
        rows = tx.rows(sql, capture_id)
        if not rows:
            return None
        readings = tx.rows(
            "DELETE FROM detections WHERE capture_id = ? RETURNING nest_id",
            capture_id,
        )
        for table in ("hole_candidates", "further_layouts"):
            tx.run(f"DELETE FROM {table} WHERE capture_id = ?", capture_id)
        return _Before([n for (n,) in readings], layout_ids, *rows[0])

    def _extend(self, layout: Layout, seen: AlignedPhoto) -> None:
        tx, at = self._tx, self._capture.taken_at
        changes: dict[str, object] = {}
        if seen.pose:
            if at >= layout.last_at:
                changes |= {"last_at": at, "pose": seen.pose.scaled(1 / seen.width).to_bytes()}
            if at < layout.first_at:
                changes |= {"first_at": at}
            if seen.surface:
                changes |= {"surface": seen.surface.to_bytes(), "surface_at": at}
        if changes:
            columns = ", ".join(f"{name} = ?" for name in changes)
            tx.run(f"UPDATE layouts SET {columns} WHERE id = ?", *changes.values(), layout.id)

    def _insert_analysis(self, model_version: str, parts: dict[int, AlignedPhoto]) -> None:
        capture, seen = self._capture, self._seen
        key = {"capture_id": capture.id, "module_id": capture.module_id}
        places = [
            {"layout_id": layout_id, "pose": part.pose.to_bytes()}
            for layout_id, part in parts.items()
            if part.pose
        ]
        row = {
            "filename": capture.filename,
            "taken_at": capture.taken_at,
            "day": self._day,
            "width": seen.width,
            "height": seen.height,
            "quality": seen.quality,
            "model_version": model_version,
        }
        self._tx.insert("analyses", key | row | (places[0] if places else {}))
        for further in places[1:]:
            self._tx.insert("further_layouts", key | further)

    def _adopt_candidates(
        self, layout_id: int, seen: AlignedPhoto, pose: Pose
    ) -> dict[int, PlacedHole]:
        """A hole is a nest at once in the first photo of its place; a later one must earn it."""
        capture, layout = self._capture, seen.layout
        known = layout.nests if layout else ()
        holes = [hole for hole in seen.holes if hole.nest is None]
        holes = holes[: max(0, MAX_NESTS_PER_LAYOUT - len(known))]
        if not holes:
            return {}
        circles = pose.inverse().apply(Discs.of([hole.circle for hole in holes])).circles()
        is_first = [True] * len(holes)
        if layout and not self._is_earliest(layout):
            is_first = never_in_view(self._tx, layout_id, capture, Discs.of(circles))
        candidates = [
            Candidate(layout_id, capture.id, self._day, c.x, c.y, c.radius, _is_clear(hole))
            for hole, c, first in zip(holes, circles, is_first, strict=True)
            if not first
        ]
        earned = iter(sift_candidates(self._tx, candidates) if candidates else ())
        standings: list[Standing | None] = [
            ("new" if hole.is_sure else "faint") if first else "proven" if next(earned) else None
            for hole, first in zip(holes, is_first, strict=True)
        ]
        adopted = [
            (hole, NewNest(circle, standing))
            for hole, circle, standing in zip(holes, circles, standings, strict=True)
            if standing
        ]
        if not adopted:
            return {}
        new = [nest for _, nest in adopted]
        ids = add_nests(self._tx, capture.module_id, layout_id, known, new, capture.taken_at)
        return dict(zip(ids, (hole for hole, _ in adopted), strict=True))

    def _is_earliest(self, layout: Layout) -> bool:
        at = self._capture.taken_at
        return at <= layout.first_at if self._outcome.was_read else at < layout.first_at

    def _keep_references(self, layout_id: int, holes: dict[int, PlacedHole]) -> None:
        references = {i: hole.reference for i, hole in holes.items() if hole.reference}
        if references:
            self._tx.run(
                """UPDATE nests SET reference = new.picture, reference_at = ?
                   FROM (SELECT unnest(?) AS id, unnest(?) AS picture) new
                   WHERE nests.id = new.id""",
                self._capture.taken_at,
                list(references),
                list(references.values()),
            )
            read_others_again(self._tx, layout_id, self._capture, self._capture.taken_at)
            self._outcome.is_revised = True

    def _insert_detections(self) -> None:
        capture, seen, holes = self._capture, self._seen, self._outcome.holes.values()
        if not holes:
            return
        discs = Discs.of([hole.circle for hole in holes])
        self._tx.append(
            "detections",
            {
                "capture_id": np.full(len(holes), capture.id),
                "nest_id": np.array(list(self._outcome.holes)),
                "taken_at": [capture.taken_at] * len(holes),
                "day": np.full(len(holes), self._day, "datetime64[us]"),
                "x": discs.centres.real / seen.width,
                "y": discs.centres.imag / seen.height,
                "radius": discs.radii / seen.width,
                "found": np.array([hole.detection is not None for hole in holes]),
                "state": [hole.reading.state for hole in holes],
                "confidence": [float(hole.reading.confidence) for hole in holes],
                "plug": [s.reading.plug if s.reading.state == "sealed" else None for s in holes],
                "log_odds": [log_odds_of(hole.reading) for hole in holes],
                "is_small": np.array([hole.reading.doubt == "small" for hole in holes]),
            },
        )

    def _revise_history(self, before: "_Before | None") -> None:
        outcome = self._outcome
        events = revise(self._tx, {*outcome.holes, *(before.nest_ids if before else ())})
        outcome.events = events or []
        outcome.is_revised |= events is not None


@dataclass(frozen=True, slots=True)
class _Before:
    nest_ids: list[int]
    layout_ids: set[int]
    is_good: bool


def _is_clear(hole: PlacedHole) -> bool:
    return hole.is_sure and hole.reference is not None


MAX_CANDIDATES = 500
# A candidate is judged by the photos of this many days, the nearest to its own.
_DAYS_JUDGED = 5
# A hole that the detector was unsure of, and has not found again for this long, was none.
_FAINT_FOR = timedelta(days=2)


class Candidate(msgspec.Struct, frozen=True):
    """A hole that was found where no nest is. A fly or a shadow does not keep turning up.

    `is_clear`: the detector was sure, and the hole plainly open.
    """

    layout_id: int
    capture_id: int
    day: date
    x: float
    y: float
    radius: float
    is_clear: bool

    def is_near(self, other: "Candidate") -> bool:
        return math.hypot(self.x - other.x, self.y - other.y) < min(self.radius, other.radius)


def sift_candidates(tx: Tx, candidates: Sequence[Candidate]) -> list[bool]:
    """Whether each of one photo's candidates has now earned a nest. The others are remembered."""
    layout_id, day = candidates[0].layout_id, candidates[0].day
    rows = tx.rows(
        "SELECT rowid, * FROM hole_candidates WHERE layout_id = ? ORDER BY rowid", layout_id
    )
    known = {row[0]: Candidate(*row[1:]) for row in rows}
    photos_on: dict[date, int] | None = None
    earned, spent = [], list(known)[:-MAX_CANDIDATES]
    for candidate in candidates:
        same = {row: other for row, other in known.items() if candidate.is_near(other)}
        if same and photos_on is None:
            photos_on = _photos_around(tx, layout_id, day)
        earned.append(_has_earned(tx, [candidate, *same.values()], photos_on or {}))
        spent += same if earned[-1] else []
    if spent:
        tx.run(f"DELETE FROM hole_candidates WHERE rowid IN {id_list(spent)}")
    tx.insert_many(
        "hole_candidates", [s for s, is_nest in zip(candidates, earned, strict=True) if not is_nest]
    )
    return earned


def review_standing(
    tx: Tx, holes: Sequence[PlacedHole], taken_at: datetime, *, again: bool
) -> bool:
    """A nest that only one photo has shown is proven by a second, or else may be doubted.

    Gives whether any standing has changed.
    """
    verdicts: dict[Standing, list[int]] = {}
    for hole in holes:
        if nest := hole.nest:
            standing = _standing(nest, hole.detection is not None, taken_at, again)
            if standing != nest.standing:
                verdicts.setdefault(standing, []).append(nest.id)
    for standing, ids in verdicts.items():
        tx.run(f"UPDATE nests SET standing = ? WHERE id IN {id_list(ids)}", standing)
    return bool(verdicts)


def _standing(nest: Nest, is_found: bool, at: datetime, again: bool) -> Standing:
    if nest.standing in ("proven", "added") or nest.found_at is None:
        return nest.standing
    if is_found:
        return nest.standing if again and at == nest.found_at else "proven"
    has_faded = nest.standing == "faint" and at >= nest.found_at + _FAINT_FOR
    return "doubted" if has_faded or at < nest.found_at else nest.standing


def _has_earned(tx: Tx, same: Sequence[Candidate], photos_on: dict[date, int]) -> bool:
    lately = [candidate for candidate in same if candidate.day in photos_on]
    photos = len({candidate.capture_id for candidate in lately})
    is_in_most = photos >= 2 and 2 * photos > sum(photos_on.values())
    return is_in_most or _span_two_days(
        tx, [candidate for candidate in lately if candidate.is_clear]
    )


def _span_two_days(tx: Tx, candidates: Sequence[Candidate]) -> bool:
    """As for a change of state, the two sides of one midnight do not count."""
    if len({candidate.day for candidate in candidates}) < 2:
        return False
    sql = f"""SELECT max(taken_at) - min(taken_at) >= ? FROM analyses
              WHERE capture_id IN {id_list(candidate.capture_id for candidate in candidates)}"""
    return bool(tx.value(sql, CONFIRM_AFTER))


def _photos_around(tx: Tx, layout_id: int, day: date) -> dict[date, int]:
    sql = f"""SELECT day, count(*) FROM placements WHERE layout_id = ? AND quality = 'good'
              GROUP BY day ORDER BY abs(day - ?), day LIMIT {_DAYS_JUDGED}"""
    return dict(tx.rows(sql, layout_id, day))
