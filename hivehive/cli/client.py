"""How a command reaches the station."""

import fcntl
import io
import os
import shlex
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Mapping
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar

import aiohttp
import msgspec

from hivehive.accounts.keys import AdminKey
from hivehive.core.errors import Conflict, HiveError, Invalid
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.settings import Settings
from hivehive.upkeep.backup.restore import is_database_lost

Query = Mapping[str, str] | None
T = TypeVar("T")
Q = TypeVar("Q", bound=msgspec.Struct)


class RunningServer:
    def __init__(self, url: str, admin_key: str) -> None:
        self.url = url
        self._admin_key = admin_key

    def get(self, path: str, query: Query = None) -> AsyncGenerator[bytes]:
        """The reply's body, piece by piece. A failure is raised with the server's message."""
        return self._request("GET", path, query, None)

    async def call(
        self, method: str, path: str, query: Query = None, body: bytes | None = None
    ) -> bytes:
        return b"".join([chunk async for chunk in self._request(method, path, query, body)])

    async def json(self, method: str, path: str, query: Query = None, body: object = None) -> Any:
        encoded = None if body is None else msgspec.json.encode(body)
        return msgspec.json.decode(await self.call(method, path, query, encoded))

    async def _request(
        self, method: str, path: str, query: Query, body: bytes | None
    ) -> AsyncGenerator[bytes]:
        # Copying a large database takes a Pi minutes, in which nothing is sent.
        timeout = aiohttp.ClientTimeout(sock_connect=10, sock_read=30 * 60)
        headers = {"X-Admin-Key": self._admin_key}
        try:
            async with (
                aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
                session.request(
                    method,
                    self.url + path,
                    params=query,
                    data=body and io.BytesIO(body),
                    allow_redirects=False,
                ) as response,
            ):
                if response.status == 401:
                    raise HiveError(
                        f"The station at {self.url} has another admin key; "
                        "give this command the same --config or HIVEHIVE_ADMIN_KEY"
                    )
                if response.status >= 300:
                    reply = await response.json()
                    message = reply.get("details") or reply["error"]
                    raise HiveError(str(message), option=reply.get("option"))
                async for chunk in response.content.iter_any():
                    yield chunk
        except (aiohttp.ClientError, TimeoutError) as error:
            raise HiveError(
                f"The station at {self.url} did not answer to the end; see its log"
            ) from error


def running_server(settings: Settings) -> RunningServer | None:
    """The server that holds the data folder, if one does."""
    folder = settings.station.folder()
    _require_access(folder)
    if not _is_held(folder):
        return None
    if url := folder.announced_url():
        return RunningServer(url, AdminKey(folder, settings.admin.key).value)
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


if TYPE_CHECKING:
    from hivehive.app import Station
    from hivehive.cli.client import RunningServer


@dataclass(frozen=True)
class StationClient:
    """Each request names a route for a running server, and a function that does the same."""

    source: "RunningServer | Station"

    async def ask(
        self,
        path: str,
        query: dict[str, str],
        shape: type[T],
        do: Callable[["Station"], Awaitable[T]],
    ) -> T:
        from hivehive.cli.client import RunningServer

        if isinstance(self.source, RunningServer):
            return msgspec.convert(await self.source.json("GET", path, query), shape)
        return await do(self.source)

    async def copy(
        self,
        path: str,
        query: dict[str, str],
        make: Callable[["Station"], AsyncGenerator[bytes]],
        file: IO[Any],
    ) -> None:
        from hivehive.cli.client import RunningServer

        source = self.source
        made = source.get(path, query) if isinstance(source, RunningServer) else make(source)
        async with aclosing(made) as chunks:
            async for chunk in chunks:
                file.write(chunk)
        file.flush()


@asynccontextmanager
async def open_client(settings: Settings) -> AsyncIterator[StationClient]:
    from hivehive.cli.client import require_station, running_server

    require_station(settings.station.folder())
    if server := running_server(settings):
        yield StationClient(server)
    else:
        from hivehive.app import open_station
        from hivehive.upkeep.backup.restore import explaining_damage

        async with open_station(settings) as station:
            with explaining_damage(station.core.folder, settings.backup):
                yield StationClient(station)


def checked_query(shape: type[Q], given: dict[str, str], what: str) -> Q:
    from hivehive.web.body import decode_texts

    if unfit := given.keys() - set(shape.__struct_fields__):
        raise Invalid(f"--{min(unfit)} does not apply to {what}")
    return decode_texts(given, shape)


def require_free_name(target: Path, overwrite: bool) -> None:
    if target.exists() and not (overwrite and target.is_file()):
        raise Conflict(f"{target} exists; choose another name, or add --force to overwrite a file")
