"""Asking the server for what a command cannot do itself while the server holds the database."""

import fcntl
import os
from collections.abc import AsyncGenerator, Mapping
from contextlib import suppress

import aiohttp

from hivehive.accounts.admin_key import AdminKey
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.settings import Settings
from hivehive.station.backup.damage import is_database_lost


class RunningServer:
    def __init__(self, url: str, admin_key: str) -> None:
        self.url = url
        self._admin_key = admin_key

    async def get(self, path: str, query: Mapping[str, str] | None = None) -> AsyncGenerator[bytes]:
        # Copying a large database takes a Pi minutes, in which nothing is sent.
        timeout = aiohttp.ClientTimeout(sock_connect=10, sock_read=30 * 60)
        headers = {"X-Admin-Key": self._admin_key}
        try:
            async with (
                aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
                session.get(self.url + path, params=query, allow_redirects=False) as response,
            ):
                if response.status == 401:
                    raise HiveError(
                        f"The station at {self.url} has another admin key; "
                        "give this command the same --config or HIVEHIVE_ADMIN_KEY"
                    )
                if response.status != 200:
                    raise HiveError(str((await response.json())["error"]))
                async for chunk in response.content.iter_any():
                    yield chunk
        except (aiohttp.ClientError, TimeoutError) as error:
            raise HiveError(
                f"The station at {self.url} did not answer to the end; see its log"
            ) from error


def running_server(settings: Settings) -> RunningServer | None:
    """The server that holds the data folder, if one does."""
    folder = settings.station.folder()
    if not _is_held(folder):
        return None
    with suppress(FileNotFoundError):
        url = (
            os.readlink(folder.address)
            if folder.address.is_symlink()
            else folder.address.read_text()
        )
        return RunningServer(url, AdminKey(folder, settings.admin.key).value)
    raise FolderInUse(
        f"Another command is using {folder.root}, or the station is just starting; try again"
    )


def require_station(folder: DataFolder) -> None:
    """A mistyped --data-dir must not become a new, empty station."""
    if not folder.database.exists() and not is_database_lost(folder):
        raise HiveError(f"No station has run in {folder.root}; start it once, or pass --data-dir")


def _is_held(folder: DataFolder) -> bool:
    with suppress(FileNotFoundError), folder.lock.open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
