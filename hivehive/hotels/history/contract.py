"""Nests as the camera contract knows them: snips, a flat list, and daily progress.

What clients post is kept apart from what photos show, and joins it only in these reads.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import TypeVar

import msgspec

from hivehive.core.db import Db, Row, Tx
from hivehive.hotels import terms
from hivehive.hotels.events import NestsRevised
from hivehive.hotels.history.changes import id_list, stored_changes
from hivehive.hotels.history.layouts import Name, nests_named
from hivehive.hotels.history.rules import StatusChange
from hivehive.hotels.history.wire import Box
from hivehive.vision.holes import BEE_TYPES, BeeType, State

T = TypeVar("T")

CLASS_ORDER = f"list_position({list(BEE_TYPES)}, bee_type)"

# Every hole of every photo, with the owner's word in place of the model's.
SHOWN_HOLES = """(
    SELECT a.module_id, a.capture_id, a.filename, a.taken_at, a.day, a.model_version,
        d.nest_id, n.bee_type, n.nest_index, d.found, d.is_small,
        c.id IS NOT NULL AS corrected,
        coalesce(c.state, d.state) AS state,
        if(c.id IS NULL, round(d.confidence::DOUBLE, 3), 1) AS confidence,
        if(coalesce(c.state, d.state) = 'sealed', d.plug, NULL) AS plug,
        d.x, d.y, d.radius AS half_width, d.radius * a.width / a.height AS half_height
    FROM detections d
    JOIN analyses a USING (capture_id)
    JOIN nests n ON n.id = d.nest_id AND NOT n.removed AND n.standing != 'doubted'
    LEFT JOIN nest_corrections c ON c.capture_id = d.capture_id AND c.nest_id = d.nest_id
)"""

_SNIP_COLUMNS = """module_id, filename, taken_at, bee_type, nest_index, state, confidence,
    model_version, x, y, half_width, half_height"""
_PROGRESS_IDS = uuid.UUID("6f1d3c0e-58a7-4b52-9c1e-0b7a4e2d9f63")
# What is in memory at a time. It is counted in rows, as a photo may show 2,000 holes.
ROWS_PER_BATCH = 4000
_CHANGES_OF_A_NEST = 8  # A usual number after some years.


class SnipRow(msgspec.Struct, frozen=True):
    """`bbox` is x, y, width and height as fractions of the photo."""

    module_id: str
    filename: str
    detected_at: datetime
    bee_type: BeeType
    nest_index: int
    state: State
    confidence: float
    snip_filename: str
    bbox: Box
    model_version: str | None = None


class NestRow(msgspec.Struct, frozen=True):
    nest_id: str
    module_id: str
    bee_type: BeeType
    nest_index: int


class Progress(msgspec.Struct, frozen=True):
    nest_id: str
    date: date
    empty: int
    sealed: int
    hatched: int

    @property
    def progress_id(self) -> str:
        return str(uuid.uuid5(_PROGRESS_IDS, f"{self.nest_id} {self.date}"))


def box(x: float, y: float, half_width: float, half_height: float) -> Box:
    left, top = (min(1.0, max(0.0, edge)) for edge in (x - half_width, y - half_height))
    right, bottom = (min(1.0, max(0.0, edge)) for edge in (x + half_width, y + half_height))
    return round(left, 5), round(top, 5), round(right - left, 5), round(bottom - top, 5)


def in_batches(items: Sequence[T], rows_each: int = 1) -> Iterator[Sequence[T]]:
    size = max(1, ROWS_PER_BATCH // max(1, rows_each))
    return (items[start : start + size] for start in range(0, len(items), size))


def latest_snips(db: Db, module_id: str) -> list[SnipRow]:
    """The holes of the newest photo that shows any."""
    photos = _photos(db, module_id, "DESC LIMIT 1")
    return _snips_of(db, module_id, photos)


def capture_snips(db: Db, module_id: str, capture_id: int) -> list[SnipRow]:
    sql = "SELECT capture_id, filename FROM analyses WHERE capture_id = ?"
    return _snips_of(db, module_id, db.rows(sql, capture_id))


def snip_history(db: Db, module_id: str) -> Iterator[list[SnipRow]]:
    """Every hole of every photo, oldest first, in batches."""
    photos = _photos(db, module_id, "ASC")
    most_holes = db.value(
        """SELECT max(holes) FROM (
               SELECT count(*) AS holes FROM nests WHERE module_id = $1 UNION ALL
               SELECT count(*) FROM reported_detections WHERE module_id = $1 GROUP BY filename)""",
        module_id,
    )
    for some in in_batches(photos, most_holes):
        if snips := _snips_of(db, module_id, some):
            yield snips


def find_snip(db: Db, snip_filename: str) -> SnipRow | None:
    """A name stays valid when the owner moves its nest to another size class."""
    if parts := terms.parse_snip_filename(snip_filename):
        filename, bee_type, index = parts
        for capture_id, nest_id in db.rows(
            """SELECT capture_id, nest_id FROM analyses JOIN nest_names USING (module_id)
               WHERE filename = ? AND bee_type = ? AND nest_index = ?""",
            filename,
            bee_type,
            index,
        ):
            for row in db.rows(
                """SELECT module_id, filename, d.taken_at, ?, ?, state, confidence, model_version,
                       x, y, radius, radius * width / height
                   FROM detections d JOIN analyses USING (capture_id)
                   WHERE capture_id = ? AND nest_id = ?""",
                bee_type,
                index,
                capture_id,
                nest_id,
            ):
                return _snip(row)
    return next(iter(_reported(db, "snip_filename = ?", snip_filename)), None)


def nests(db: Db, module_id: str | None = None) -> list[NestRow]:
    """Those of the parts that hang come first."""
    rows = db.rows(
        f"""SELECT id, module_id, bee_type, nest_index FROM shown_nests
            WHERE coalesce(module_id = ?, true)
            ORDER BY module_id, is_current DESC, {CLASS_ORDER}, nest_index""",
        module_id,
    )
    return [NestRow(terms.nest_id(number), *rest) for number, *rest in rows]


def progress(
    db: Db, module_id: str | None = None, since: date | None = None, until: date | None = None
) -> Iterator[list[Progress]]:
    """For each nest, its confirmed status on every day with a photo of its layout."""
    span = (module_id, since or date.min, until or date.max)
    layout_of: dict[int, int | None] = dict(
        db.rows(
            "SELECT id, layout_id FROM shown_nests WHERE coalesce(module_id = ?, true) ORDER BY id",
            module_id,
        )
    )
    days_of: dict[int | None, list[date]] = dict(
        db.rows(
            """SELECT layout_id, list(DISTINCT day) FROM placements WHERE layout_id IS NOT NULL
               AND coalesce(module_id = ?, true) AND day BETWEEN ? AND ? GROUP BY layout_id""",
            *span,
        )
    )
    days_reported = db.value(
        """SELECT count(DISTINCT day) FROM reported_progress JOIN nests ON id = nest_id
           WHERE coalesce(module_id = ?, true) AND day BETWEEN ? AND ?""",
        *span,
    )
    for numbers in in_batches(list(layout_of), _CHANGES_OF_A_NEST + days_reported):
        reported: defaultdict[int, dict[date, int]] = defaultdict(dict)
        for number, day, percent in db.rows(
            f"""SELECT nest_id, day, sealed_pct FROM reported_progress
                WHERE nest_id IN {id_list(numbers)} AND day BETWEEN ? AND ?""",
            *span[1:],
        ):
            reported[number][day] = percent
        changes = stored_changes(db, numbers)
        for number in numbers:
            days = days_of.get(layout_of[number], ())
            if rows := list(_progress(number, days, changes[number], reported[number])):
                yield rows


def telling_captures(db: Db, module_id: str) -> set[int]:
    """The photos worth keeping when others are thinned: around each change, those that the owner
    corrected or has yet to answer for, and each layout's first and last."""
    rows = db.rows(
        """SELECT unnest([capture_id, previous_capture_id, confirmed_capture_id])
           FROM nest_changes JOIN nests ON id = nest_id WHERE module_id = $1
           UNION SELECT capture_id
           FROM nest_corrections JOIN nests n ON n.id = nest_id WHERE module_id = $1
           UNION SELECT capture_id FROM unanswered_photos WHERE module_id = $1
           UNION SELECT capture_id FROM placements a JOIN layouts l ON l.id = layout_id
           WHERE a.module_id = $1 AND taken_at IN (first_at, last_at)""",
        module_id,
    )
    return {capture_id for (capture_id,) in rows if capture_id is not None}


