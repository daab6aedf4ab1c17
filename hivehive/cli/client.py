"""How a command reaches the station: always through its routes.

If a server holds the data folder, the command calls that server with the admin key. Otherwise it
opens the station in its own process, without background work, and serves the routes to itself.
A command reads and writes the owner's files itself, since a server may not be allowed to.
"""

import fcntl
import os
import shlex
from collections.abc import AsyncIterator, Callable
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    suppress,
)

import aiohttp

from hivehive.accounts.keys import AdminKey
from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.core.services import Core
from hivehive.settings import Settings
from hivehive.upkeep.backup.restore import is_database_lost, way_back
from hivehive.web.access import COMMAND_AGENT
from hivehive.web.client import Client
from hivehive.web.routes import Route

Opener = Callable[[Settings], AbstractAsyncContextManager[tuple[Core, list[Route]]]]

# Copying a large database takes a Pi minutes, in which nothing is sent.
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=10, sock_read=30 * 60)


@asynccontextmanager
async def _whole_station(settings: Settings) -> AsyncIterator[tuple[Core, list[Route]]]:
    from hivehive.app import open_station

    async with open_station(settings) as station:
        yield station.core, station.routes()


@asynccontextmanager
async def connect(
    settings: Settings, *, may_create: bool = False, opener: Opener = _whole_station
) -> AsyncIterator[Client]:
    """With `may_create`, an empty data folder becomes a new station, as an import needs."""
    folder = settings.station.folder()
    if not may_create:
        require_station(folder)
    async with AsyncExitStack() as stack:
        connector = None
        if not (url := server_url(folder)):
            from hivehive.server import serving_privately

            core, routes = await stack.enter_async_context(opener(settings))
            connector = await stack.enter_async_context(serving_privately(core, routes))
        key = AdminKey(folder, settings.admin.key).value
        headers = {"X-Admin-Key": key, "User-Agent": COMMAND_AGENT}
        session = aiohttp.ClientSession(connector=connector, timeout=_TIMEOUT, headers=headers)
        try:
            yield Client(url or "http://station", await stack.enter_async_context(session))
        except DatabaseDamaged as damage:
            # This database did open, so most of it may be sound, and it stays in its place.
            raise HiveError(f"{damage.message}. {way_back(folder, settings.backup)}") from damage


def server_url(folder: DataFolder) -> str | None:
    """The address of the server that holds the data folder, if one does."""
    _require_access(folder)
    if not _is_held(folder):
        return None
    if url := folder.announced_url():
        return url
    raise FolderInUse(
        f"Another command is using {folder.root}, or the station is just starting; try again"
    )


def require_station(folder: DataFolder) -> None:
    """A mistyped --data-dir must not become a new, empty station."""
    _require_access(folder)
    if not folder.database.exists() and not is_database_lost(folder):
        raise HiveError(f"No station has run in {folder.root}; start it once, or pass --data-dir")


def _require_access(folder: DataFolder) -> None:
    for path in (folder.root, folder.lock):
        if os.path.exists(path) and not os.access(path, os.R_OK):
            raise HiveError(
                f"{path} belongs to another user. Run this as the station's user, or take the "
                f"folder over with `sudo chown -R $USER {shlex.quote(str(folder.root))}`"
            )


def _is_held(folder: DataFolder) -> bool:
    with suppress(FileNotFoundError), folder.lock.open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
