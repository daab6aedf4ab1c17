"""Writing the data as CSV, Parquet or Camtrap DP."""

import argparse
import shutil
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import get_args

from hivehive.cli import export_camtrap
from hivehive.cli.commands import Commands
from hivehive.cli.downloads import checked_query, open_client, require_free_name
from hivehive.core.errors import Invalid
from hivehive.core.files import make_directory, replacing
from hivehive.reports.export.columns import TableName
from hivehive.settings import Settings

_FILTERS = ("device", "metric", "start", "end", "year", "semicolons", "since")


def register(commands: Commands) -> None:
    parser = commands.add(
        "export", "write the data as CSV, Parquet or Camtrap DP, also while serving", export
    )
    parser.add_argument("what", choices=[*get_args(TableName), "parquet", export_camtrap.NAME])
    parser.add_argument(
        "target",
        nargs="?",
        type=Path,
        metavar="TARGET",
        help="the CSV file (default: standard output), parquet's folder or camtrap-dp's zip",
    )
    parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")
    parser.add_argument("--device", metavar="ID", help="only this device")
    parser.add_argument("--metric", help="only this metric of the measurements")
    parser.add_argument("--start", metavar="YYYY-MM-DD", help="the first day")
    parser.add_argument("--end", metavar="YYYY-MM-DD", help="the last day")
    parser.add_argument("--year", metavar="YYYY", help="only this year")
    parser.add_argument(
        "--semicolons", action="store_const", const="true", help="and decimal commas: 1,5;2,5"
    )
    parser.add_argument("--since", metavar="YYYY-MM", help="for parquet: the first month")
    export_camtrap.add_options(parser)


async def export(arguments: argparse.Namespace, settings: Settings) -> None:
    options = (*_FILTERS, *export_camtrap.OPTIONS)
    given = {name: value for name in options if (value := getattr(arguments, name))}
    if arguments.what == "parquet":
        await _parquet(arguments.target, given, settings)
    elif arguments.what == export_camtrap.NAME:
        await export_camtrap.export_package(
            arguments.target, given, settings, overwrite=arguments.force
        )
    else:
        await _csv(arguments.what, arguments.target, given, settings, overwrite=arguments.force)


async def _csv(
    table: TableName,
    target: Path | None,
    given: dict[str, str],
    settings: Settings,
    *,
    overwrite: bool,
) -> None:
    from hivehive.reports.export.spreadsheet import CsvQuery

    query = checked_query(CsvQuery, given, table)
    if target:
        require_free_name(target, overwrite)
    path = f"/api/exports/{table}.csv"
    async with open_client(settings) as client:
        with replacing(target) if target else nullcontext(sys.stdout.buffer) as file:
            await client.copy(path, given, lambda s: s.results.exports.csv(table, query), file)
    if target:
        print(f"Wrote {target}.")


async def _parquet(target: Path | None, given: dict[str, str], settings: Settings) -> None:
    import zipfile

    from hivehive.reports.export.parquet import ParquetQuery

    query = checked_query(ParquetQuery, given, "parquet")
    if target is None:
        raise Invalid("Name a folder for the Parquet files")
    path = "/api/exports/parquet.zip"
    async with open_client(settings) as client:
        make_directory(target)
        with tempfile.TemporaryFile(dir=target) as packed:
            await client.copy(path, given, lambda s: s.results.exports.parquet(query), packed)
            with zipfile.ZipFile(packed) as archive:
                # One by one and whole, since others may be reading the pool meanwhile.
                for name in (names := archive.namelist()):
                    with archive.open(name) as source, replacing(target / name) as file:
                        shutil.copyfileobj(source, file)
    print(f"Wrote {len(names)} Parquet files into {target}.")
