"""The slip box: the models of notes, and the actions that copy, export and import them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from pathlib import PurePath
from typing import Any

from msgspec import Struct

from hivehive.core.errors import Invalid, TooLarge
from hivehive.notebook import markdown
from hivehive.notebook.notes import SUBJECTS, depth_of, link, note, note_map
from hivehive.records.models import NoOptions, Operation, Plugin
from hivehive.records.records import Records
from hivehive.records.schema import Row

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
def export_html(_: Records, row: Row, __: NoOptions) -> ExportedFile:
    """The note as a page of its own."""
    page = _PAGE.format(
        title=escape(row["title"]),
        byline=escape(_byline(row)),
        body=markdown.render(row["content"] or ""),
    )
    name = re.sub(r"\W+", "-", row["title"].lower()).strip("-")[:60] or "note"
    return ExportedFile(f"{name}.html", "text/html", page)


@note.action("read", "Duplicate note", needs=Operation.CREATE)
def duplicate(records: Records, row: Row, _: NoOptions) -> Row:
    """A copy beside the note, without its children and links."""
    values = {name: row[name] for name in ("content", "parent_id", "map_id")}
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
            f"These notes exceed {MAX_EXPORT_BYTES >> 20} MB; export one map at a time, or page "
            "through /api/v1/note."
        )
    blocks = (block for row in maps for block in _blocks_of_map(records, row) if block)
    filename = f"notes-{records.local_now:%Y-%m-%d}.md"
    return ExportedFile(filename, "text/markdown", "\n\n".join(blocks) + "\n")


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

    def blocks_below(parent_id: int | None) -> Iterator[str | None]:
        for row in children[parent_id]:
            yield f"{'#' * min(6, depth_of(row['path']) + 1)} {row['title']}"
            yield from (f"*{_byline(row)}*", row["content"], "\n".join(links[row["id"]]))
            yield from blocks_below(row["id"])

    yield from (f"# {map_row['name']}", map_row["description"], *blocks_below(None))


def _byline(row: Row) -> str:
    subjects = (f"{s.word} {row[name]}" for name, s in SUBJECTS.items() if row[name])
    parts = (row["author"], f"{row['created_at']:%Y-%m-%d %H:%M} UTC", *subjects)
    return ", ".join(filter(None, parts))


PLUGIN = Plugin("slip_box", "Slipbox", (note_map, note, link))
