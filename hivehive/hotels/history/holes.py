"""Nests with their histories, now or as of one photo."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any, get_args

import msgspec

from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.hotels import terms
from hivehive.hotels.history import wire
from hivehive.hotels.history.broods import Brood, broods_of
from hivehive.hotels.history.changes import id_list, look_after, stored_changes
from hivehive.hotels.history.contract import CLASS_ORDER, SHOWN_HOLES, box
from hivehive.hotels.history.layouts import photos_of, poses_of
from hivehive.hotels.history.rules import StatusChange
from hivehive.hotels.terms import Look, Standing
from hivehive.vision.holes import BeeType, Plug


class History(msgspec.Struct):
    """A nest and its changes, oldest first."""

    id: int
    module_id: str
    layout_id: int | None
    bee_type: BeeType
    nest_index: int
    standing: Standing
    removed: bool
    is_current: bool
    hole_number: int | None
    named_by_size: bool
    width_mm: float | None
    owner_width_mm: float | None
    changes: Sequence[StatusChange] = ()
    broods: Sequence[Brood] = ()
    # Of its latest brood.
    species: str | None = None
    owner_plug: str | None = None

    @property
    def model_plug(self) -> Plug | None:
        """Of the present seal."""
        sealed = (b.model_plug for b in self.broods if b.is_confirmed and not b.opened_on)
        return next(sealed, None)

    def plug_on(self, day: date) -> str | None:
        on_day = (b for b in self.broods if b.sealed_on <= day <= (b.opened_after or day))
        return next((brood.plug for brood in on_day), None)

    @property
    def settled(self) -> list[StatusChange]:
        return [change for change in self.changes if not change.is_pending]

    @property
    def pending(self) -> StatusChange | None:
        return self.changes[-1] if self.changes and self.changes[-1].is_pending else None

    @property
    def status(self) -> terms.Status | None:
        return self.settled[-1].state if self.changes else None

    @property
    def unconfirmed(self) -> terms.ChangeKind | None:
        return terms.change_kind(self.pending.state) if self.pending else None

    @property
    def look(self) -> Look:
        return look_after(self.changes)

    @property
    def is_guess(self) -> bool:
        """Whether it has a plug that was never seen open, which pith or wire may pass for."""
        return self.look == "sealed" and len(self.changes) == 1 and not self.changes[0].by_owner

    def until(self, day: date, later_captures: Collection[int]) -> "History":
        """Without the changes that first show after that day, or in one of those photos."""
        changes = [c for c in self.changes if c.day <= day and c.capture_id not in later_captures]
        return msgspec.structs.replace(self, changes=changes)

    def name(self) -> dict[str, Any]:
        by_size, plain = (self.bee_type, self.nest_index), (self.hole_number, self.named_by_size)
        name = wire.NestName(self.module_id, terms.nest_id(self.id), *by_size, *plain)
        return msgspec.structs.asdict(name)

    def snip(self, photo_filename: str) -> str:
        return terms.snip_filename(photo_filename, self.bee_type, self.nest_index)

    def view(self, year: int | None = None) -> wire.NestView:
        settled = self.settled
        broods = [b for b in self.broods if b.is_confirmed and (not year or b.overlaps(year))]
        return wire.NestView(
            **self.name(),
            layout_id=self.layout_id,
            current=self.is_current,
            removed=self.removed,
            added_by_owner=self.standing == "added",
            species=self.species,
            plug=self.owner_plug or self.model_plug,
            owner_plug=self.owner_plug,
            model_plug=self.model_plug,
            status=self.status,
            since=settled[-1].day if settled else None,
            unconfirmed=self.unconfirmed,
            look=self.look,
            guess=self.is_guess,
            width_mm=self.width_mm,
            owner_width_mm=self.owner_width_mm,
            spans=[brood.span() for brood in broods],
        )


def census(histories: Collection[History]) -> wire.Census:
    looks = Counter(history.look for history in histories)
    return wire.Census(len(histories), **{look: looks[look] for look in get_args(Look)})


def shown_histories(db: Db, module_id: str) -> list[History]:
    """The nests that count, those of the parts that hang first."""
    return _histories(db, "n.id IN (SELECT id FROM shown_nests) AND n.module_id = ?", module_id)


def plain_histories(db: Db, nest_ids: Collection[int]) -> list[History]:
    """Without their broods, which take longest to read."""
    return _plain_histories(db, f"n.id IN {id_list(nest_ids)}")


def layout_histories(db: Db, layout_id: int | None) -> list[History]:
    return _histories(db, "NOT removed AND standing != 'doubted' AND layout_id = ?", layout_id)


def removed_histories(db: Db, module_id: str) -> list[History]:
    return _histories(db, "removed AND n.module_id = ?", module_id)


def history_of(db: Db, number: int) -> History:
    for history in _histories(db, "n.id = ?", number):
        return history
    raise NotFound("Nest not found")


def nest_names(db: Db, nest_ids: Collection[int]) -> dict[int, wire.NestName]:
    rows = db.rows(
        f"""SELECT id, module_id, bee_type, nest_index, hole_number,
                hole_number IS NULL OR layout_id IN (FROM four_size_blocks)
            FROM nests WHERE id IN {id_list(nest_ids)}"""
    )
    return {n: wire.NestName(hotel, terms.nest_id(n), *name) for n, hotel, *name in rows}


def changes_in(
    histories: Iterable[History], year: int | None
) -> list[tuple[History, StatusChange]]:
    """Sealings and openings, oldest first, with those that wait for confirmation."""
    changes = [
        (history, change)
        for history in histories
        for change in history.changes
        if change.previous_day and year in (None, change.day.year)
    ]
    return sorted(changes, key=lambda pair: (pair[1].day, pair[0].id))


def change_views(db: Db, changes: Sequence[tuple[History, StatusChange]]) -> list[wire.ChangeView]:
    ids = {i for _, c in changes for i in (c.capture_id, c.previous_capture_id) if i is not None}
    sql = f"SELECT capture_id, filename FROM analyses WHERE capture_id IN {id_list(ids)}"
    filenames: dict[int | None, str] = dict(db.rows(sql))

    def snip(history: History, capture_id: int | None) -> str | None:
        return history.snip(filenames[capture_id]) if capture_id in filenames else None

    return [
        wire.ChangeView(
            **history.name(),
            kind=terms.change_kind(change.state),
            date=change.day,
            last_seen_otherwise=change.previous_day,
            confirmed=change.is_event,
            confirmed_on=change.confirmed_day,
            by_owner=change.by_owner,
            capture_id=change.capture_id,
            before_snip=snip(history, change.previous_capture_id),
            after_snip=snip(history, change.capture_id),
        )
        for history, change in changes
        if change.previous_day
    ]


def _histories(db: Db, condition: str, value: object) -> list[History]:
    histories = _plain_histories(db, condition, value)
    ids = [history.id for history in histories]
    broods = broods_of(db, ids)
    sql = f"SELECT nest_id, species, owner_plug FROM latest_broods WHERE nest_id IN {id_list(ids)}"
    latest = {number: words for number, *words in db.rows(sql)}
    for history in histories:
        history.broods = broods[history.id]
        history.species, history.owner_plug = latest.get(history.id, (None, None))
    return histories


def _plain_histories(db: Db, condition: str, *values: object) -> list[History]:
    histories = db.all(
        History,
        f"""SELECT n.id, n.module_id, layout_id, bee_type, nest_index, standing, removed,
                coalesce(is_current, false) AS is_current, hole_number,
                hole_number IS NULL OR layout_id IN (FROM four_size_blocks) AS named_by_size,
                w.width_mm, n.width_mm AS owner_width_mm
            FROM nests n LEFT JOIN shown_layouts l ON l.id = layout_id
            LEFT JOIN nest_widths w ON w.nest_id = n.id WHERE {condition}
            ORDER BY n.module_id, l.is_current DESC, last_at DESC, layout_id DESC,
                {CLASS_ORDER}, nest_index""",
        *values,
    )
    changes = stored_changes(db, [history.id for history in histories])
    for history in histories:
        history.changes = changes[history.id]
    return histories


_COLUMNS = """capture_id, filename, taken_at, day AS date, width, height, quality, layout_id,
    model_version,
    layout_id IS NULL AND capture_id IN (SELECT capture_id FROM unplaced_photos) AS unplaced"""


def list_frames(db: Db, module_id: str, query: wire.FrameQuery) -> list[wire.FrameView]:
    best_of_day = """AND NOT unplaced QUALIFY 1 = row_number() OVER (
        PARTITION BY day ORDER BY layout_id IS NULL, quality != 'good', taken_at DESC)"""
    frames = db.all(
        wire.FrameView,
        f"""SELECT {_COLUMNS} FROM analyses WHERE module_id = ? AND coalesce(year(day) = ?, true)
            AND {"true" if query.layout_id is None else photos_of([query.layout_id])}
            {best_of_day if query.daily else ""} ORDER BY taken_at DESC, capture_id DESC LIMIT ?""",
        module_id,
        query.year,
        query.limit,
    )
    return frames[::-1]


def find_frame(db: Db, module_id: str, capture_id: int | None) -> wire.FrameView:
    """Without an id, the newest photo with a hotel in it."""
    which = "layout_id IS NOT NULL" if capture_id is None else f"capture_id = {capture_id:d}"
    sql = f"""SELECT {_COLUMNS} FROM analyses WHERE module_id = ? AND {which}
              ORDER BY taken_at DESC, capture_id DESC LIMIT 1"""
    if frame := db.one(wire.FrameView, sql, module_id):
        return frame
    raise NotFound("No photo has shown a hotel yet" if capture_id is None else "Photo not found")


def frame_with_holes(db: Db, module_id: str, capture_id: int | None) -> wire.Frame:
    frame = find_frame(db, module_id, capture_id)
    histories = {
        history.id: history
        for layout_id in poses_of(db, frame.capture_id)
        for history in _histories_at(db, frame, layout_id)
    }
    rows = db.rows(
        f"""SELECT nest_id, state, confidence, corrected, found, plug, is_small,
                x, y, half_width, half_height
            FROM {SHOWN_HOLES} WHERE capture_id = ? ORDER BY {CLASS_ORDER}, nest_index""",
        frame.capture_id,
    )
    holes = [
        wire.HoleView(
            nest_id=terms.nest_id(number),
            layout_id=nest.layout_id,
            bee_type=nest.bee_type,
            nest_index=nest.nest_index,
            hole_number=nest.hole_number,
            named_by_size=nest.named_by_size,
            state=state,
            confidence=confidence,
            corrected=corrected,
            found=found,
            bbox=box(*circle),
            snip_filename=nest.snip(frame.filename),
            plug=(nest.plug_on(frame.date) or plug) if "sealed" in (state, nest.look) else None,
            look=nest.look,
            guess=nest.is_guess,
            too_small=is_small and nest.look == "unclear",
            unconfirmed=nest.unconfirmed,
            width_mm=nest.width_mm,
        )
        for number, state, confidence, corrected, found, plug, is_small, *circle in rows
        if (nest := histories.get(number))
    ]
    fields = msgspec.structs.asdict(frame)
    return wire.Frame(**fields, holes=holes, census=census(histories.values()))


def _histories_at(db: Db, frame: wire.FrameView, layout_id: int) -> list[History]:
    """For a layout's newest photo they are whole, so that its marks are the hotel's count."""
    histories = layout_histories(db, layout_id)
    later = db.rows(
        """SELECT capture_id FROM placements WHERE layout_id = ? AND (taken_at, capture_id) > (?, ?)
           QUALIFY day = min(day) OVER ()""",
        layout_id,
        frame.taken_at,
        frame.capture_id,
    )
    if not later:
        return histories
    capture_ids = {capture_id for (capture_id,) in later}
    return [history.until(frame.date, capture_ids) for history in histories]
