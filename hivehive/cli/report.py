"""Writing a hotel's season report, or its time-lapse."""

import argparse
from pathlib import Path

from hivehive.cli.commands import Commands
from hivehive.cli.downloads import StationClient, checked_query, open_client, require_free_name
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.files import replacing
from hivehive.core.wording import LANGUAGES
from hivehive.settings import Settings


def register(commands: Commands) -> None:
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


def _add_options(parser: argparse.ArgumentParser, file: str, default_year: str) -> None:
    parser.add_argument("target", type=Path, metavar=file)
    parser.add_argument("--hotel", metavar="NAME", help="or its id; not needed for the only one")
    parser.add_argument("--year", type=int, help=f"default: {default_year}")
    parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")


async def report(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.accounts.credentials import KEY_HOLDER
    from hivehive.reports.report.wire import ReportQuery

    given = _given(arguments, "year", "language", "photos", "notes")
    query = checked_query(ReportQuery, given, "a report")
    require_free_name(arguments.target, arguments.force)
    async with open_client(settings) as client:
        hotel = await _hotel_id(client, arguments.hotel)
        with replacing(arguments.target) as file:
            path = f"/api/modules/{hotel}/report.html"
            await client.copy(
                path, given, lambda s: s.results.reports.html(hotel, query, KEY_HOLDER), file
            )
    print(f"Wrote {arguments.target}.")


async def time_lapse(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.reports.report.wire import TimeLapseQuery

    given = _given(arguments, "year")
    year = checked_query(TimeLapseQuery, given, "a time-lapse").year
    require_free_name(arguments.target, arguments.force)
    async with open_client(settings) as client:
        hotel = await _hotel_id(client, arguments.hotel)
        with replacing(arguments.target) as file:
            path = f"/api/modules/{hotel}/time-lapse.gif"
            await client.copy(
                path, given, lambda s: s.results.reports.time_lapse(hotel, year), file
            )
    print(f"Wrote {arguments.target}.")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, str]:
    values = {name: getattr(arguments, name) for name in names}
    return {name: str(value).lower() for name, value in values.items() if value is not None}


async def _hotel_id(client: StationClient, wanted: str | None) -> str:
    from hivehive.app import Station
    from hivehive.hotels.wire.hotels import HotelList

    async def listed(station: Station) -> HotelList:
        return HotelList(await station.hotels.register.all(), may_add_photos=True)

    hotels = (await client.ask("/api/hotels", {}, HotelList, listed)).hotels
    if not hotels:
        raise NotFound("This station has no hotel yet")
    name = (wanted or "").strip().casefold()
    found = [hotel for hotel in hotels if not name or name in (hotel.id, hotel.name.casefold())]
    if len(found) == 1:
        return found[0].id
    choices = ", ".join(f"{hotel.name} ({hotel.id})" for hotel in found or hotels)
    problem = "Several hotels fit" if found else f"There is no hotel “{wanted}”"
    raise Invalid(f"{problem}; choose one with --hotel: {choices}")
