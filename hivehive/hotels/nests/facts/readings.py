"""Writing down what one photo showed, inside the caller's transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict
from hivehive.hotels.nests.derived.changes import revise, unsettled_by
from hivehive.hotels.nests.derived.layouts import fit_to_photos, found_layout
from hivehive.hotels.nests.derived.naming import MAX_NESTS_PER_LAYOUT, NewNest, add_nests
from hivehive.hotels.nests.derived.rules import StatusChange
from hivehive.hotels.nests.derived.strays import Stray, review_standing, sift_strays
from hivehive.hotels.nests.matching.known import Layout
from hivehive.hotels.nests.matching.poses import Discs, Pose
from hivehive.hotels.nests.matching.recognition import Recognition, Spot
from hivehive.hotels.nests.terms import MIN_CONFIDENCE, Capture, Standing, Status

# What a new hole, or a new picture of an open one, sets waiting to be read again.
MAX_PHOTOS_READ_AGAIN = 2000


class LayoutGone(Conflict):
    """The layout that a photo was aligned to lost its last photo meanwhile."""


@dataclass
class RecordedPhoto:
    """`spots` are by nest id. `is_revised`: more has changed than the layout's time and pose."""

    layout_id: int | None = None
    spots: dict[int, Spot] = field(default_factory=dict)
    events: list[StatusChange] = field(default_factory=list)
    is_revised: bool = False


def record(
    tx: Tx, capture: Capture, day: date, seen: Recognition, model_version: str, *, again: bool
) -> RecordedPhoto:
    """With `again`, it replaces what an earlier reading of the photo left."""
    return _ReadingWriter(tx, capture, day, seen, again).run(model_version)


def mark_stale(tx: Tx, layout_id: int, capture: Capture, since: datetime | None = None) -> None:
    """Have the layout's other photos read again, as many as are nearest to this one."""
    tx.run(
        f"""UPDATE analyses SET stale = true WHERE NOT stale AND capture_id IN (
                SELECT capture_id FROM analyses
                WHERE layout_id = $1 AND capture_id != $2 AND coalesce(taken_at > $3, true)
                ORDER BY abs(epoch(taken_at - $4)) LIMIT {MAX_PHOTOS_READ_AGAIN})""",
        layout_id,
        capture.id,
        since,
        capture.taken_at,
    )


