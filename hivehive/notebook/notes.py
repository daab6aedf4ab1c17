"""The slip box: maps, their notes in a tree, links between notes, and export and import."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC
from html import escape
from pathlib import PurePath
from typing import Any, NamedTuple

from msgspec import Struct

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Invalid, TooLarge
from hivehive.core.wording import Message
from hivehive.notebook import markdown
from hivehive.notebook.subjects import (
    NOTES,
    NoteSubject,
    subject_contains,
    subjects_of,
    tie_to_broods,
)
from hivehive.records.columns import Column, OnDelete, Type
from hivehive.records.core_plugin import AUTHOR
from hivehive.records.models import NoOptions, Operation, Plugin, RecordModel
from hivehive.records.queries import any_of
from hivehive.records.records import RecordChange, Records
from hivehive.records.schema import Condition, Row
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
    "module_id": Subject("module", "subjects", "id"),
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
        Column("brood_record_id", Type.INTEGER, internal=True),
        AUTHOR,
    ],
    table=NOTES,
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
            raise Invalid(
                Message(
                    "Field '{field}' is not valid: there is no such {word}.",
                    field=name,
                    word=subject.word,
                )
            )
    if len(modules) > 1:
        raise Invalid("A note's nest and photo must belong to its module.")
    if modules:
        change.row["module_id"] = modules.pop()
    if change.old and change.touches("nest_id", "capture_id"):
        change.row["brood_record_id"] = None


@note.after(Operation.CREATE, Operation.UPDATE)
def attach_to_brood(change: RecordChange) -> None:
    if change.row["nest_id"]:
        tie_to_broods(change.records.tx, change.records.local_now.tzinfo or UTC)


@note.instead_of_search
def by_text_or_subject(word: str) -> Condition:
    return any_of([note.text_contains(word), subject_contains(word)])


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
        raise Invalid(Message("Notes nest at most {limit} levels deep.", limit=MAX_TREE_DEPTH))


def follow_merged_nests(tx: Tx) -> None:
    """Notes on a nest that was merged away go to the nest that has taken its place."""
    tx.run(f"UPDATE {note.table} SET nest_id = new_id FROM nest_merges WHERE nest_id = old_id")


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


MAX_EXPORT_BYTES = 8 * 1024 * 1024

_COPY = " (copy)"
_FRONT_MATTER = re.compile(r"---\n(\w+:.*?)\n(?:---|\.\.\.)(?:\n|\Z)", re.DOTALL)
_PAGE = """<!doctype html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>body {{ font: 1rem/1.6 system-ui; max-width: 42rem; margin: auto; padding: 1rem }}</style>
<h1>{title}</h1>
<p><small>{byline}</small></p>
{body}"""


class ExportedFile(Struct):
    filename: str
    content_type: str
    content: str


class ExportOptions(Struct):
    map_id: int | None = None


class MarkdownFile(Struct):
    """Or send the file itself as text/markdown, with the other fields in the query."""

    content: str
    filename: str = ""
    map_id: int | None = None
    parent_id: int | None = None


@note.action("read", "Export as HTML", gives=ExportedFile)
def export_html(records: Records, row: Row, _: NoOptions) -> ExportedFile:
    """The note as a page of its own."""
    page = _PAGE.format(
        title=escape(row["title"]),
        byline=escape(_byline(row, subjects_of(records.db, [row["id"]]))),
        body=markdown.render(row["content"] or ""),
    )
    name = re.sub(r"\W+", "-", row["title"].lower()).strip("-")[:60] or "note"
    return ExportedFile(f"{name}.html", "text/html", page)


@note.action("read", "Duplicate note", needs=Operation.CREATE)
def duplicate(records: Records, row: Row, _: NoOptions) -> Row:
    """A copy beside the note, without its children and links."""
    values = {name: row[name] for name in ("content", "parent_id", "map_id", "brood_record_id")}
    room = (note.columns["title"].length_limit or 0) - len(_COPY)
    for name, subject in SUBJECTS.items():
        if row[name] and subject.module_of(records.db, row[name]):
            values[name] = row[name]
    return records.create(note, values | {"title": row["title"][:room] + _COPY})


@note.action("list", "Export all notes", takes=ExportOptions, gives=ExportedFile)
def export_all(records: Records, _: Row, options: ExportOptions) -> ExportedFile:
    """Every note, or those of one map, as one Markdown file in the order of the tree."""
    maps = records.find(note_map)
    if options.map_id is not None:
        maps = [records.get(note_map, note_map.column("id").operand(options.map_id))]
    sql = f"""SELECT sum(strlen(concat(title, content, path))) FROM {note.table}
              WHERE map_id = coalesce(?, map_id)"""
    if (records.db.value(sql, options.map_id) or 0) > MAX_EXPORT_BYTES:
        raise TooLarge(
            Message(
                "These notes exceed {limit} MB; export one map at a time, or page through "
                "/api/v1/note.",
                limit=MAX_EXPORT_BYTES >> 20,
            )
        )
    blocks = (block for row in maps for block in _blocks_of_map(records, row) if block)
    filename = f"notes-{records.local_now:%Y-%m-%d}.md"
    # Joined as bytes, because one emoji makes Python keep four bytes for every letter of a text.
    content = b"\n\n".join(block.encode() for block in blocks) + b"\n"
    return ExportedFile(filename, "text/markdown", content.decode())


@note.action(
    "create",
    "Import from Markdown file",
    needs=Operation.CREATE,
    takes=MarkdownFile,
    gives=dict[str, Any],
    file_field="content",
)
def import_md(records: Records, _: Row, file: MarkdownFile) -> Row:
    """Read a title and content for the form. With a `map_id`, store them as a note as well."""
    title, content = _title_and_content(file)
    draft = {"title": title[: note.columns["title"].length_limit], "content": content}
    if file.map_id is None:
        return {name: note.column(name).accept(value) for name, value in draft.items()}
    values = note.accept_new(draft | {"map_id": file.map_id, "parent_id": file.parent_id})
    return note.shown(records.create(note, values))


def _title_and_content(file: MarkdownFile) -> tuple[str, str]:
    """The title comes from the front matter, a first heading, the file's name or its first line."""
    text = re.sub(r"\r\n?", "\n", file.content.removeprefix("\ufeff")).lstrip("\n").rstrip()
    if not text:
        raise Invalid("The file is empty.")
    title = ""
    if front_matter := _FRONT_MATTER.match(text):
        text = text[front_matter.end() :].lstrip("\n")
        named = re.search(r"^title:(.*)", front_matter[1], re.MULTILINE)
        title = named[1].strip().strip("\"'") if named else ""
    first_line, _, rest = text.partition("\n")
    if not title and (heading := re.match(r"\s*#\s(.*)", first_line)):
        title, text = heading[1].strip(), rest.lstrip("\n")
    return title or PurePath(file.filename).stem.strip() or first_line.strip("# "), text


