"""`hivehive import photos`"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from hivehive.cli.commands import Commands
from hivehive.cli.progress import ProgressBar
from hivehive.settings import Settings

if TYPE_CHECKING:
    from hivehive.app import Station


def register(commands: Commands) -> None:
    parser = commands.add("import photos", "load a folder of photos of one bee hotel", run)
    parser.add_argument("folder", type=Path, metavar="DIR", help="its subfolders are read too")
    parser.add_argument(
        "--module", required=True, metavar="NAME", help="a module's name or id, or a new name"
    )
    parser.add_argument(
        "--skip-undated",
        action="store_true",
        help="leave out photos with no date in EXIF or name, instead of using their file's time",
    )


async def run(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.app import open_station
    from hivehive.hotels.history.seasons import season
    from hivehive.hotels.photos.folder_import import FolderImport, look_through

    contents = look_through(arguments.folder)
    files = contents.photos
    async with open_station(settings) as station:
        hotels, name = station.hotels, arguments.module.strip()
        module_id = hotels.modules.id_for(name)
        job = FolderImport(station.core, hotels.intake, module_id, name, arguments.skip_undated)
        with ProgressBar("Photos") as bar:
            await job.load(files, bar)
        is_analysed = await analyse_waiting_photos(station)
        census = (
            await station.core.store.read(lambda db: season(db, module_id, None))
        ).totals.census
    for remark in (*contents.remarks(), *job.remarks):
        print(remark, file=sys.stderr)
    left_out = len(files) - job.added - job.known
    others = sum(map(len, contents.passed_over.values()))
    print(
        f"Imported {job.added} of {len(files)} photos into {name} ({module_id});"
        f" {job.known} were there already, {left_out} were left out, and {others} other files"
        f" were passed over. It has {census.holes} nests, {census.sealed} sealed,"
        f" {census.unconfirmed} unconfirmed and {census.unclear} unclear."
    )
    return 0 if is_analysed and job.added + job.known else 1


async def analyse_waiting_photos(station: "Station") -> bool:
    """Whether all of them could be."""
    with ProgressBar("Analysis") as bar:
        failures = await station.hotels.backlog.work_off(bar)
    with ProgressBar("History") as bar:
        await station.nests.rereader.catch_up(bar)
    if failures:
        print(f"{failures} photos are stored but could not be analysed.", file=sys.stderr)
    return not failures
