"""How a command reaches the station: always through its routes.

If a server holds the data folder, the command calls that server with the admin key. Otherwise it
opens the station in its own process, without background work, and serves the routes to itself.
A command reads and writes the owner's files itself, since a server may not be allowed to.
"""

import fcntl
import io
import os
import shlex
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Mapping
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    aclosing,
    asynccontextmanager,
    suppress,
)
from typing import IO, Any, TypeVar

import aiohttp
import msgspec

from hivehive.accounts.keys import AdminKey
from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.core.services import Core
from hivehive.core.wording import decode_message
from hivehive.settings import Settings
from hivehive.upkeep.backup.restore import is_database_lost, way_back
from hivehive.web.routes import Route

T = TypeVar("T")
Query = Mapping[str, str] | msgspec.Struct | None
Opener = Callable[[Settings], AbstractAsyncContextManager[tuple[Core, list[Route]]]]

# Copying a large database takes a Pi minutes, in which nothing is sent.
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=10, sock_read=30 * 60)


class Client:
    """A refusal is raised as a HiveError with the station's message."""

    def __init__(self, url: str, session: aiohttp.ClientSession) -> None:
        self.url = url
        self._session = session

    async def ask(
        self, method: str, path: str, shape: type[T], query: Query = None, body: object = None
    ) -> T:
        """A body of bytes is sent as it is, and any other as JSON."""
        return msgspec.json.decode(
            await self.call(method, path, query, body), type=shape, dec_hook=decode_message
        )

    async def call(self, method: str, path: str, query: Query = None, body: object = None) -> bytes:
        return b"".join([chunk async for chunk in self.stream(method, path, query, body)])

    async def download(self, path: str, query: Query, file: IO[Any]) -> None:
        async with aclosing(self.stream("GET", path, query)) as chunks:
            async for chunk in chunks:
                file.write(chunk)
        file.flush()

    async def stream(
        self, method: str, path: str, query: Query = None, body: object = None
    ) -> AsyncGenerator[bytes]:
        given = msgspec.to_builtins(query) or {}
        params = {name: str(value) for name, value in given.items() if value is not None}
        content = body if body is None or isinstance(body, bytes) else msgspec.json.encode(body)
        try:
            async with self._session.request(
                method,
                self.url + path,
                params=params,
                data=content and io.BytesIO(content),
                allow_redirects=False,
            ) as response:
                if response.status >= 300:
                    raise await self._refusal(response)
                async for chunk in response.content.iter_any():
                    yield chunk
        except (aiohttp.ClientError, TimeoutError) as error:
            raise HiveError("The station did not answer to the end; see its log") from error

    async def _refusal(self, response: aiohttp.ClientResponse) -> HiveError:
        if response.status == 401:
            return HiveError(
                f"The station at {self.url} has another admin key; "
                "give this command the same --config or HIVEHIVE_ADMIN_KEY"
            )
        reply = await response.json()
        kind = DatabaseDamaged if reply.get("damaged") else HiveError
        return kind(str(reply.get("details") or reply["error"]), option=reply.get("option"))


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
        headers = {"X-Admin-Key": AdminKey(folder, settings.admin.key).value}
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
