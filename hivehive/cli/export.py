"""Writing the data as CSV or Parquet."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar, get_args

import msgspec

from hivehive.cli.commands import Commands
from hivehive.core.errors import Conflict, Invalid
from hivehive.core.files import make_directory, replacing
from hivehive.settings import Settings
from hivehive.station.export.columns import TableName

if TYPE_CHECKING:
    from hivehive.station.export.exports import Exports

Query = TypeVar("Query", bound=msgspec.Struct)

_FILTERS = ("device", "metric", "start", "end", "year", "semicolons", "since")


def register(commands: Commands) -> None:
    parser = commands.add("export", "write the data as CSV or Parquet, also while serving", export)
    parser.add_argument("what", choices=[*get_args(TableName), "parquet"])
    parser.add_argument(
        "target",
        nargs="?",
        type=Path,
        metavar="TARGET",
        help="the CSV file (default: standard output), or the folder for parquet",
    )
    parser.add_argument("--force", action="store_true", help="overwrite the CSV file if it exists")
    parser.add_argument("--device", metavar="ID", help="only this device")
    parser.add_argument("--metric", help="only this metric of the measurements")
    parser.add_argument("--start", metavar="YYYY-MM-DD", help="the first day")
    parser.add_argument("--end", metavar="YYYY-MM-DD", help="the last day")
    parser.add_argument("--year", metavar="YYYY", help="only this year")
    parser.add_argument(
        "--semicolons", action="store_const", const="true", help="and decimal commas: 1,5;2,5"
    )
    parser.add_argument("--since", metavar="YYYY-MM", help="for parquet: the first month")


async def export(arguments: argparse.Namespace, settings: Settings) -> None:
    given = {name: value for name in _FILTERS if (value := getattr(arguments, name))}
    if arguments.what == "parquet":
        await _parquet(arguments.target, given, settings)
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
    from hivehive.station.export.spreadsheet import CsvQuery

    query = _query(CsvQuery, given, table)
    if target:
        _require_free_name(target, overwrite)
    path = f"/api/exports/{table}.csv"
    async with _download(settings, path, given, lambda e: e.csv(table, query)) as chunks:
        if target is None:
            await _copy(chunks, sys.stdout.buffer)
            return
        with replacing(target) as file:
            await _copy(chunks, file)
    print(f"Wrote {target}.")


async def _parquet(target: Path | None, given: dict[str, str], settings: Settings) -> None:
    import zipfile

    from hivehive.station.export.parquet import ParquetQuery

    query = _query(ParquetQuery, given, "parquet")
    if target is None:
        raise Invalid("Name a folder for the Parquet files")
    path = "/api/exports/parquet.zip"
    async with _download(settings, path, given, lambda e: e.parquet(query)) as chunks:
        make_directory(target)
        with tempfile.TemporaryFile(dir=target) as packed:
            await _copy(chunks, packed)
            with zipfile.ZipFile(packed) as archive:
                # One by one and whole, since others may be reading the pool meanwhile.
                for name in (names := archive.namelist()):
                    with archive.open(name) as source, replacing(target / name) as file:
                        shutil.copyfileobj(source, file)
    print(f"Wrote {len(names)} Parquet files into {target}.")


def _query(shape: type[Query], given: dict[str, str], what: str) -> Query:
    from hivehive.web.body import decode_texts

    if unfit := given.keys() - set(shape.__struct_fields__):
        raise Invalid(f"--{min(unfit)} does not apply to {what}")
    return decode_texts(given, shape)


def _require_free_name(target: Path, overwrite: bool) -> None:
    if target.exists() and not (overwrite and target.is_file()):
        raise Conflict(f"{target} exists; choose another name, or add --force to overwrite a file")


@asynccontextmanager
async def _download(
    settings: Settings,
    path: str,
    query: dict[str, str],
    make: Callable[["Exports"], AsyncGenerator[bytes]],
) -> AsyncIterator[AsyncGenerator[bytes]]:
    from hivehive.cli.running import require_station, running_server

    require_station(settings.station.folder())
    if server := running_server(settings):
        async with aclosing(server.get(path, query)) as chunks:
            yield chunks
    else:
        from hivehive.app import open_station
        from hivehive.station.backup.damage import explaining_damage

        async with (
            open_station(settings) as station,
            aclosing(make(station.upkeep.exports)) as chunks,
        ):
            with explaining_damage(station.core.folder, settings.backup):
                yield chunks


async def _copy(chunks: AsyncGenerator[bytes], file: IO[Any]) -> None:
    async for chunk in chunks:
        file.write(chunk)
    file.flush()
