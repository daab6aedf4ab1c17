"""`hivehive import readings`: a logger's or spreadsheet's CSV file."""

import argparse
import asyncio
from pathlib import Path
from typing import get_args

import msgspec

from hivehive.cli.commands import Commands
from hivehive.core.clock import iso_seconds
from hivehive.core.errors import HiveError, TooLarge
from hivehive.sensors.loggers import wire
from hivehive.settings import Settings

_FLAG_OF_OPTION = {
    "timeZone": "--time-zone",
    "dateOrder": "--date-order",
    "decimal": "--decimal",
    "encoding": "--encoding",
}


def register(commands: Commands) -> None:
    parser = commands.add("import readings", "load a logger's or spreadsheet's CSV file", run)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add("--device", help="a device's id or a logger's name; default: the file's name")
    add("--time-zone", metavar="ZONE", help="like Europe/Berlin or UTC+1; default: the station's")
    add("--date-order", choices=get_args(wire.DateOrder), help="for dates like 05/06/2026")
    add("--decimal", choices=get_args(wire.DecimalMark), help="for numbers like 1,013")
    add("--encoding", help="for a file that is not Unicode, like cp1252")
    add("--dry-run", action="store_true", help="show what would be stored, and store nothing")


async def run(arguments: argparse.Namespace, settings: Settings) -> None:
    content = await asyncio.to_thread(_read, arguments.file)
    options = wire.ImportOptions(
        device=((arguments.device or "").strip() or arguments.file.stem)[:100],
        time_zone=arguments.time_zone,
        date_order=arguments.date_order,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        dry_run=arguments.dry_run,
    )
    try:
        report = await _load(content, options, settings)
    except HiveError as error:
        if flag := _FLAG_OF_OPTION.get(str(error.details.get("option"))):
            raise HiveError(f"{error.message} (with {flag})") from error
        raise
    print(_described(report, dry_run=options.dry_run))


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(wire.MAX_FILE_BYTES + 1)
    if len(content) > wire.MAX_FILE_BYTES:
        raise TooLarge(f"{path} is larger than {wire.MAX_FILE_BYTES >> 20} MB; import it in parts")
    return content


async def _load(
    content: bytes, options: wire.ImportOptions, settings: Settings
) -> wire.ImportReport:
    from hivehive.app import open_station
    from hivehive.cli.running import running_server

    if server := running_server(settings):
        query = {name: str(value) for name, value in msgspec.to_builtins(options).items()}
        reply = await server.call("POST", wire.PATH, query, content)
        return msgspec.json.decode(reply, type=wire.ImportReport)
    async with open_station(settings) as station:
        return await station.sensors.importer.load(content, options)


def _described(report: wire.ImportReport, *, dry_run: bool) -> str:
    lines = [f"{report.rows} rows, from {iso_seconds(report.first)} to {iso_seconds(report.last)}"]
    lines += [f"  {c.heading!r} as {c.metric}: {c.values} values" for c in report.columns]
    lines += [f"Note: {note}." for note in report.notes]
    outcome = f"Values {'to store' if dry_run else 'stored'} for the device {report.device_id}"
    known = f"; already there: {report.duplicates}" if report.duplicates else ""
    return "\n".join([*lines, f"{outcome}: {report.stored}{known}"])