def _progress(
    number: int, days: Sequence[date], changes: Sequence[StatusChange], reported: dict[date, int]
) -> Iterator[Progress]:
    nest_id = terms.nest_id(number)
    coming = [change for change in reversed(changes) if not change.is_pending]
    sealed, hatched = None, 0
    for day in sorted({*days, *reported}):
        while coming and coming[-1].day <= day:
            change = coming.pop()
            sealed = 100 if change.state == "sealed" else 0
            hatched += change.is_event and change.state == "empty"
        if (percent := reported.get(day, sealed)) is not None:
            yield Progress(nest_id, day, int(percent == 0), percent, hatched)


def _photos(db: Db, module_id: str, order: str) -> list[Row]:
    """The id, if it was analysed here, and the name of each photo with holes, by time."""
    return db.rows(
        f"""SELECT capture_id, filename FROM (
                SELECT capture_id, filename, taken_at FROM analyses
                WHERE module_id = $1 AND layout_id IS NOT NULL
                UNION ALL SELECT NULL, filename, max(detected_at) FROM reported_detections
                WHERE module_id = $1 GROUP BY filename)
            ORDER BY (taken_at, capture_id, filename) {order}""",
        module_id,
    )


def _snips_of(db: Db, module_id: str, photos: Sequence[Row]) -> list[SnipRow]:
    """Where a client has reported on a hole of an analysed photo, its report stands."""
    ids = [capture_id for capture_id, _ in photos if capture_id is not None]
    names = [filename for _, filename in photos]
    which = f"capture_id IN {id_list(ids)}"
    own = map(_snip, db.rows(f"SELECT {_SNIP_COLUMNS} FROM {SHOWN_HOLES} WHERE {which}"))
    reported = _reported(db, "module_id = ? AND filename IN ?", module_id, names) if names else []
    told = {(snip.filename, snip.bee_type, snip.nest_index) for snip in reported}
    place = {photo: at for at, photo in enumerate((i is None, name) for i, name in photos)}
    snips = [snip for snip in own if (snip.filename, snip.bee_type, snip.nest_index) not in told]
    snips += [snip for snip in reported if (True, snip.filename) in place]
    return sorted(
        snips,
        key=lambda snip: (
            place[snip.model_version is None, snip.filename],
            BEE_TYPES.index(snip.bee_type),
            snip.nest_index,
        ),
    )


