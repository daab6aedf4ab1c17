"""The data folder: what lies where, who holds it, and how much room is left."""

import asyncio
import fcntl
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, unquote

from hivehive.core.errors import Conflict, HiveError, StorageFull
from hivehive.core.files import write_durably

MEGABYTE = 1024 * 1024
_ANNOUNCEMENT = "listening-at-"


class FolderInUse(Conflict):
    pass


class DataFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.database = root / "hivehive.duckdb"
        self.photos = root / "photos"
        self.recordings = root / "recordings"
        self.firmware = root / "firmware"
        self.keys = root / "keys"
        self.backups = root / "backups"
        self.logs = root / "logs.json"
        self.alerts = root / "alerts.json"
        # Emptied at every start. On the data's own disk, so that a rename out of it is atomic.
        self.scratch = root / "scratch"
        self.lock = root / "lock"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Create the folder and keep every other HiveHive process out of it."""
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = os.open(self.lock, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(self.scratch, ignore_errors=True)
                self.scratch.mkdir(exist_ok=True)
            except BlockingIOError:
                raise FolderInUse(
                    f"The data folder {self.root} is in use by another HiveHive; stop that first"
                ) from None
            except OSError as error:
                raise self._unwritable(error) from error
            yield
        finally:
            os.close(descriptor)

    def announce(self, url: str) -> None:
        """Tell commands where the server listens, in the name of a file: that fits a full disk."""
        (self.scratch / (_ANNOUNCEMENT + quote(url, safe=""))).touch()

    def announced_url(self) -> str | None:
        names = (file.name for file in self.scratch.glob(f"{_ANNOUNCEMENT}*"))
        return next((unquote(name.removeprefix(_ANNOUNCEMENT)) for name in names), None)

    def secret(self, name: str) -> bytes:
        """A random secret of this station, made on first use. Blocks."""
        path = self.keys / name
        if not path.exists():
            write_durably(path, secrets.token_hex(32).encode(), mode=0o600)
        return path.read_bytes().strip()

    async def free_bytes(self) -> int:
        return (await asyncio.to_thread(shutil.disk_usage, self.root)).free

    async def require_room(self, required_mb: int) -> None:
        available_mb = await self.free_bytes() // MEGABYTE
        if available_mb < required_mb:
            raise StorageFull(
                f"Disk space too low ({available_mb} MB free, need {required_mb} MB minimum).",
                available_mb=available_mb,
                required_mb=required_mb,
            )

    def _unwritable(self, error: OSError) -> HiveError:
        return HiveError(f"Cannot write to the data folder {self.root}: {error.strerror}")
