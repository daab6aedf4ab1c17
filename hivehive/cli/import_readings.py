"""`hivehive import readings` and `import undo`: a logger's or spreadsheet's file."""

import argparse
import asyncio
from pathlib import Path
from typing import get_args

import msgspec

from hivehive.cli.client import connect
from hivehive.cli.commands import Commands
from hivehive.core.clock import iso_seconds
from hivehive.core.errors import HiveError, TooLarge
from hivehive.devices.loggers import wire
from hivehive.settings import Settings

_FLAG_OF_OPTION = {
    "timeColumn": "--time-column",
    "timeZone": "--time-zone",
    "dateOrder": "--date-order",
    "decimal": "--decimal",
    "encoding": "--encoding",
    "units": "--units",
    "columns": "--metric, --unit or --skip",
    "sheet": "--sheet",
    "only": "--only",
}


def register(commands: Commands) -> None:
    parser = commands.add("import readings", "load a logger's text file or a workbook", run)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add("--device", help="a device's id or a logger's name; default: the file's name")
    add("--time-column", metavar="COLUMN", help="a heading or a number; two as Date+Time")
    add("--time-zone", metavar="ZONE", help="like Europe/Berlin or UTC+1; default: the station's")
    add("--date-order", choices=get_args(wire.DateOrder), help="for dates like 05/06/2026")
    add("--decimal", choices=get_args(wire.DecimalMark), help="for numbers like 1,013")
    add("--encoding", help="for a file that is not Unicode, like cp1252")
    add("--units", choices=get_args(wire.UnitSystem), help="for columns that name no unit")
    for flag, example in (("metric", "3=temperature_c"), ("unit", "Temp=F")):
        metavar, text = f"COLUMN={flag.upper()}", f"a column's {flag}, like {example}"
        add(f"--{flag}", type=_pair, action="append", default=[], metavar=metavar, help=text)
    add("--skip", action="append", default=[], metavar="COLUMN", help="leave a column out")
    add("--sheet", help="a workbook's sheet; default: the one with the largest table")
    add("--only", metavar="NAME", help="whose rows to take, where the file has several devices")
    add("--forget", action="store_true", help="drop the choices remembered for these headings")
    add("--rename", action="store_true", help="give earlier imports' series their new names")
    add("--dry-run", action="store_true", help="show what would be stored, and store nothing")

    parser = commands.add("import undo", "remove the readings that one import added", undo)
    parser.add_argument("number", type=int, nargs="?", help="without it, imports are listed")


async def run(arguments: argparse.Namespace, settings: Settings) -> None:

    content = await asyncio.to_thread(_read, arguments.file)
    same = ("time_column", "time_zone", "date_order", "decimal", "encoding", "units", "sheet")
    options = wire.ImportOptions(
        device=_printable((arguments.device or "").strip() or arguments.file.stem)[:100],
        file_name=_printable(arguments.file.name),
        columns=_column_choices(arguments),
        **{
            name: getattr(arguments, name)
            for name in (*same, "only", "forget", "rename", "dry_run")
        },
    )
    try:
        async with connect(settings, may_create=True) as station:
            report = await station.ask("POST", wire.PATH, wire.ImportReport, options, content)
    except HiveError as error:
        if flag := _FLAG_OF_OPTION.get(str(error.details.get("option"))):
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


def _printable(name: str) -> str:
    return "".join(filter(str.isprintable, name))


def _column_choices(arguments: argparse.Namespace) -> str | None:
    choices: dict[str, dict[str, object]] = {column: {"skip": True} for column in arguments.skip}
    for field in ("metric", "unit"):
        for column, value in getattr(arguments, field):
            choices.setdefault(column, {})[field] = value
    return msgspec.json.encode(choices).decode() if choices else None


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