def _snip(row: Row) -> SnipRow:
    module_id, filename, at, bee_type, index, state, confidence, version, *circle = row
    name = terms.snip_filename(filename, bee_type, index)
    return SnipRow(
        module_id, filename, at, bee_type, index, state, confidence, name, box(*circle), version
    )


def _reported(db: Db, condition: str, *params: object) -> list[SnipRow]:
    return db.all(
        SnipRow,
        f"""SELECT module_id, filename, detected_at, bee_type, nest_index, state, confidence,
                snip_filename, (bbox_x, bbox_y, bbox_w, bbox_h) AS bbox
            FROM reported_detections WHERE {condition} ORDER BY detected_at DESC""",
        *params,
    )


def boxes_of(db: Db, capture_id: int) -> dict[int, Box]:
    """A photo's holes, by nest."""
    sql = """SELECT nest_id, x, y, radius, radius * width / height
             FROM detections JOIN analyses USING (capture_id) WHERE capture_id = ?"""
    return {number: box(*circle) for number, *circle in db.rows(sql, capture_id)}


class ReportedDetection(msgspec.Struct, frozen=True):
    bee_type: BeeType
    nest_index: int
    state: State
    confidence: float
    snip_filename: str
    bbox: Box


def report_detections(
    tx: Tx, module_id: str, filename: str, at: datetime, detections: Sequence[ReportedDetection]
) -> None:
    """Keep a client's own detections. A later one replaces one of the same photo and name."""
    for found in {(d.bee_type, d.nest_index): d for d in detections}.values():
        key = (module_id, filename, found.bee_type, found.nest_index)
        tx.run(
            """DELETE FROM reported_detections
               WHERE module_id = ? AND filename = ? AND bee_type = ? AND nest_index = ?""",
            *key,
        )
        tx.run(
            """INSERT INTO reported_detections (module_id, filename, bee_type, nest_index,
                   detected_at, state, confidence, snip_filename, bbox_x, bbox_y, bbox_w, bbox_h)
               VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)""",
            *key,
            at,
            found.state,
            found.confidence,
            found.snip_filename,
            *found.bbox,
        )


def report_progress(tx: Tx, module_id: str, day: date, sealed_shares: Mapping[Name, float]) -> None:
    """Keep a client's own figures for a day, from 0 to 1. Missing nests are made."""
    if not sealed_shares:
        return
    id_of = nests_named(tx, module_id, list(sealed_shares))
    percents = {id_of[name]: round(100 * share) for name, share in sealed_shares.items()}
    tx.run(f"DELETE FROM reported_progress WHERE day = ? AND nest_id IN {id_list(percents)}", day)
    sql = "INSERT INTO reported_progress SELECT unnest(?), ?, unnest(?)"
    tx.run(sql, list(percents), day, list(percents.values()))
    tx.publish(NestsRevised(module_id))