class _ReadingWriter:
    def __init__(self, tx: Tx, capture: Capture, day: date, seen: Recognition, again: bool) -> None:
        self._tx = tx
        self._capture = capture
        self._day = day
        self._seen = seen
        self._again = again
        self._outcome = RecordedPhoto(spots={s.nest.id: s for s in seen.spots if s.nest})

    def run(self, model_version: str) -> RecordedPhoto:
        tx, seen, outcome = self._tx, self._seen, self._outcome
        before = self._take_back() if self._again else None
        if seen.layout:
            self._extend(seen.layout)
        elif seen.spots:
            self._found_layout()
        self._insert_analysis(model_version)
        if seen.quality == "good" and outcome.layout_id and seen.pose:
            self._adopt_strays(outcome.layout_id, seen.pose)
            at = self._capture.taken_at
            outcome.is_revised |= review_standing(tx, seen.spots, at, again=self._again)
            self._keep_open_looks(outcome.layout_id)
        self._insert_detections()
        self._revise_history(before)
        if before and before.layout_id and not self._is_still_in(before):
            fit_to_photos(tx, self._capture.module_id)
            outcome.is_revised = True
        return outcome

    def _is_still_in(self, before: "_Before") -> bool:
        is_good = self._seen.quality == "good"
        return (before.layout_id, before.is_good) == (self._outcome.layout_id, is_good)

    def _take_back(self) -> "_Before | None":
        tx, capture_id = self._tx, self._capture.id
        rows = tx.rows(
            "DELETE FROM analyses WHERE capture_id = ? RETURNING layout_id, quality = 'good', day",
            capture_id,
        )
        readings = tx.rows(
            "DELETE FROM detections WHERE capture_id = ? RETURNING nest_id, state, confidence",
            capture_id,
        )
        tx.run("DELETE FROM strays WHERE capture_id = ?", capture_id)
        return _Before(_that_count(readings), *rows[0]) if rows else None

    def _extend(self, layout: Layout) -> None:
        tx, seen, at = self._tx, self._seen, self._capture.taken_at
        changes: dict[str, object] = {}
        if seen.quality == "good" and seen.pose:
            if at >= layout.last_at:
                changes |= {"last_at": at, "pose": seen.pose.scaled(1 / seen.width).to_bytes()}
            if at < layout.first_at:
                changes |= {"first_at": at}
            if seen.surface:
                changes |= {"surface": seen.surface.to_bytes(), "surface_at": at}
        columns = ", ".join(f"{name} = ?" for name in changes)
        sql = f"UPDATE layouts SET {columns}" if changes else "SELECT count(*) FROM layouts"
        if not tx.run(f"{sql} WHERE id = ?", *changes.values(), layout.id):
            raise LayoutGone("The layout was deleted meanwhile")
        self._outcome.layout_id = layout.id
        self._outcome.is_revised = "first_at" in changes or "surface" in changes

    def _found_layout(self) -> None:
        tx, seen, capture = self._tx, self._seen, self._capture
        assert seen.pose is not None and seen.surface is not None
        pose = seen.pose.scaled(1 / seen.width)
        self._outcome.layout_id = found_layout(tx, capture, pose, seen.surface)
        # Dark photos that came before it had no layout to belong to.
        tx.run(
            """UPDATE analyses SET stale = true
               WHERE module_id = ? AND layout_id IS NULL AND quality != 'good'""",
            capture.module_id,
        )

    def _insert_analysis(self, model_version: str) -> None:
        capture, seen = self._capture, self._seen
        row = {
            "capture_id": capture.id,
            "module_id": capture.module_id,
            "filename": capture.filename,
            "taken_at": capture.taken_at,
            "day": self._day,
            "width": seen.width,
            "height": seen.height,
            "quality": seen.quality,
            "model_version": model_version,
            "layout_id": self._outcome.layout_id,
            "pose": seen.pose.to_bytes() if seen.pose else None,
        }
        self._tx.insert("analyses", row)

    def _adopt_strays(self, layout_id: int, pose: Pose) -> None:
        """Every hole of a layout's earliest photo is a nest at once; later ones must earn it."""
        capture, layout = self._capture, self._seen.layout
        known = layout.nests if layout else ()
        spots = [spot for spot in self._seen.spots if spot.nest is None]
        spots = spots[: max(0, MAX_NESTS_PER_LAYOUT - len(known))]
        if not spots:
            return
        circles = pose.inverse().apply(Discs.of([spot.circle for spot in spots])).circles()
        standings: list[Standing | None]
        if layout is None or self._is_earliest(layout):
            standings = ["new" if spot.is_sure else "faint" for spot in spots]
        else:
            strays = [
                Stray(layout_id, capture.id, self._day, c.x, c.y, c.radius, _is_clear(spot))
                for spot, c in zip(spots, circles, strict=True)
            ]
            standings = ["proven" if earned else None for earned in sift_strays(self._tx, strays)]
        adopted = [
            (spot, NewNest(circle, standing))
            for spot, circle, standing in zip(spots, circles, standings, strict=True)
            if standing
        ]
        if adopted:
            new = [nest for _, nest in adopted]
            ids = add_nests(self._tx, capture.module_id, layout_id, known, new, capture.taken_at)
            self._outcome.spots.update(zip(ids, (spot for spot, _ in adopted), strict=True))
            self._outcome.is_revised = True
            mark_stale(self._tx, layout_id, capture)

    def _is_earliest(self, layout: Layout) -> bool:
        at = self._capture.taken_at
        return at <= layout.first_at if self._again else at < layout.first_at

    def _keep_open_looks(self, layout_id: int) -> None:
        looks = {i: spot.open_look for i, spot in self._outcome.spots.items() if spot.open_look}
        if looks:
            self._tx.run(
                """UPDATE nests SET open_look = new.look, open_look_at = ?
                   FROM (SELECT unnest(?) AS id, unnest(?) AS look) new WHERE nests.id = new.id""",
                self._capture.taken_at,
                list(looks),
                list(looks.values()),
            )
            mark_stale(self._tx, layout_id, self._capture, self._capture.taken_at)
            self._outcome.is_revised = True

    def _insert_detections(self) -> None:
        capture, seen, spots = self._capture, self._seen, self._outcome.spots.values()
        if not spots:
            return
        discs = Discs.of([spot.circle for spot in spots])
        tones = np.array([spot.tone or (np.nan,) * 4 for spot in spots])
        self._tx.append(
            "detections",
            {
                "capture_id": np.full(len(spots), capture.id),
                "nest_id": np.array(list(self._outcome.spots)),
                "taken_at": [capture.taken_at] * len(spots),
                "day": np.full(len(spots), self._day, "datetime64[us]"),
                "x": discs.centres.real / seen.width,
                "y": discs.centres.imag / seen.height,
                "radius": discs.radii / seen.width,
                "found": np.array([spot.detection is not None for spot in spots]),
                "state": [spot.reading.state for spot in spots],
                "confidence": [float(spot.reading.confidence) for spot in spots],
                "plug": [s.reading.plug if s.reading.state == "sealed" else None for s in spots],
                "tone": tones[:, 0],
                "relative_tone": tones[:, 1],
                "warmth": tones[:, 2],
                "grain": tones[:, 3],
            },
        )

    def _revise_history(self, before: "_Before | None") -> None:
        outcome, day = self._outcome, self._day
        readings = _that_count(
            [(i, spot.reading.state, spot.reading.confidence) for i, spot in outcome.spots.items()]
        )
        if before:
            affected, day = readings.keys() | before.readings.keys(), min(day, before.day)
        elif readings and outcome.layout_id:
            at = self._capture.taken_at
            affected = set(unsettled_by(self._tx, outcome.layout_id, readings, at, day))
        else:
            return
        events = revise(self._tx, affected, day)
        outcome.events = events or []
        outcome.is_revised |= events is not None


@dataclass(frozen=True, slots=True)
class _Before:
    readings: dict[int, Status]
    layout_id: int | None
    is_good: bool
    day: date


def _that_count(readings: Sequence[tuple[int, str, float]]) -> dict[int, Status]:
    return {
        nest_id: "sealed" if state == "sealed" else "empty"
        for nest_id, state, confidence in readings
        if state != "undetermined" and confidence >= MIN_CONFIDENCE
    }


def _is_clear(spot: Spot) -> bool:
    return spot.is_sure and spot.open_look is not None
