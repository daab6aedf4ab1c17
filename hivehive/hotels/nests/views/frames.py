"""The analysed photos of a module, and the holes in one of them."""

import msgspec

from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.hotels.nests import terms, wire
from hivehive.hotels.nests.views.contract import CLASS_ORDER, SHOWN_HOLES, box
from hivehive.hotels.nests.views.histories import History, census, layout_histories

_COLUMNS = """capture_id, filename, taken_at, day AS date, width, height, quality, layout_id,
    model_version"""


def list_frames(db: Db, module_id: str, query: wire.FrameQuery) -> list[wire.FrameView]:
    best_of_day = """QUALIFY 1 = row_number() OVER (
        PARTITION BY day ORDER BY layout_id IS NULL, quality != 'good', taken_at DESC)"""
    frames = db.all(
        wire.FrameView,
        f"""SELECT {_COLUMNS} FROM analyses WHERE module_id = ? AND coalesce(year(day) = ?, true)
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
    histories = {history.id: history for history in _histories_at(db, frame)}
    rows = db.rows(
        f"""SELECT nest_id, state, confidence, corrected, found, plug, x, y, half_width, half_height
            FROM {SHOWN_HOLES} WHERE capture_id = ? ORDER BY {CLASS_ORDER}, nest_index""",
        frame.capture_id,
    )
    holes = [
        wire.HoleView(
            nest_id=terms.nest_id(number),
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
            plug=(nest.owner_plug or nest.model_plug or plug) if state == "sealed" else None,
            look=nest.look,
            unconfirmed=nest.unconfirmed,
            width_mm=nest.width_mm,
        )
        for number, state, confidence, corrected, found, plug, *circle in rows
        if (nest := histories.get(number))
    ]
    fields = msgspec.structs.asdict(frame)
    return wire.Frame(**fields, holes=holes, census=census(histories.values()))


def _histories_at(db: Db, frame: wire.FrameView) -> list[History]:
    """For a layout's newest photo they are whole, so that its marks are the hotel's count."""
    histories = layout_histories(db, frame.layout_id)
    later = db.rows(
        """SELECT capture_id FROM analyses WHERE layout_id = ? AND (taken_at, capture_id) > (?, ?)
           QUALIFY day = min(day) OVER ()""",
        frame.layout_id,
        frame.taken_at,
        frame.capture_id,
    )
    if not later:
        return histories
    capture_ids = {capture_id for (capture_id,) in later}
    return [history.until(frame.date, capture_ids) for history in histories]
