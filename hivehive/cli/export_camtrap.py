"""`hivehive export camtrap-dp`: writing the package, and saying what it lacks."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from hivehive.cli.downloads import checked_query, open_client, require_free_name
from hivehive.core.errors import Invalid
from hivehive.core.files import replacing
from hivehive.reports.export.camtrap.wire import Licence, PackageCheck, PackageQuery
from hivehive.settings import Settings

NAME = "camtrap-dp"
OPTIONS = ("contributor", "organization", "email", "licence", "title", "photos")
LICENCES: tuple[str, ...] = get_args(Licence)

_PATH = f"/api/exports/{NAME}"


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(f"for {NAME}")
    group.add_argument("--contributor", metavar="NAME", help="whom to ask about the data")
    group.add_argument("--organization", metavar="NAME", help="the contributor's")
    group.add_argument("--email", metavar="ADDRESS", help="the contributor's")
    group.add_argument("--licence", "--license", type=str.upper, choices=LICENCES)
    group.add_argument("--title", help="of the data set")
    group.add_argument("--photos", action="store_const", const="true", help="include their files")


async def export_package(
    target: Path | None, given: dict[str, str], settings: Settings, *, overwrite: bool
) -> None:
    checked_query(PackageQuery, given, NAME)
    if target is None:
        raise Invalid("Name a zip file for the package")
    require_free_name(target, overwrite)
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        given = given | dict(_ask_for_missing(given))
    query = checked_query(PackageQuery, given, NAME)
    async with open_client(settings) as client:
        check = await client.ask(
            _PATH, given, PackageCheck, lambda s: s.results.packages.check(query)
        )
        with replacing(target) as file:
            await client.copy(f"{_PATH}.zip", given, lambda s: s.results.packages.zip(query), file)
    print(f"Wrote {target}, with {', '.join(check.hotels)}.")
    print(f"Taxa: {', '.join(check.taxa) or 'none'}.")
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
    if not check.taxa:
        yield "No nest has a species, and GBIF can do little with records that name no taxon."
