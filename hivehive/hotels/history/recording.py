"""Writing down what one photo showed."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from hivehive.core.db import Tx
from hivehive.hotels.history.changes import log_odds_of, revise
from hivehive.hotels.history.layouts import (
    MAX_PHOTOS_READ_AGAIN,
    fit_to_photos,
    photos_of,
    poses_of,
)
from hivehive.hotels.history.placing import follow_camera, place, read_unplaced_again
from hivehive.hotels.history.rules import StatusChange
from hivehive.hotels.history.sightings import adopt, judge_standing, redraw
from hivehive.hotels.matching.aligned import AlignedPhoto, PlacedHole
from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.matching.layout import Layout
from hivehive.hotels.photos.captures import Capture, read_again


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
        outcome.is_revised |= judge_standing(tx, capture.module_id)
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
            is_redrawn = redraw(self._tx, self._capture, seen)
            if (adopted := adopt(self._tx, self._capture, layout_id, seen)) or is_redrawn:
                holes |= adopted
                outcome.is_revised = True
                read_others_again(self._tx, layout_id, self._capture)
                read_unplaced_again(self._tx, self._capture)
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
            {
                "layout_id": layout_id,
                "pose": replace(part.to_plane.inverse(), pose=part.pose).to_bytes(),
            }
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
                "is_sure": np.array([hole.is_sure for hole in holes]),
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
