"""Saying where the running station can be opened."""

import argparse
import asyncio
import sys
import time
from contextlib import suppress

from hivehive.cli.commands import Commands
from hivehive.core.errors import HiveError
from hivehive.core.folder import FolderInUse
from hivehive.settings import Settings

_LOOK_EVERY_S = 0.5
# Making sure that no other computer has its name takes a station a few seconds.
_NAME_TAKES_S = 8


def register(commands: Commands) -> None:
    parser = commands.add("address", "show where to open the station, with a QR code", address)
    parser.add_argument(
        "--wait", type=int, default=0, metavar="SECONDS", help="for a station that is starting"
    )


async def address(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.web.terminal_qr import terminal_qr
    from hivehive.web.whereabouts import read_whereabouts

    folder = settings.station.folder()
    local_url = await _local_url(settings, time.monotonic() + arguments.wait)
    deadline = time.monotonic() + _NAME_TAKES_S
    while (found := read_whereabouts(folder)) and found.awaits_name():
        if time.monotonic() >= deadline:
            break
        await asyncio.sleep(_LOOK_EVERY_S)
    urls = found.urls() if found else [local_url]
    print(f"{terminal_qr(urls[-1], sys.stdout)}HiveHive is running. Open {' or '.join(urls)}")


async def _local_url(settings: Settings, deadline: float) -> str:
    from hivehive.cli.running import running_server

    folder = settings.station.folder()
    while True:
        with suppress(FolderInUse):  # It is starting.
            if server := running_server(settings):
                return server.url
        if time.monotonic() >= deadline:
            raise HiveError(
                f"No station is running in {folder.root}. "
                "If it is a service, `journalctl -u hivehive` says why"
            )
        await asyncio.sleep(_LOOK_EVERY_S)