def _blocks_of_map(records: Records, map_row: Row) -> Iterator[str | None]:
    children: defaultdict[int | None, list[Row]] = defaultdict(list)
    for row in sorted(records.find(note, map_id=map_row["id"]), key=lambda r: r["note_order"]):
        children[row["parent_id"]].append(row)
    links: defaultdict[int, list[str]] = defaultdict(list)
    for source, label, title in records.db.rows(
        f"""SELECT from_note_id, label, title FROM {link.table} l
            JOIN {note.table} n ON n.id = to_note_id ORDER BY l.id"""
    ):
        links[source].append(f"- {label or 'See'}: {title}")

    subjects = subjects_of(records.db, [row["id"] for rows in children.values() for row in rows])
    yield from (f"# {map_row['name']}", map_row["description"])
    # No recursive inner function, whose reference to itself would keep all these notes in memory.
    to_write = children[None][::-1]
    while to_write:
        row = to_write.pop()
        yield f"{'#' * min(6, depth_of(row['path']) + 1)} {row['title']}"
        yield from (f"*{_byline(row, subjects)}*", row["content"], "\n".join(links[row["id"]]))
        to_write += reversed(children[row["id"]])


def _byline(row: Row, subjects: dict[int, NoteSubject]) -> str:
    parts = (row["author"], f"{row['created_at']:%Y-%m-%d %H:%M} UTC", *subjects[row["id"]].words())
    return ", ".join(filter(None, parts))


PLUGIN = Plugin("slip_box", "Slipbox", (note_map, note, link))
