"""Listing a hotel's parts, and the owner's word on one: its name, and whether it hangs."""

from collections import defaultdict
from datetime import datetime

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.wording import Message
from hivehive.hotels.edits import Edit, Signature, log_edit
from hivehive.hotels.history import regrouping
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.holes import find_frame
from hivehive.hotels.history.layouts import after_life, life_of, load_layouts, note_event, poses_of
from hivehive.hotels.matching.layout import LifeEvent
from hivehive.hotels.parts import wire

NO_SUCH_PART = Message("Layout not found")
_NUMBERED = """(SELECT *, row_number() OVER (ORDER BY id) AS number
    FROM shown_layouts WHERE module_id = $1)"""


def list_parts(db: Db, module_id: str) -> wire.PartList:
    db.begin()
    rows = db.dicts(
        f"""SELECT l.id, number, name, is_current AS current, first_at AS first_seen_at,
                last_at AS last_seen_at, coalesce(holes, 0) AS holes, coalesce(sealed, 0) AS sealed
            FROM {_NUMBERED} l LEFT JOIN (
                SELECT layout_id, count(*) AS holes,
                    count(*) FILTER (status = 'sealed' AND pending IS NULL) AS sealed
                FROM shown_nests LEFT JOIN nest_states ON nest_id = id WHERE module_id = $1
                GROUP BY 1
            ) ON layout_id = l.id ORDER BY NOT is_current, number""",
        module_id,
    )
    latest = db.rows(
        """SELECT layout_id, day, capture_id FROM placements WHERE module_id = ?
           AND quality = 'good' QUALIFY day = max(day) OVER (PARTITION BY layout_id)
           ORDER BY taken_at DESC, capture_id DESC""",
        module_id,
    )
    shown: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
    for layout_id, capture_id, nest_id in db.rows(
        f"""SELECT layout_id, capture_id, id FROM detections JOIN shown_nests ON id = nest_id
            WHERE capture_id IN {id_list(capture_id for *_, capture_id in latest)}"""
    ):
        shown[layout_id, capture_id].add(nest_id)
    day_of = {layout_id: day for layout_id, day, _ in latest}
    day = max((day_of[r["id"]] for r in rows if r["current"] and r["id"] in day_of), default=None)
    parts = []
    for row in rows:
        photos = {photo: shown[part, photo] for part, _, photo in latest if part == row["id"]}
        end = None if row["current"] else life_of(db, row["id"])[-1]
        view = wire.PartView(
            **row,
            taken_down_at=end.at if end else None,
            replaced_by=end.other_id if end else None,
            seen=len(set().union(*photos.values())) if day_of.get(row["id"]) == day else 0,
            capture_ids=_covering(photos),
        )
        parts.append(view)
    hanging = [part for part in parts if part.current]
    holes, seen = sum(part.holes for part in hanging), sum(part.seen for part in hanging)
    return wire.PartList(parts, wire.Visit(day, holes, seen) if day else None)


def _covering(holes_by_photo: dict[int, set[int]]) -> list[int]:
    """Each next photo is the one that adds most holes; among equals, the first."""
    chosen, left = [], set[int]().union(*holes_by_photo.values())
    while left:
        chosen.append(max(holes_by_photo, key=lambda photo: len(holes_by_photo[photo] & left)))
        left -= holes_by_photo[chosen[-1]]
    return chosen


def label_of(db: Db, module_id: str, layout_id: int | None) -> str:
    """For the log: its name, or else its number. Raises NotFound."""
    sql = f"SELECT coalesce(name, number::VARCHAR) FROM {_NUMBERED} WHERE id = $2"
    if label := db.value(sql, module_id, layout_id):
        return str(label)
    raise NotFound(NO_SUCH_PART)


def tidy_name(text: str | None) -> str | None:
    name = " ".join((text or "").split())
    if not name.isprintable():
        raise Invalid("A name must not hold control characters")
    return name or None


def rename(tx: Tx, by: Signature, module_id: str, layout_id: int, name: str | None) -> None:
    old = label_of(tx, module_id, layout_id)
    tx.run("UPDATE layouts SET name = ? WHERE id = ?", tidy_name(name), layout_id)
    if (new := label_of(tx, module_id, layout_id)) != old:
        log_edit(tx, by, module_id, Edit("part_named", old=old, new=new))


def set_hanging(
    tx: Tx, by: Signature, module_id: str, layout_id: int, hangs: bool, at: datetime
) -> None:
    label = label_of(tx, module_id, layout_id)
    if tx.value("SELECT is_current FROM shown_layouts WHERE id = ?", layout_id) != hangs:
        event = LifeEvent(after_life(tx, layout_id, at), "hung" if hangs else "taken_down")
        note_event(tx, module_id, layout_id, event)
        log_edit(tx, by, module_id, Edit("part_hung" if hangs else "part_taken_down", new=label))


def replace_from(tx: Tx, by: Signature, module_id: str, told: wire.Replacement) -> int:
    """A block of the same design took a part's place. Gives the number of its photos."""
    frame = find_frame(tx, module_id, told.capture_id)
    wanted = {told.layout_id or frame.layout_id} & poses_of(tx, frame.capture_id).keys()
    layout = next((o for o in load_layouts(tx, module_id) if o.id in wanted), None)
    if layout is None or layout.first_at >= frame.taken_at:
        raise Conflict("This photo shows no hotel, or is its block's first already")
    if layout.last_at < frame.taken_at:
        raise Conflict("No clear photo shows the new block yet")
    label = label_of(tx, module_id, layout.id)
    log_edit(tx, by, module_id, Edit("part_replaced", None, frame.filename, frame.date, label))
    return regrouping.split(tx, module_id, layout, frame.taken_at)


def merge(tx: Tx, by: Signature, module_id: str, layout_id: int) -> int:
    """A part is the same as an earlier one, which gets its photos. Gives their number."""
    log_edit(tx, by, module_id, Edit("part_merged", old=label_of(tx, module_id, layout_id)))
    layouts = [layout for layout in load_layouts(tx, module_id) if not layout.is_stray]
    layout = next(layout for layout in layouts if layout.id == layout_id)
    earlier = [o for o in layouts if (o.first_at, o.id) < (layout.first_at, layout.id)]
    if not earlier:
        raise Conflict("No block came before this one")
    replaced = {event.other_id for event in layout.life}
    earlier.sort(key=lambda other: (other.id in replaced, other.last_at), reverse=True)
    return regrouping.merge(tx, module_id, layout, earlier)
