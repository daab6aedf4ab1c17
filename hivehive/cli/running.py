"""Asking the server for what a command cannot do itself while the server holds the database."""

import fcntl
import io
import os
import shlex
from collections.abc import AsyncGenerator, Mapping
from contextlib import suppress
from typing import Any

import aiohttp
import msgspec

from hivehive.accounts.admin_key import AdminKey
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.settings import Settings
from hivehive.upkeep.backup.damage import is_database_lost

Query = Mapping[str, str] | None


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
