"""A hotel's parts and nests: making, naming, loading and deleting them, and a part's life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from hivehive.core.db import Db, Tx
from hivehive.hotels.bin.entries import keep_parts
from hivehive.hotels.history.changes import id_list, revise
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose
from hivehive.hotels.matching.layout import Layout, LifeEvent, Nest
from hivehive.hotels.matching.surface import Surface
from hivehive.hotels.photos.captures import Capture, read_again
from hivehive.hotels.terms import Standing
from hivehive.vision.holes import BEE_TYPES, BeeType, Circle
from hivehive.vision.sizes import label_holes, size_classes

# What a new hole, or another reference picture of one, sets waiting to be read again.
MAX_PHOTOS_READ_AGAIN = 2000

_TABLES_OF_NEST = (
    "detections",
    "nest_changes",
    "nest_corrections",
    "brood_records",
    "nest_names",
    "reported_progress",
)


def fingerprint(db: Db, capture: Capture) -> int:
    """A hash of all that a photo is read against, to tell whether any of it has changed since."""
    return hash(
        db.rows(
            """SELECT (SELECT sum(hash(l)) FROM layouts l WHERE module_id = $1),
                   (SELECT sum(hash(n)) FROM nests n WHERE module_id = $1),
                   (SELECT sum(hash(e)) FROM layout_events e WHERE module_id = $1),
                   (SELECT sum(hash(a)) FROM analyses a WHERE capture_id = $2),
                   (SELECT sum(hash(a)) FROM photo_answers a WHERE capture_id = $2)""",
            capture.module_id,
            capture.id,
        )[0]
    )


def load_layouts(db: Db, module_id: str) -> list[Layout]:
    rows = db.dicts(
        "SELECT * EXCLUDE (module_id, name) FROM layouts WHERE module_id = ?", module_id
    )
    for row in rows:
        row["nests"] = nests = load_nests(db, row["id"])
        row["pattern"] = Pattern(Discs.of([nest.circle for nest in nests]))
        row["life"] = life_of(db, row["id"])
        row["pose"] = Pose.from_bytes(row["pose"])
        row["surface"] = Surface.from_bytes(row["surface"])
    return [Layout(**row) for row in rows]


def load_nests(db: Db, layout_id: int) -> list[Nest]:
    return db.all(
        Nest,
        """SELECT id, bee_type, nest_index, x, y, radius, standing, found_at, removed, reference,
               reference_at, first_state, status
           FROM nests LEFT JOIN nest_states ON nest_id = id WHERE layout_id = ? ORDER BY id""",
        layout_id,
    )


def life_of(db: Db, layout_id: int) -> list[LifeEvent]:
    sql = "SELECT happened_at, event, other_id FROM layout_events WHERE layout_id = ? ORDER BY ALL"
    return [LifeEvent(*row) for row in db.rows(sql, layout_id)]


def note_event(tx: Tx, module_id: str, layout_id: int, event: LifeEvent) -> None:
    tx.run("INSERT INTO layout_events VALUES (?, ?, ?, ?, ?)", module_id, layout_id, *event)


def note_replacement(tx: Tx, module_id: str, old_id: int, new_id: int, at: datetime) -> None:
    note_event(tx, module_id, old_id, LifeEvent(at, "taken_down", new_id))
    note_event(tx, module_id, new_id, LifeEvent(at, "hung", old_id))


def after_life(db: Db, layout_id: int, at: datetime) -> datetime:
    """That moment, or the first after the part's latest event, so that a new one has the say."""
    return max([at, *(event.at + timedelta(microseconds=1) for event in life_of(db, layout_id))])


def found_layout(tx: Tx, capture: Capture, pose: Pose, surface: Surface) -> int:
    """Start a part with this photo, as yet without nests; gives its id."""
    layout_id = tx.next_id("layout_ids")
    row = {
        "id": layout_id,
        "module_id": capture.module_id,
        "pose": pose.to_bytes(),
        "surface": surface.to_bytes(),
    }
    times = dict.fromkeys(("first_at", "last_at", "surface_at"), capture.taken_at)
    tx.insert("layouts", row | times)
    return layout_id


def poses_of(db: Db, capture_id: int) -> dict[int, Pose]:
    """By the id of each part that a photo shows."""
    sql = "SELECT layout_id, pose FROM placements WHERE capture_id = ? AND pose IS NOT NULL"
    return {layout_id: Pose.from_bytes(pose) for layout_id, pose in db.rows(sql, capture_id)}


def photos_of(layout_ids: Sequence[int]) -> str:
    """A condition on `capture_id`: the photo shows one of these parts."""
    which = id_list(layout_ids)
    return f"capture_id IN (SELECT capture_id FROM placements WHERE layout_id IN {which})"


