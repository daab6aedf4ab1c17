"""`hivehive import highfive`"""

import argparse
from pathlib import Path

from hivehive.cli.commands import Commands
from hivehive.cli.import_photos import analyse_waiting_photos
from hivehive.cli.progress import ProgressBar
from hivehive.core.errors import NotFound
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("import highfive", "bring over a HighFive installation", run)
    parser.add_argument(
        "source", type=Path, metavar="DIR", help="its data folder, or a tar archive of that"
    )
    parser.add_argument(
        "--keep-battery",
        action="store_true",
        help="keep its battery readings, if your cameras really measured them",
    )


async def run(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.app import open_station
    from hivehive.devices.highfive.importer import import_highfive

    if not arguments.source.exists():
        raise NotFound(f"{arguments.source} does not exist")
    async with open_station(settings) as station:
        report = await import_highfive(
            arguments.source,
            station.core,
            station.fleet,
            station.hotels,
            station.highfive,
            ProgressBar,
            keep_battery=arguments.keep_battery,
        )
        is_analysed = await analyse_waiting_photos(station)
    print("\n".join(report.lines()))
    return 0 if is_analysed else 1
