"""Reading the stored photos again with the current model."""

import argparse

from hivehive.cli.commands import Commands
from hivehive.cli.progress import ProgressBar
from hivehive.core.errors import HiveError, NotFound
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("reanalyse", "read stored photos again with the current model", reanalyse)
    parser.add_argument("--module", metavar="NAME", help="only this module, by its name or id")


async def reanalyse(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.app import open_station

    folder = settings.station.folder()
    if not folder.database.exists():
        raise HiveError(f"No station has run in {folder.root}; start it once, or pass --data-dir")
    async with open_station(settings) as station:
        module_id = None
        if wanted := arguments.module:
            modules = station.fleet.devices.all("camera")
            module_id = next((m.id for m in modules if wanted in (m.id, m.label, m.name)), None)
            if module_id is None:
                known = ", ".join(sorted(module.label for module in modules)) or "none"
                raise NotFound(f"No module is named {wanted!r}; the station has: {known}")
        nests = station.nests
        model = await nests.model.get()
        await nests.rereader.queue(module_id)
        with ProgressBar("Reanalysing") as progress:
            count = await nests.rereader.catch_up(progress)
        print(f"Photos read with model {model.version}: {count.read}")
        if count.unreadable:
            print(f"Photos whose file is gone or damaged keep their results: {count.unreadable}")
