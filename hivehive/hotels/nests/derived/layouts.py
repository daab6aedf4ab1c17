"""A module's layouts and their nests: loading them, and fitting them to the photos that remain."""

from collections.abc import Sequence
from datetime import date

from hivehive.core.db import Db, Tx
from hivehive.hotels.nests.derived.changes import id_list, revise
from hivehive.hotels.nests.matching.known import Layout, Nest
from hivehive.hotels.nests.matching.pattern import Pattern
from hivehive.hotels.nests.matching.poses import Discs, Pose
from hivehive.hotels.nests.matching.surface import Surface
from hivehive.hotels.nests.terms import Capture

_TABLES_OF_NEST = (
    "detections",
    "nest_changes",
    "nest_corrections",
    "nest_names",
    "reported_progress",
)


def load_layouts(db: Db, module_id: str) -> list[Layout]:
    rows = db.dicts("SELECT * EXCLUDE module_id FROM layouts WHERE module_id = ?", module_id)
    for row in rows:
        row["nests"] = nests = load_nests(db, row["id"])
        row["pattern"] = Pattern(Discs.of([nest.circle for nest in nests]))
        row["pose"] = Pose.from_bytes(row["pose"])
        row["surface"] = Surface.from_bytes(row["surface"])
    return [Layout(**row) for row in rows]


def load_nests(db: Db, layout_id: int) -> list[Nest]:
    return db.all(
        Nest,
        """SELECT id, bee_type, nest_index, x, y, radius, standing, found_at, removed, open_look,
               open_look_at, first_state, status
           FROM nests LEFT JOIN nest_states ON nest_id = id WHERE layout_id = ? ORDER BY id""",
        layout_id,
    )


def found_layout(tx: Tx, capture: Capture, pose: Pose, surface: Surface) -> int:
    """Start a layout with this photo, as yet without nests; gives its id."""
    layout_id = tx.next_id("layout_ids")
    # The owner may have said when a block was replaced; a new one keeps to its side of that.
    sql = """SELECT max(replaced_at) FILTER (replaced_at <= $2),
                 min(replaced_at) FILTER (replaced_at > $2)
             FROM layouts WHERE module_id = $1"""
    installed_at, replaced_at = tx.rows(sql, capture.module_id, capture.taken_at)[0]
    row = {
        "id": layout_id,
        "module_id": capture.module_id,
        "pose": pose.to_bytes(),
        "surface": surface.to_bytes(),
        "installed_at": installed_at,
        "replaced_at": replaced_at,
    }
    times = dict.fromkeys(("first_at", "last_at", "surface_at"), capture.taken_at)
    tx.insert("layouts", row | times)
    return layout_id


def remove_layouts(tx: Tx, layout_ids: Sequence[int]) -> None:
    """Delete them with their nests. Their photos then wait to be read again."""
    which = id_list(layout_ids)
    remove_nests(
        tx, [row[0] for row in tx.rows(f"SELECT id FROM nests WHERE layout_id IN {which}")]
    )
    tx.run(f"DELETE FROM strays WHERE layout_id IN {which}")
    tx.run(f"DELETE FROM layouts WHERE id IN {which}")
    tx.run(
        f"""UPDATE analyses SET layout_id = NULL, pose = NULL, stale = true
            WHERE layout_id IN {which}"""
    )


def remove_nests(tx: Tx, nest_ids: Sequence[int]) -> None:
    for table in _TABLES_OF_NEST:
        tx.run(f"DELETE FROM {table} WHERE nest_id IN {id_list(nest_ids)}")
    tx.run(f"DELETE FROM nests WHERE id IN {id_list(nest_ids)}")


def drop_sightings(tx: Tx, module_id: str, capture_ids: Sequence[int]) -> None:
    """Take back all that these photos showed, once their analyses name no layout."""
    which = f"capture_id IN {id_list(capture_ids)}"
    sql = f"SELECT nest_id, min(day) FROM detections WHERE {which} GROUP BY nest_id"
    first_days: dict[int, date] = dict(tx.rows(sql))
    tx.run(f"DELETE FROM detections WHERE {which}")
    tx.run(f"DELETE FROM strays WHERE {which}")
    tx.run(
        f"""UPDATE nests SET standing = 'doubted'
            WHERE id IN {id_list(first_days)} AND standing != 'added'
            AND id NOT IN (SELECT nest_id FROM detections WHERE found)"""
    )
    revise(tx, first_days, min(first_days.values(), default=date.min))
    fit_to_photos(tx, module_id)


def fit_to_photos(tx: Tx, module_id: str) -> None:
    """After photos have left: narrow each layout's time to those that remain, or delete it.

    Photos that are not good keep it too, if its holes were found or marked in them: a stricter
    model must not cost the nests their names.
    """
    spans = tx.rows(
        """SELECT l.id, min(taken_at), max(taken_at)
           FROM layouts l LEFT JOIN analyses a ON a.layout_id = l.id AND a.quality = 'good'
           WHERE l.module_id = ? GROUP BY l.id""",
        module_id,
    )
    for layout_id, first_at, last_at in spans:
        if first_at:
            sql = "UPDATE layouts SET first_at = ?, last_at = ? WHERE id = ?"
            tx.run(sql, first_at, last_at, layout_id)
        elif not tx.value(
            """SELECT count(*) FROM detections JOIN nests ON id = nest_id
               WHERE (found OR standing = 'added') AND layout_id = ?""",
            layout_id,
        ):
            remove_layouts(tx, [layout_id])
