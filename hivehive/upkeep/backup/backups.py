"""Making backups: on schedule into the backup folder, or as a stream for whoever asks."""

import asyncio
import errno
from collections.abc import AsyncGenerator, Generator, Iterator
from contextlib import aclosing, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from hivehive.alerts.events import BackupFailed, BackupSucceeded
from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.errors import DriveGone, HiveError
from hivehive.core.events import Events
from hivehive.core.files import replacing
from hivehive.core.identity import station_id
from hivehive.core.store import Store
from hivehive.upkeep.backup.archive import read_back
from hivehive.upkeep.backup.backup_folder import BackupFolder, backup_name
from hivehive.upkeep.backup.inventory import Inventory
from hivehive.upkeep.backup.snapshot import expected_bytes, require_complete, snapshot
from hivehive.upkeep.backup.wire import Losses
from hivehive.upkeep.contents import readable_size

JOB = "backup"


class Backups:
    def __init__(
        self,
        store: Store,
        inventory: Inventory,
        clock: Clock,
        events: Events,
        destination: BackupFolder,
        reserve_mb: int,
    ) -> None:
        self._store = store
        self._inventory = inventory
        self._folder = inventory.folder
        self._clock = clock
        self._events = events
        self._destination = destination
        self._reserve_mb = reserve_mb

    async def new_name(self) -> str:
        if problem := await self._folder.drive_problem(self._folder.root):
            raise DriveGone(problem)
        return backup_name(await asyncio.to_thread(station_id, self._folder), self._clock.now())

    def stream(self) -> AsyncGenerator[bytes]:
        now = self._clock.now()
        return self._store.stream(lambda db: snapshot(db, self._inventory, now, with_photos=True))

    async def count_losses(self) -> Losses:
        return await self._inventory.count_losses(self._store)

    async def accept_losses(self) -> Losses:
        return await self._inventory.accept_losses(self._store)

    async def run_job(self) -> str:
        try:
            message = await self._make_scheduled()
        except Exception as error:
            reason = error.message if isinstance(error, HiveError) else "See the log"
            self._events.publish(BackupFailed(f"The backup failed. {reason}."))
            raise
        self._events.publish(BackupSucceeded(message))
        return message

    async def _make_scheduled(self) -> str:
        destination = self._destination.as_it_is_now()
        try:
            path = destination.path / await self.new_name()
            await self._inventory.expect_returned(self._store)
            steps = self._store.stream(lambda db: self._save(db, destination, path))
            async with aclosing(steps):
                async for _ in steps:
                    pass
            size = (await asyncio.to_thread(path.stat)).st_size
        except OSError as error:
            raise HiveError(f"{error.filename or destination.path}: {error.strerror}") from error
        without = "" if destination.with_photos else ", without photos"
        return f"Saved and checked {path} ({readable_size(size)}{without})."

    def _save(self, db: Db, destination: BackupFolder, path: Path) -> Generator[int]:
        """In short steps, so that the station can stop at any time."""
        inventory, with_photos = self._inventory, destination.with_photos
        require_complete(db, inventory, with_photos=with_photos)  # Before old backups make room.
        destination.prepare(expected_bytes(self._folder, with_photos=with_photos), self._reserve_mb)
        chunks = snapshot(
            db, inventory, self._clock.now(), with_photos=with_photos, spare=destination.path
        )
        with closing(chunks), new_archive(path) as file:
            for chunk in chunks:
                yield file.write(chunk)
            yield from read_back(file)
        destination.prune(path.name)


@contextmanager
def new_archive(path: Path) -> Iterator[BinaryIO]:
    """Private, since it holds the station's keys. Blocks."""
    try:
        with replacing(path, 0o600) as file:
            yield file
    except OSError as error:
        if error.errno == errno.EFBIG:
            raise HiveError(
                f"The backup is too large for the drive of {path.parent}. FAT32 holds no file "
                "over 4 GB; format the drive as exFAT or ext4"
            ) from error
        raise
