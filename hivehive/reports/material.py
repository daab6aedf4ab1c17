"""What a report shows beyond the season's figures: holes, photos, crops and notes. Blocks."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cache
from itertools import groupby

from hivehive.core.db import Db
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.contract import SHOWN_HOLES, SnipRow, box
from hivehive.hotels.history.holes import History, changes_in, frame_with_holes, shown_histories
from hivehive.hotels.history.rules import StatusChange
from hivehive.hotels.history.wire import HoleView
from hivehive.hotels.photos.visibility import public_holes
from hivehive.hotels.terms import snip_filename
from hivehive.notebook.notes import note
from hivehive.notebook.subjects import subjects_of
from hivehive.reports.time_lapse import DailyShot, View, daily_shots, views_of

PHOTO_SIDE = 1000
MAX_PARTS_SHOWN = 8
MAX_PAIRS = 240
MAX_NOTES = 100


@dataclass(frozen=True)
class Still:
    """The year's first or last photo. Unless it `is_whole`, only its marks are shown."""

    shot: DailyShot
    view: View
    holes: list[HoleView]
    is_whole: bool


@dataclass(frozen=True)
class Pair:
    """A change, and its hole in the photos on either side. A crop may be gone, or private."""

    nest: History
    change: StatusChange
    before: SnipRow | None
    after: SnipRow | None

    @property
    def species(self) -> str | None:
        day = self.change.day
        is_sealing = self.change.state == "sealed"
        own = (b for b in self.nest.broods if day == (b.sealed_on if is_sealing else b.opened_on))
        return next((brood.species for brood in own), None)


@dataclass(frozen=True)
class ReportNote:
    title: str
    markdown: str
    day: date
    nest_id: int | None


@dataclass(frozen=True)
class ReportMaterial:
    nests: dict[int, History]
    stills: list[Still]
    pairs: list[Pair]
    pairs_left_out: int
    notes: list[ReportNote]
    notes_left_out: int
    models: list[str]
    corrections: int


@dataclass(frozen=True)
class Selection:
    module_id: str
    year: int
    # Notes from after the hotel's latest year are about that year.
    is_latest_year: bool
    # The condition for the captures that may be shown whole.
    whole_photos: str
    with_notes: bool


def gather(db: Db, wanted: Selection, zone: tzinfo) -> ReportMaterial:
    module_id, year = wanted.module_id, wanted.year
    histories = shown_histories(db, module_id)
    events = [(nest, change) for nest, change in changes_in(histories, year) if change.is_event]
    notes = _notes(db, wanted, zone) if wanted.with_notes else []
    models = db.rows(
        "SELECT DISTINCT model_version FROM analyses WHERE module_id = ? AND year(day) = ?",
        module_id,
        year,
    )
    corrections = db.value(
        f"""SELECT count(*) FROM nest_corrections
            WHERE year(day) = ? AND nest_id IN {id_list([nest.id for nest in histories])}""",
        year,
    )
    sql = f"SELECT id FROM captures WHERE module_id = ? AND {wanted.whole_photos}"
    whole = {capture_id for (capture_id,) in db.rows(sql, module_id)}
    return ReportMaterial(
        nests={nest.id: nest for nest in histories},
        stills=_stills(db, module_id, year, whole),
        pairs=_pairs(db, events[:MAX_PAIRS], whole),
        pairs_left_out=len(events[MAX_PAIRS:]),
        notes=notes[:MAX_NOTES],
        notes_left_out=len(notes[MAX_NOTES:]),
        models=sorted(model for (model,) in models),
        corrections=corrections,
    )


def _holes_in(db: Db, module_id: str, shot: DailyShot) -> list[HoleView]:
    holes = frame_with_holes(db, module_id, shot.capture_id).holes
    return [hole for hole in holes if hole.layout_id == shot.layout_id]


def _stills(db: Db, module_id: str, year: int, whole: set[int]) -> list[Still]:
    shots = daily_shots(db, module_id, year)
    views = views_of(db, shots, PHOTO_SIDE)
    parts = [list(own) for _, own in groupby(shots, key=lambda shot: shot.layout_id)]
    return [
        Still(shot, views[shot.layout_id], _holes_in(db, module_id, shot), shot.capture_id in whole)
        for own in parts[-MAX_PARTS_SHOWN:]
        for shot in (own[0], *own[1:][-1:])
    ]


def _pairs(db: Db, events: list[tuple[History, StatusChange]], whole: set[int]) -> list[Pair]:
    wanted = {
        (nest.id, capture_id)
        for nest, change in events
        for capture_id in (change.previous_capture_id, change.capture_id)
        if capture_id is not None
    }
    snips = _snips(db, wanted, whole)
    return [
        Pair(
            nest, c, snips.get((nest.id, c.previous_capture_id)), snips.get((nest.id, c.capture_id))
        )
        for nest, c in events
    ]


def _snips(
    db: Db, wanted: Collection[tuple[int, int]], whole: set[int]
) -> dict[tuple[int, int | None], SnipRow]:
    rows = db.dicts(
        f"""SELECT nest_id, capture_id, [x, y, half_width, half_height] AS circle, module_id,
                filename, taken_at AS detected_at, bee_type, nest_index, state, confidence,
                model_version
            FROM {SHOWN_HOLES} WHERE capture_id IN {id_list({photo for _, photo in wanted})}
                AND nest_id IN {id_list({nest for nest, _ in wanted})}"""
    )
    snips: dict[tuple[int, int | None], SnipRow] = {}
    public_in = cache(lambda capture_id: set(public_holes(db, capture_id)))
    for row in rows:
        nest_id, capture_id, circle = row.pop("nest_id"), row.pop("capture_id"), row.pop("circle")
        if (nest_id, capture_id) in wanted:
            name = snip_filename(row["filename"], row["bee_type"], row["nest_index"])
            snip = SnipRow(**row, snip_filename=name, bbox=box(*circle))
            if capture_id in whole or nest_id in public_in(capture_id):
                snips[nest_id, capture_id] = snip
    return snips


def _notes(db: Db, wanted: Selection, zone: tzinfo) -> list[ReportNote]:
    """A note belongs to the year of its brood, or else of its photo, or else of its writing. Its
    author is not told."""
    rows = db.rows(
        f"""SELECT n.id, title, coalesce(content, ''), coalesce(taken_at, created_at) AS dated,
                nest_id
            FROM {note.table} n LEFT JOIN captures c ON c.id = n.capture_id
            WHERE n.module_id = ? ORDER BY dated, n.id""",
        wanted.module_id,
    )
    subjects, notes = subjects_of(db, [row[0] for row in rows]), []
    last_year = date.max.year if wanted.is_latest_year else wanted.year
    for note_id, title, text, at, nest in rows:
        day = at.astimezone(zone).date()
        if wanted.year <= (subjects[note_id].sealed_on or day).year <= last_year:
            notes.append(ReportNote(title, text, day, nest))
    return notes
