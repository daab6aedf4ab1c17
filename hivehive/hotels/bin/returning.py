"""Fitting what returns from the bin into a hotel that has moved on meanwhile.

The aim is the hotel as it would be had nothing been deleted. So returning holes keep their numbers,
and those that took them move up. Only a file name stays with the photo that has it now.
"""

from contextlib import suppress
from datetime import tzinfo
from itertools import count

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict
from hivehive.hotels import names
from hivehive.hotels.bin.entries import Entry, find_entries
from hivehive.hotels.bin.rows import Tables
from hivehive.hotels.history import regrouping
from hivehive.hotels.history.changes import id_list, rebuild, revise
from hivehive.hotels.history.layouts import load_layouts
from hivehive.hotels.photos.captures import BIN_NAME, read_again


def return_hotel(tx: Tx, tables: Tables, entry: Entry, zone: tzinfo) -> None:
    _return_files(tx, tables, entry)
    newcomers = _make_room(tx, entry)
    tables.bring_back(entry.id)
    _absorb(tx, entry.hotel_id, newcomers)
    rebuild(tx, entry.hotel_id, zone)  # The rules or the time zone may have changed.
    tx.run("UPDATE bin SET inside = NULL WHERE inside = ?", entry.id)
    tx.run(
        "UPDATE waiting_photos SET module_id = ? WHERE module_id IS NULL AND list_contains(?, id)",
        entry.hotel_id,
        entry.waiting_ids,
    )


def return_photo(tx: Tx, tables: Tables, entry: Entry, zone: tzinfo) -> None:
    assert entry.subject_id is not None and entry.taken_at is not None
    _refuse_second_copy(tx, entry)
    _return_files(tx, tables, entry)
    parts = find_entries(tx, "kind = 'part' AND list_contains(?, subject_id)", entry.layout_ids)
    newcomers = [nest for part in parts for nest in _return_part(tx, tables, part)]
    _follow_merges(tx, tables, entry)
    _pass_on(tx, tables, entry)
    tx.run(
        """UPDATE nests n SET standing = if(n.standing = 'doubted', was.standing, n.standing),
               announced_until = greatest(n.announced_until, was.announced_until)
           FROM bin_holes was WHERE n.id = was.nest_id AND entry_id = ?""",
        entry.id,
    )
    tables.bring_back(entry.id)
    shown = "SELECT nest_id FROM {} WHERE capture_id = $1"
    rows = tx.rows(
        f"""{shown.format("detections")} UNION {shown.format("nest_corrections")}
            UNION SELECT id FROM nests WHERE list_contains($2, layout_id)""",
        entry.subject_id,
        [part.subject_id for part in parts],
    )
    revise(tx, [nest_id for (nest_id,) in rows])
    # This also gives it to the right block, if one was replaced meanwhile.
    regrouping.redate_photo(tx, entry.hotel_id, entry.subject_id, entry.taken_at, zone)
    _absorb(tx, entry.hotel_id, newcomers)
    if parts:
        read_again(tx, "module_id = ? AND layout_id IS NULL", entry.hotel_id)


def _refuse_second_copy(tx: Tx, entry: Entry) -> None:
    if tx.value(
        """SELECT count(*) FROM captures c JOIN binned_captures b USING (module_id, digest)
           WHERE entry_id = ? AND c.id > b.id AND c.received_at >= ?
               AND (NOT c.by_camera OR c.sent_name = b.sent_name)""",
        entry.id,
        entry.deleted_at,
    ):
        raise Conflict("This photo was added again; delete that copy first")


def _return_files(tx: Tx, tables: Tables, entry: Entry) -> None:
    """Give the photos free names. One is missing until its file is back, if that has left."""
    own = f"FROM binned_captures WHERE entry_id = {entry.id}"
    tx.run(
        f"""UPDATE binned_captures SET file = 'missing' WHERE entry_id = {entry.id}
            AND file = 'stored' AND {BIN_NAME} NOT IN (SELECT bin_name FROM bin_moves)"""
    )
    tx.run(f"DELETE FROM bin_moves WHERE bin_name IN (SELECT {BIN_NAME} {own})")
    in_use = """SELECT filename FROM captures UNION ALL SELECT filename FROM bin_moves
                UNION ALL SELECT filename FROM photo_trash"""
    clashes = tx.rows(f"SELECT filename {own} AND file != 'stored' AND filename IN ({in_use})")
    if not clashes:
        return
    taken = {name for (name,) in tx.rows(f"{in_use} UNION ALL SELECT filename {own}")}
    renamed = {}
    for (old,) in clashes:
        renamed[old] = next(n for at in count(1) if (n := names.numbered(old, at)) not in taken)
        taken.add(renamed[old])
    for twin, column in tables.twins_with(entry.id, "filename", "image", "photo"):
        tx.run(
            f"""UPDATE {twin} SET {column} = new_name
                FROM (SELECT unnest(?) AS old_name, unnest(?) AS new_name)
                WHERE {column} = old_name AND entry_id = ?""",
            *(list(renamed), list(renamed.values()), entry.id),
        )
    if entry.kind == "photo":
        tx.run(
            "UPDATE edits SET photo = ? WHERE module_id = ? AND photo = ? AND made_at <= ?",
            *(renamed[entry.name], entry.hotel_id, entry.name, entry.deleted_at),
        )


