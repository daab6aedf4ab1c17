"""`hivehive import readings` and `import undo`: a logger's or spreadsheet's file."""

import argparse
import asyncio
import json
import re
from pathlib import Path
from typing import get_args

import msgspec

from hivehive.cli.client import connect
from hivehive.cli.commands import Commands
from hivehive.core.clock import iso_seconds
from hivehive.core.errors import HiveError, Invalid, TooLarge
from hivehive.devices.loggers import wire
from hivehive.settings import Settings

# Every other option's flag is its name with hyphens.
_FLAGS_OF_OPTION = {
    "columns": "--metric, --unit or --skip",
    "device": "--device or --new",
    "timeColumn": "--time-column or --time-format",
}


def register(commands: Commands) -> None:
    parser = commands.add("import readings", "load a logger's text file or a workbook", run)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add("--device", help="a device's id or a logger's name; default: what the file tells")
    add("--new", action="store_true", help="add a logger, even if one has this name")
    add("--time-column", metavar="COLUMN", help="a heading or a number; two as Date+Time")
    add("--time-format", metavar="FORMAT", help="in strptime's codes, like %%d.%%m.%%Y %%H:%%M")
    add("--time-zone", metavar="ZONE", help="like Europe/Berlin or UTC+1; default: the station's")
    add("--date-order", choices=get_args(wire.DateOrder), help="for dates like 05/06/2026")
    add("--decimal", choices=get_args(wire.DecimalMark), help="for numbers like 1,013")
    add("--encoding", help="for a file that is not Unicode, like cp1252")
    add("--units", choices=get_args(wire.UnitSystem), help="for columns that name no unit")
    for flag, example in (("metric", "3=temperature_c"), ("unit", "Temp=F")):
        metavar, text = f"COLUMN={flag.upper()}", f"a column's {flag}, like {example}"
        add(f"--{flag}", type=_pair, action="append", default=[], metavar=metavar, help=text)
    add("--skip", action="append", default=[], metavar="COLUMN", help="leave a column out")
    for flag, what in (("air", "air's temperature"), ("wind", "wind's speed"), ("rain", "rain")):
        add(f"--{flag}", metavar="COLUMN", help=f"the column with the {what}, or none")
    add(
        "--rain-is", choices=get_args(wire.RainKind), help="amount is the rain since the row before"
    )
    add(
        "--tip-mm", type=float, metavar="MM", help="the rain in one tip of a gauge that counts them"
    )
    add("--stray-rows", choices=get_args(wire.StrayRows), help="for rows years from the others")
    add("--sheet", help="a workbook's sheet; default: the one with the largest table")
    add("--only", metavar="NAME", help="whose rows to take, where the file has several devices")
    add("--forget", action="store_true", help="drop the choices remembered for these headings")
    add("--rename", action="store_true", help="give earlier imports' series their new names")
    add("--dry-run", action="store_true", help="show what would be stored, and store nothing")

    parser = commands.add("import undo", "remove the readings that one import added", undo)
    parser.add_argument("number", type=int, nargs="?", help="without it, imports are listed")


async def run(arguments: argparse.Namespace, settings: Settings) -> None:

    content = await asyncio.to_thread(_read, arguments.file)
    options = _options(arguments)
    try:
        async with connect(settings, may_create=True) as station:
            report = await station.ask("POST", wire.PATH, wire.ImportReport, options, content)
    except HiveError as error:
        if option := str(error.details.get("option") or ""):
            flag = _FLAGS_OF_OPTION.get(option) or "--" + re.sub("(?=[A-Z])", "-", option).lower()
            raise HiveError(f"{error.message} (with {flag})") from error
        raise
    print(_described(report, options))


async def undo(arguments: argparse.Namespace, settings: Settings) -> None:

    async with connect(settings) as station:
        if arguments.number is None:
            past = await station.ask("GET", wire.PATH, wire.PastImports)
            print("\n".join(map(_listed, past.imports)) or "There is no import to undo.")
            return
        done = await station.ask("DELETE", f"{wire.PATH}/{arguments.number}", wire.Undone)
    gone = "; the logger was left empty, and is removed too" if done.device_removed else ""
    print(f"Values removed from the device {done.device_id}: {done.removed}{gone}")


def _pair(text: str) -> tuple[str, str]:
    column, _, value = text.rpartition("=")
    if not (column and value):
        raise argparse.ArgumentTypeError(f"{text!r} needs a column, then =, then its value")
    return column, value


def _options(arguments: argparse.Namespace) -> wire.ImportOptions:
    given = vars(arguments) | {
        "device": (arguments.device or "").strip()[:100],
        "file_name": "".join(filter(str.isprintable, _text(arguments.file.name))),
        "columns": _column_choices(arguments),
    }
    values = {
        field.encode_name: _text(value) if isinstance(value, str) else value
        for field in msgspec.structs.fields(wire.ImportOptions)
        if (value := given[field.name]) not in (None, "")
    }
    try:
        return msgspec.convert(values, wire.ImportOptions)
    except msgspec.ValidationError as error:
        raise Invalid(str(error)) from None


def _text(argument: str) -> str:
    """In an ASCII locale, Python leaves the other letters of an argument undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _column_choices(arguments: argparse.Namespace) -> str | None:
    choices: dict[str, dict[str, object]] = {column: {"skip": True} for column in arguments.skip}
    for field in ("metric", "unit"):
        for column, value in getattr(arguments, field):
            choices.setdefault(column, {})[field] = value
    return json.dumps(choices, ensure_ascii=False) if choices else None


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(wire.MAX_FILE_BYTES + 1)
    if len(content) > wire.MAX_FILE_BYTES:
        raise TooLarge(f"{path} is larger than {wire.MAX_FILE_BYTES >> 20} MB; import it in parts")
    return content


def _described(report: wire.ImportReport, options: wire.ImportOptions) -> str:
    lines = [f"{report.rows} rows, from {iso_seconds(report.first)} to {iso_seconds(report.last)}"]
    lines += [f"  {c.heading!r} as {c.metric}: {c.values} values" for c in report.columns]
    lines += [f"Note: {note}." for note in report.notes]
    for move in report.renamings:
        if options.rename:
            lines.append(
                f"{'To rename' if options.dry_run else 'Renamed'}: {move.old} to {move.new}"
            )
        else:
            lines.append(f"The earlier series {move.old} stays; --rename makes it {move.new}.")
    if report.is_new_device:
        lines.append(
            f"{report.device_name!r} is a new logger. To make it a hotel's weather, choose that "
            "hotel on the logger's page."
        )
    if report.import_id:
        lines.append(f"To undo this: hivehive import undo {report.import_id}")
    verb = "to store" if options.dry_run else "stored"
    known = f"; already there: {report.duplicates}" if report.duplicates else ""
    lines.append(f"Values {verb} for the device {report.device_id}: {report.stored}{known}")
    return "\n".join(lines)


def _listed(past: wire.PastImport) -> str:
    source = f" from {past.file_name!r}" if past.file_name else ""
    when = iso_seconds(past.imported_at)
    return f"{past.id:>4}  {when}  {past.device_id}: {past.stored} values{source}"