def remove_layouts(tx: Tx, layout_ids: Sequence[int]) -> None:
    """Delete them with their nests. Their photos then wait to be read again."""
    keep_parts(tx, layout_ids)
    which = id_list(layout_ids)
    remove_nests(
        tx, [row[0] for row in tx.rows(f"SELECT id FROM nests WHERE layout_id IN {which}")]
    )
    for layout_id in layout_ids:
        _remove_life(tx, layout_id)
    read_again(tx, photos_of(layout_ids))
    tx.run(f"DELETE FROM layouts WHERE id IN {which}")
    for table in ("hole_candidates", "further_layouts"):
        tx.run(f"DELETE FROM {table} WHERE layout_id IN {which}")
    tx.run(f"UPDATE analyses SET layout_id = NULL, pose = NULL WHERE layout_id IN {which}")


def _remove_life(tx: Tx, layout_id: int) -> None:
    """The part that it replaced hangs again, until the one that replaced it in turn."""
    module_id = tx.value("SELECT module_id FROM layouts WHERE id = ?", layout_id)
    life = life_of(tx, layout_id)
    tx.run("DELETE FROM layout_events WHERE ? IN (layout_id, other_id)", layout_id)
    for came, went in pairwise(life):
        before, after = came.other_id, went.other_id
        if came.event == "hung" and before and after and before != after:
            note_replacement(tx, module_id, before, after, went.at)


def remove_nests(tx: Tx, nest_ids: Sequence[int]) -> None:
    tx.run(
        f"""INSERT INTO retired_numbers SELECT module_id, max(hole_number) FROM nest_names
            WHERE nest_id IN {id_list(nest_ids)} AND hole_number IS NOT NULL GROUP BY 1"""
    )
    for table in _TABLES_OF_NEST:
        tx.run(f"DELETE FROM {table} WHERE nest_id IN {id_list(nest_ids)}")
    tx.run(f"DELETE FROM nests WHERE id IN {id_list(nest_ids)}")


def drop_readings(tx: Tx, module_id: str, capture_ids: Sequence[int]) -> None:
    """Take back all that these photos showed, once their analyses name no layout."""
    which = f"capture_id IN {id_list(capture_ids)}"
    shown = [n for (n,) in tx.rows(f"SELECT DISTINCT nest_id FROM detections WHERE {which}")]
    drop_references(tx, capture_ids)
    tx.run(f"DELETE FROM detections WHERE {which}")
    for table in ("hole_candidates", "further_layouts", "unplaced_photos"):
        tx.run(f"DELETE FROM {table} WHERE {which}")
    tx.run(
        f"""UPDATE nests SET standing = 'doubted'
            WHERE id IN {id_list(shown)} AND standing != 'added'
            AND id NOT IN (SELECT DISTINCT nest_id FROM detections WHERE found)"""
    )
    revise(tx, shown)
    fit_to_photos(tx, module_id)


def drop_references(tx: Tx, capture_ids: Sequence[int]) -> None:
    """Forget the reference pictures that were cut from these photos.

    The photos that were compared with them are read again, and the earliest give new ones.
    """
    cut = f"""(id, reference_at) IN (
        SELECT (nest_id, taken_at) FROM detections WHERE capture_id IN {id_list(capture_ids)})"""
    sql = f"SELECT layout_id, min(reference_at) FROM nests WHERE {cut} GROUP BY layout_id"
    for layout_id, since in tx.rows(sql):
        later = f"{photos_of([layout_id])} AND taken_at >= ?"
        read_again(tx, f"{later} ORDER BY taken_at LIMIT {MAX_PHOTOS_READ_AGAIN}", since)
    tx.run(f"UPDATE nests SET reference = NULL, reference_at = NULL WHERE {cut}")


