"""Maps, their notes in a tree, and links between notes."""

from collections.abc import Mapping
from typing import NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Invalid
from hivehive.records.columns import Column, OnDelete, Type
from hivehive.records.models import Operation, RecordModel
from hivehive.records.records import RecordChange
from hivehive.web.access import Role

MAX_TREE_DEPTH = 16


class Subject(NamedTuple):
    """A kind of thing at the station that a note can be about."""

    word: str
    table: str
    module_column: str

    def module_of(self, db: Db, key: object) -> str | None:
        """None if there is no such thing."""
        found: str | None = db.value(
            f"SELECT {self.module_column} FROM {self.table} WHERE id = ?", key
        )
        return found


SUBJECTS = {
    "module_id": Subject("module", "devices", "id"),
    "nest_id": Subject("nest", "nests", "module_id"),
    "capture_id": Subject("photo", "captures", "module_id"),
}

note_map = RecordModel(
    "map",
    [
        Column("name", Type.TEXT, mandatory=True, unique=True),
        Column("description", Type.TEXTAREA),
    ],
    title_column="name",
    initial=[{"name": "Field notes"}],
)

note = RecordModel(
    "note",
    [
        Column("title", Type.TEXT, mandatory=True),
        Column("content", Type.TEXTAREA),
        Column("parent_id", Type.INTEGER, references="note"),
        Column("map_id", Type.INTEGER, mandatory=True, references="map"),
        Column("path", Type.TEXT, readonly=True),
        Column("note_order", Type.INTEGER, minimum=0, maximum=10**9),
        # What the note is about. These are no references: a note outlives its subject.
        Column("module_id", Type.TEXT),
        Column("nest_id", Type.INTEGER, minimum=1),
        Column("capture_id", Type.INTEGER, minimum=1),
        Column("author", Type.TEXT, readonly=True),
    ],
    title_column="title",
    roles={Operation.CREATE: Role.EDITOR},
)

link = RecordModel(
    "link",
    [
        Column(
            "from_note_id",
            Type.INTEGER,
            mandatory=True,
            references="note",
            on_delete=OnDelete.CASCADE,
        ),
        Column(
            "to_note_id",
            Type.INTEGER,
            mandatory=True,
            references="note",
            on_delete=OnDelete.CASCADE,
        ),
        Column("label", Type.TEXT),
    ],
    title_column="label",
    unique_together=[("from_note_id", "to_note_id")],
)


@link.validator(Operation.CREATE, Operation.UPDATE)
def joins_two_notes(change: RecordChange) -> None:
    if change.row["from_note_id"] == change.row["to_note_id"]:
        raise Invalid("A note cannot be linked to itself.")


@note.before(Operation.CREATE)
def sign(change: RecordChange) -> None:
    change.row["author"] = change.records.caller.username


@note.before(Operation.CREATE, Operation.UPDATE)
def attach_to_subject(change: RecordChange) -> None:
    """A subject must exist when it is named. A nest or a photo brings its module along."""
    if not change.touches(*SUBJECTS):
        return
    modules = set()
    for name, subject in SUBJECTS.items():
        key, is_new = change.row[name], change.touches(name)
        if key is None or (name == "module_id" and not is_new):
            continue
        if module_id := subject.module_of(change.records.db, key):
            modules.add(module_id)
        elif is_new:
            raise Invalid(f"Field '{name}' is not valid: there is no such {subject.word}.")
    if len(modules) > 1:
        raise Invalid("A note's nest and photo must belong to its module.")
    if modules:
        change.row["module_id"] = modules.pop()


@note.before(Operation.CREATE, Operation.UPDATE)
def place_in_tree(change: RecordChange) -> None:
    row, is_moved = change.row, change.touches("parent_id", "map_id")
    if is_moved:
        row["path"] = f"{_path_above(change)}/{row['id']}"
    if row["note_order"] is None or (is_moved and not change.touches("note_order")):
        row["note_order"] = change.records.db.value(
            f"""SELECT least(coalesce(max(note_order) + 1, 0), ?) FROM {note.table}
                WHERE map_id = ? AND parent_id IS NOT DISTINCT FROM ? AND id != ?""",
            note.columns["note_order"].maximum,
            row["map_id"],
            row["parent_id"],
            row["id"],
        )


@note.after(Operation.CREATE, Operation.UPDATE)
def take_descendants_along(change: RecordChange) -> None:
    row, tx = change.row, change.records.tx
    paths = [row["path"]]
    if change.old and change.touches("path"):
        moved = tx.rows(
            f"""UPDATE {note.table} SET path = ? || path[length(?) + 1:], map_id = ?
                WHERE starts_with(path, ? || '/') RETURNING path""",
            row["path"],
            change.old["path"],
            row["map_id"],
            change.old["path"],
        )
        paths += [path for (path,) in moved]
    if max(map(depth_of, paths)) > MAX_TREE_DEPTH:
        raise Invalid(f"Notes nest at most {MAX_TREE_DEPTH} levels deep.")


def follow_nests(tx: Tx, successors: Mapping[int, int]) -> None:
    """Notes on a nest that was merged away go to the nest that has taken its place."""
    tx.run(
        f"""UPDATE {note.table} SET nest_id = new_id
            FROM (SELECT unnest(?) AS old_id, unnest(?) AS new_id) WHERE nest_id = old_id""",
        list(successors),
        list(successors.values()),
    )


def depth_of(path: str) -> int:
    """1 for /maps/3/42."""
    return path.count("/") - 2


def _path_above(change: RecordChange) -> str:
    row = change.row
    if row["parent_id"] is None:
        return f"/maps/{row['map_id']}"
    parent = change.records.get(note, row["parent_id"])
    if change.old and f"{parent['path']}/".startswith(f"{change.old['path']}/"):
        raise Invalid("A note cannot be moved beneath itself.")
    if parent["map_id"] != row["map_id"]:
        raise Invalid("A note lies in the same map as its parent.")
    return str(parent["path"])