def _return_part(tx: Tx, tables: Tables, part: Entry) -> list[int]:
    """Gives the nests that had taken its holes' numbers."""
    newcomers = _make_room(tx, part)
    # Its holes are in doubt until a photo that found them is back.
    tx.run(
        "UPDATE binned_nests SET standing = 'doubted' WHERE entry_id = ? AND standing != 'added'",
        part.id,
    )
    # While it was away, the part before it counted as replaced by the one after it.
    tx.run(
        """DELETE FROM layout_events WHERE list_has_all(
               (SELECT list(other_id) FROM binned_layout_events WHERE entry_id = $1),
               [layout_id, other_id]) AND other_id IS NOT NULL
           AND happened_at IN (SELECT happened_at FROM binned_layout_events WHERE entry_id = $1)""",
        part.id,
    )
    _pass_on(tx, tables, part)
    tables.bring_back(part.id)
    return newcomers


def _follow_merges(tx: Tx, tables: Tables, entry: Entry) -> None:
    """If its part was merged into another, the owner's word follows, and the photo is read anew."""
    for twin, column in tables.twins_with(entry.id, "nest_id"):
        tx.run(
            f"""UPDATE {twin} SET {column} = new_id FROM nest_merges
                WHERE entry_id = ? AND {column} = old_id""",
            entry.id,
        )
    sql = "SELECT count(*) FROM layouts WHERE list_contains(?, id)"
    if tx.value(sql, entry.layout_ids) < len(entry.layout_ids):
        for table in ("analyses", "further_layouts", "detections"):
            tx.run(f"DELETE FROM binned_{table} WHERE entry_id = ?", entry.id)
        tx.run("UPDATE binned_captures SET unread = true WHERE entry_id = ?", entry.id)


# The table of the things that a column names.
_NAMED_IN = {
    "capture_id": "captures",
    "nest_id": "nests",
    "layout_id": "layouts",
    "other_id": "layouts",
}


def _pass_on(tx: Tx, tables: Tables, entry: Entry) -> None:
    """A row that also names something else in the bin waits for that, or goes if that is gone."""
    for twin, column in tables.twins_with(entry.id, *_NAMED_IN):
        table = _NAMED_IN[column]
        tx.run(
            f"""UPDATE {twin} t SET entry_id = other.entry_id FROM binned_{table} other
                WHERE t.entry_id = ? AND t.{column} = other.id""",
            entry.id,
        )
        tx.run(
            f"""DELETE FROM {twin} WHERE entry_id = $1 AND {column} NOT IN (
                    SELECT id FROM {table} UNION ALL SELECT id FROM binned_{table})""",
            entry.id,
        )


def _make_room(tx: Tx, entry: Entry) -> list[int]:
    """Move the hotel's holes up past those of the entry, from the first clash on. Gives them."""
    _join_reported(tx, entry)
    moved: set[int] = set()
    for column, series in (("hole_number", "module_id"), ("nest_index", "bee_type")):
        returning = f"(FROM binned_nest_names WHERE entry_id = {entry.id})"
        for name, first, step in tx.rows(
            f"""SELECT {series}, min({column}) FILTER (is_taken) AS first, max({column}) + 1 - first
                FROM (SELECT *, (module_id, {series}, {column}) IN (
                    SELECT (module_id, {series}, {column}) FROM nest_names) AS is_taken
                    FROM {returning} WHERE {column} IS NOT NULL)
                GROUP BY 1 HAVING first IS NOT NULL"""
        ):
            shift = f"""SET {column} = {column} + $1
                        WHERE module_id = $2 AND {series} = $3 AND {column} >= $4"""
            params = step, entry.hotel_id, name, first
            tx.run(f"UPDATE nests {shift}", *params)
            rows = tx.rows(f"UPDATE nest_names {shift} RETURNING nest_id", *params)
            moved |= {nest_id for (nest_id,) in rows}
    return sorted(moved)


def _join_reported(tx: Tx, entry: Entry) -> None:
    """A nest that only a client has reported meanwhile is the returning hole of its name."""
    for old_id, new_id in tx.rows(
        """SELECT n.id, b.nest_id FROM nests n
           JOIN binned_nest_names b USING (module_id, bee_type, nest_index)
           WHERE entry_id = ? AND layout_id IS NULL""",
        entry.id,
    ):
        tx.run("UPDATE reported_progress SET nest_id = ? WHERE nest_id = ?", new_id, old_id)
        tx.run("DELETE FROM nest_names WHERE nest_id = ?", old_id)
        tx.run("DELETE FROM nests WHERE id = ?", old_id)
        tx.run("INSERT INTO nest_merges VALUES (?, ?)", old_id, new_id)


def _absorb(tx: Tx, hotel_id: str, newcomers: list[int]) -> None:
    """Photos that came meanwhile may have founded the same block again. Then it is one again.

    A part stays apart if someone said that it is another.
    """
    rows = tx.rows(
        f"""SELECT DISTINCT layout_id FROM nests WHERE id IN {id_list(newcomers)}
            AND layout_id IS NOT NULL AND layout_id NOT IN (
                SELECT p.layout_id FROM placements p JOIN photo_answers USING (capture_id)
                WHERE shows IN ('new_part', 'replacement')) ORDER BY 1"""
    )
    for (layout_id,) in rows:
        layouts = {layout.id: layout for layout in load_layouts(tx, hotel_id)}
        older = [layout for layout in layouts.values() if layout.id < rows[0][0]]
        older.sort(key=lambda layout: layout.last_at, reverse=True)
        new = layouts[layout_id]
        passing = f"nest_id IN {id_list(nest.id for nest in new.nests)}"
        spare = tx.rows(f"SELECT bee_type, nest_index FROM nest_names WHERE {passing}")
        with suppress(Conflict):  # It is another block.
            regrouping.merge(tx, hotel_id, new, older)
            tx.run(
                "DELETE FROM nest_names WHERE module_id = ? AND bee_type || nest_index IN ?",
                hotel_id,
                [f"{bee_type}{index}" for bee_type, index in spare],
            )