def fit_to_photos(tx: Tx, module_id: str) -> None:
    """After photos have left: narrow each layout's time to those that remain, or delete it.

    Photos that are not good keep it too, if its holes were found or marked in them: a stricter
    model must not cost the nests their names.
    """
    spans = tx.rows(
        """SELECT l.id, min(taken_at), max(taken_at)
           FROM layouts l LEFT JOIN placements a ON a.layout_id = l.id AND a.quality = 'good'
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


Name = tuple[BeeType, int]

# Radii whose logarithms differ by less are of one size class.
_SAME_SIZE = 0.16


@dataclass(frozen=True, slots=True)
class NewNest:
    """The circle lies in the layout's plane."""

    circle: Circle
    standing: Standing
    bee_type: BeeType | None = None


def add_nests(
    tx: Tx,
    module_id: str,
    layout_id: int,
    known: Sequence[Nest],
    new: Sequence[NewNest],
    found_at: datetime,
) -> list[int]:
    """Gives their ids. Indexes go on from the highest that the module has had, in reading order.

    A nest that only a client has reported so far becomes the hole of its name.
    """
    circles = [nest.circle for nest in new]
    labels = label_holes(circles)
    classes = _classes_among(known, circles) if known else [label.bee_type for label in labels]
    highest: dict[BeeType, int] = dict(
        tx.rows(
            """SELECT bee_type, max(nest_index) FROM nest_names WHERE module_id = ?
               AND nest_id IN (SELECT id FROM nests WHERE layout_id IS NOT NULL) GROUP BY ALL""",
            module_id,
        )
    )
    names: dict[int, Name] = {}
    for at in sorted(range(len(new)), key=lambda at: labels[at].index):
        bee_type = new[at].bee_type or classes[at]
        highest[bee_type] = highest.get(bee_type, 0) + 1
        names[at] = (bee_type, highest[bee_type])
    id_of = nests_named(tx, module_id, list(names.values()))
    ids = [id_of[names[at]] for at in range(len(new))]
    tx.run(
        """UPDATE nests SET layout_id = ?, found_at = ?,
               x = new.x, y = new.y, radius = new.radius, standing = new.standing,
               hole_number = new.hole_number
           FROM (SELECT unnest(?) AS id, unnest(?) AS x, unnest(?) AS y, unnest(?) AS radius,
               unnest(?) AS standing, unnest(?) AS hole_number) new
           WHERE nests.id = new.id""",
        layout_id,
        found_at,
        ids,
        *([getattr(circle, field) for circle in circles] for field in ("x", "y", "radius")),
        [nest.standing for nest in new],
        _next_numbers(tx, module_id, circles),
    )
    tx.run(
        """UPDATE nest_names SET hole_number = n.hole_number FROM nests n
           WHERE n.id = nest_id AND n.id IN ?""",
        ids,
    )
    return ids


def _next_numbers(tx: Tx, module_id: str, circles: Sequence[Circle]) -> list[int]:
    """A deleted hole's number is not given again. Only a hotel without any hole starts afresh."""
    highest = tx.value("SELECT max(hole_number) FROM nest_names WHERE module_id = ?", module_id)
    if highest:
        sql = "SELECT greatest(max(hole_number), ?) FROM retired_numbers WHERE module_id = ?"
        highest = tx.value(sql, highest, module_id)
    # As holes of one size, they are counted row by row across the whole hotel.
    labels = label_holes([Circle(circle.x, circle.y, 1) for circle in circles])
    return [(highest or 0) + label.index for label in labels]


def nests_named(tx: Tx, module_id: str, names: Sequence[Name]) -> dict[Name, int]:
    """The id behind each of the module's names. Those of `names` that are new get a nest, which
    has no place in a layout yet."""
    sql = "SELECT bee_type, nest_index, nest_id FROM nest_names WHERE module_id = ?"
    id_of = {(bee_type, index): nest_id for bee_type, index, nest_id in tx.rows(sql, module_id)}
    missing = sorted(set(names) - id_of.keys(), key=lambda n: (BEE_TYPES.index(n[0]), n[1]))
    if missing:
        ids = sorted(
            r[0] for r in tx.rows("SELECT nextval('nest_ids') FROM range(?)", len(missing))
        )
        bee_types, indexes = zip(*missing, strict=True)
        named = {"module_id": [module_id] * len(ids), "bee_type": bee_types, "nest_index": indexes}
        tx.append("nests", {"id": ids, "standing": ["proven"] * len(ids), **named})
        tx.append("nest_names", {"nest_id": ids, **named})
        id_of.update(zip(missing, ids, strict=True))
    return id_of


def move_to_class(tx: Tx, module_id: str, nest_id: int, bee_type: BeeType) -> None:
    """The nest takes the next index of that class, or the one that it once had there."""
    own, highest = tx.rows(
        """SELECT min(nest_index) FILTER (nest_id = ?), coalesce(max(nest_index), 0)
           FROM nest_names WHERE module_id = ? AND bee_type = ?""",
        nest_id,
        module_id,
        bee_type,
    )[0]
    index = own or highest + 1
    if not own:
        name = {"module_id": module_id, "bee_type": bee_type, "nest_index": index}
        tx.insert("nest_names", name | {"nest_id": nest_id})
    tx.run("UPDATE nests SET bee_type = ?, nest_index = ? WHERE id = ?", bee_type, index, nest_id)


def _classes_among(known: Sequence[Nest], circles: Sequence[Circle]) -> list[BeeType]:
    """The class of the nearest nest of like size; else the one that its size suggests."""
    suggested = size_classes([*circles, *(nest.circle for nest in known)])
    classes = []
    for circle, fallback in zip(circles, suggested, strict=False):
        alike = [n for n in known if abs(math.log(n.radius / circle.radius)) < _SAME_SIZE]
        nearest = nearest_nest([nest for nest in alike if not nest.removed], circle)
        classes.append(nearest.bee_type if nearest else fallback)
    return classes


def nearest_nest(nests: Sequence[Nest], circle: Circle) -> Nest | None:
    return min(nests, key=lambda n: math.hypot(n.x - circle.x, n.y - circle.y), default=None)
