"""Commands that write the data into files: tables, Camtrap DP, reports and time-lapses."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import get_args

import msgspec

from hivehive.cli.client import connect
from hivehive.cli.commands import Commands, require_free_name
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.files import make_directory, replacing
from hivehive.core.wording import LANGUAGES
from hivehive.reports.tables import TableName
from hivehive.reports.wire import Licence, PackageCheck, PackageQuery
from hivehive.settings import Settings
from hivehive.web.client import Client

_FILTERS = ("device", "metric", "start", "end", "year", "semicolons", "since")
CAMTRAP = "camtrap-dp"
_CAMTRAP_OPTIONS = ("contributor", "organization", "email", "licence", "title", "photos")
LICENCES: tuple[str, ...] = get_args(Licence)
_CAMTRAP_PATH = f"/api/exports/{CAMTRAP}"


def register(commands: Commands) -> None:
    parser = commands.add(
        "export", "write the data as CSV, Parquet or Camtrap DP, also while serving", export
    )
    parser.add_argument("what", choices=[*get_args(TableName), "parquet", CAMTRAP])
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
    _add_camtrap_options(parser)

    parser = commands.add("report", "write a hotel's season as one HTML file", report)
    _add_options(parser, "FILE.html", "the latest with a clear photo")
    parser.add_argument("--language", choices=LANGUAGES, help="default: the station's")
    parser.add_argument(
        "--photos",
        action=argparse.BooleanOptionalAction,
        help="whole photos (default: unless access.private_photos is set)",
    )
    parser.add_argument("--notes", action=argparse.BooleanOptionalAction, help="default: with them")
    parser = commands.add("time-lapse", "write a hotel's photos as an aligned GIF", time_lapse)
    _add_options(parser, "FILE.gif", "all time")


async def export(arguments: argparse.Namespace, settings: Settings) -> None:
    options = (*_FILTERS, *_CAMTRAP_OPTIONS)
    given = {name: value for name in options if (value := getattr(arguments, name))}
    if arguments.what == "parquet":
        await _parquet(arguments.target, given, settings)
    elif arguments.what == CAMTRAP:
        await _camtrap(arguments.target, given, settings, overwrite=arguments.force)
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
    from hivehive.reports.formats import CsvQuery

    _check_options(CsvQuery, given, table)
    if target:
        require_free_name(target, overwrite)
    path = f"/api/exports/{table}.csv"
    async with connect(settings) as station:
        with replacing(target) if target else nullcontext(sys.stdout.buffer) as file:
            await station.download(path, given, file)
    if target:
        print(f"Wrote {target}.")


async def _parquet(target: Path | None, given: dict[str, str], settings: Settings) -> None:
    import zipfile

    from hivehive.reports.formats import ParquetQuery

    _check_options(ParquetQuery, given, "parquet")
    if target is None:
        raise Invalid("Name a folder for the Parquet files")
    path = "/api/exports/parquet.zip"
    async with connect(settings) as station:
        make_directory(target)
        with tempfile.TemporaryFile(dir=target) as packed:
            await station.download(path, given, packed)
            with zipfile.ZipFile(packed) as archive:
                # One by one and whole, since others may be reading the pool meanwhile.
                for name in (names := archive.namelist()):
                    with archive.open(name) as source, replacing(target / name) as file:
                        shutil.copyfileobj(source, file)
    _delete_emptied_months(target, names, given.get("since", ""))
    print(f"Wrote {len(names)} Parquet files into {target}.")


def _delete_emptied_months(pool: Path, written: list[str], since: str) -> None:
    """A month whose rows were all deleted or redated gets no new file, so its old one must go."""
    station, current = Path(written[0]).parts[1], {pool / name for name in written}
    for file in pool.glob(f"*/{station}/month=*/data.parquet"):
        if file.parent.name >= f"month={since}" and file not in current:
            file.unlink()


def _add_camtrap_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(f"for {CAMTRAP}")
    group.add_argument("--contributor", metavar="NAME", help="whom to ask about the data")
    group.add_argument("--organization", metavar="NAME", help="the contributor's")
    group.add_argument("--email", metavar="ADDRESS", help="the contributor's")
    group.add_argument("--licence", "--license", type=str.upper, choices=LICENCES)
    group.add_argument("--title", help="of the data set")
    group.add_argument("--photos", action="store_const", const="true", help="include their files")


async def _camtrap(
    target: Path | None, given: dict[str, str], settings: Settings, *, overwrite: bool
) -> None:
    _check_options(PackageQuery, given, CAMTRAP)
    if target is None:
        raise Invalid("Name a zip file for the package")
    require_free_name(target, overwrite)
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        given = given | dict(_ask_for_missing(given))
    _check_options(PackageQuery, given, CAMTRAP)
    async with connect(settings) as station:
        check = await station.ask("GET", _CAMTRAP_PATH, PackageCheck, given)
        with replacing(target) as file:
            await station.download(f"{_CAMTRAP_PATH}.zip", given, file)
    print(f"Wrote {target}, with {', '.join(check.hotels)}.")
    print(f"Sealings: {check.occurrences}. Taxa that you named: {', '.join(check.taxa) or 'none'}.")
    for warning in _warnings(check):
        print(f"hivehive: {warning}", file=sys.stderr)


def _ask_for_missing(given: dict[str, str]) -> Iterator[tuple[str, str]]:
    if "contributor" not in given and (name := _ask("Contributor's name")):
        yield "contributor", name
    if "licence" not in given:
        while licence := _ask(f"Licence ({', '.join(LICENCES)})").upper():
            if licence in LICENCES:
                yield "licence", licence
                return


def _ask(what: str) -> str:
    try:
        return input(f"{what}, or Enter for none: ").strip()
    except EOFError:
        return ""


def _warnings(check: PackageCheck) -> Iterator[str]:
    if "contributor" in check.missing:
        yield "The contributor is missing, so only the station is named. Add --contributor NAME."
    if "licence" in check.missing:
        yield f"The licence is missing, and GBIF needs one. Add --licence {' or '.join(LICENCES)}."
    for hotel in check.unplaced:
        yield f"{hotel} is left out, as it has no position. Place it on the map."
    for words in check.other_names:
        yield f"“{words}” is no scientific name, so it went into a comment."
    if not check.occurrences:
        yield "No sealing lies between two photos yet, so GBIF would get no record."


def _add_options(parser: argparse.ArgumentParser, file: str, default_year: str) -> None:
    parser.add_argument("target", type=Path, metavar=file)
    parser.add_argument("--hotel", metavar="NAME", help="or its id; not needed for the only one")
    parser.add_argument("--year", type=int, help=f"default: {default_year}")
    parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")


async def report(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.reports.wire import ReportQuery

    given = _given(arguments, "year", "language", "photos", "notes")
    _check_options(ReportQuery, given, "a report")
    require_free_name(arguments.target, arguments.force)
    async with connect(settings) as station:
        hotel = await _hotel_id(station, arguments.hotel)
        with replacing(arguments.target) as file:
            path = f"/api/modules/{hotel}/report.html"
            await station.download(path, given, file)
    print(f"Wrote {arguments.target}.")


async def time_lapse(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.reports.wire import TimeLapseQuery

    given = _given(arguments, "year")
    _check_options(TimeLapseQuery, given, "a time-lapse")
    require_free_name(arguments.target, arguments.force)
    async with connect(settings) as station:
        hotel = await _hotel_id(station, arguments.hotel)
        with replacing(arguments.target) as file:
            path = f"/api/modules/{hotel}/time-lapse.gif"
            await station.download(path, given, file)
    print(f"Wrote {arguments.target}.")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, str]:
    values = {name: getattr(arguments, name) for name in names}
    return {name: str(value).lower() for name, value in values.items() if value is not None}


async def _hotel_id(station: Client, wanted: str | None) -> str:
    from hivehive.hotels.wire import HotelList

    hotels = (await station.ask("GET", "/api/hotels", HotelList)).hotels
    if not hotels:
        raise NotFound("This station has no hotel yet")
    name = (wanted or "").strip().casefold()
    found = [hotel for hotel in hotels if not name or name in (hotel.id, hotel.name.casefold())]
    if len(found) == 1:
        return found[0].id
    choices = ", ".join(f"{hotel.name} ({hotel.id})" for hotel in found or hotels)
    problem = "Several hotels fit" if found else f"There is no hotel “{wanted}”"
    raise Invalid(f"{problem}; choose one with --hotel: {choices}")


def _check_options(shape: type[msgspec.Struct], given: dict[str, str], what: str) -> None:
    """The route would ignore an option that it does not know."""
    from hivehive.web.body import decode_texts

    if unfit := given.keys() - set(shape.__struct_fields__):
        raise Invalid(f"--{min(unfit)} does not apply to {what}")
    decode_texts(given, shape)
