"""Making a backup while writes go on: on schedule, or as a stream for whoever asks.

The database lists the photos, and manifests list the files of recordings and firmware. A listed
file that is missing or cut short is lost, and fails every backup until it is back or the owner has
accepted its loss. A function that takes a `Db` blocks.
"""

import asyncio
import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import AsyncGenerator, Callable, Generator, Iterable, Iterator
from contextlib import aclosing, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

import duckdb

from hivehive import __version__
from hivehive.alerts.events import BackupFailed, BackupSucceeded
from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.drives import is_in_memory
from hivehive.core.errors import Conflict, DriveGone, HiveError, StorageFull
from hivehive.core.events import Events
from hivehive.core.files import PARTIAL_SUFFIX, replacing
from hivehive.core.folder import MEGABYTE, DataFolder, station_id
from hivehive.core.migrations import format_version
from hivehive.core.store import Store
from hivehive.devices.highfive.firmware import Releases
from hivehive.devices.light_meter.archive import files_to_back_up, listed_files
from hivehive.hotels import names
from hivehive.upkeep.backup.archive import ARCHIVE_VERSION, ArchiveLabel, read_back, write_archive
from hivehive.upkeep.backup.places import BackupFolder, backup_name
from hivehive.upkeep.backup.wire import Losses
from hivehive.upkeep.contents import (
    bytes_in,
    database_files,
    files_in,
    lasting_parts,
    readable_size,
    size_or_zero,
)

# A photo without a size was only ever listed: another program keeps its file.
_KEPT = "file != 'thinned' AND size_bytes > 0"
_ACCEPTED = "id IN (FROM accepted_losses)"
_EXPECTED = f"{_KEPT} AND NOT {_ACCEPTED}"
# Left free for the readings that arrive meanwhile.
_MARGIN_BYTES = 16 * MEGABYTE
_BYTES_PER_MEMBER = 1280
_TEMPORARY_ON_DISK = Path("/var/tmp")
JOB = "backup"


class PhotoFile(NamedTuple):
    capture_id: int
    path: str
    is_whole: bool


class _Files(NamedTuple):
    """Photos by their capture ids, and the others by their paths within the data folder."""

    photos: list[int]
    others: list[str]

    def counted(self) -> Losses:
        return Losses(len(self.photos), len(self.others))


class Inventory:
    """`recording_ids` gives the recordings that a running station knows of."""

    def __init__(
        self, folder: DataFolder, recording_ids: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self.folder = folder
        self._recording_ids = recording_ids

    def expected_photos(self, db: Db) -> Iterator[PhotoFile]:
        return self._photos(db, _EXPECTED)

    def require_no_loss(self, db: Db) -> None:
        lost = self._lost(db)
        if count := len(lost.photos):
            photos = "1 photo is" if count == 1 else f"{count:,} photos are"
            raise Conflict(
                f"{photos} missing from {self.folder.photos}, or cut short. Connect the drive, or "
                "copy what is missing back from a backup. If it is gone for good, accept the loss "
                "in the dashboard or with `hivehive backup --accept-lost FILE`"
            )
        if count := len(lost.others):
            raise Conflict(
                f"Files of recordings or firmware are missing or cut short ({count:,}), like "
                f"{self.folder.root / lost.others[0]}. Copy them back from a backup. If they are "
                "gone for good, accept the loss in the dashboard or with "
                "`hivehive backup --accept-lost FILE`"
            )

    async def count_losses(self, store: Store) -> Losses:
        return (await store.read(self._lost, patient=True)).counted()

    async def accept_losses(self, store: Store) -> Losses:
        """Gives how many files backups will now go without. The nests' history stays."""
        lost = await store.read(self._lost, patient=True)

        def accept(tx: Tx) -> None:
            tx.run("INSERT INTO accepted_losses SELECT unnest(?::BIGINT[])", lost.photos)
            tx.run("INSERT INTO accepted_file_losses SELECT unnest(?::VARCHAR[])", lost.others)

        if lost.photos or lost.others:
            await store.write(accept)
        return lost.counted()

    async def expect_returned(self, store: Store) -> None:
        """A file that has come back must be missed again if it goes a second time."""
        back = await store.read(self._returned, patient=True)

        def expect(tx: Tx) -> None:
            sql = "DELETE FROM accepted_losses WHERE capture_id IN (SELECT unnest(?::BIGINT[]))"
            tx.run(sql, back.photos)
            sql = "DELETE FROM accepted_file_losses WHERE path IN (SELECT unnest(?::VARCHAR[]))"
            tx.run(sql, back.others)

        if back.photos or back.others:
            await store.write(expect)

    def _lost(self, db: Db) -> _Files:
        photos = [photo.capture_id for photo in self.expected_photos(db) if not photo.is_whole]
        others = self._absent_others() - _accepted_others(db)
        # Some may have been deleted, thinned or replaced on purpose while we looked.
        if photos:
            sql = (
                f"SELECT id FROM captures WHERE {_EXPECTED} AND id IN (SELECT unnest(?::BIGINT[]))"
            )
            photos = [capture_id for (capture_id,) in db.rows(sql, photos)]
        if others:
            others &= self._absent_others()
        return _Files(photos, sorted(others))

    def _returned(self, db: Db) -> _Files:
        photos = [photo.capture_id for photo in self._photos(db, _ACCEPTED) if photo.is_whole]
        others = {path for path in _accepted_others(db) if (self.folder.root / path).exists()}
        if others:
            others -= self._absent_others()
        return _Files(photos, sorted(others))

    def _photos(self, db: Db, condition: str) -> Iterator[PhotoFile]:
        sql = f"SELECT id, module_id, filename, size_bytes FROM captures WHERE {condition}"
        for rows in db.batches(sql):
            for capture_id, module_id, filename, size in rows:
                # Never outside the folder, whatever a restored database holds.
                if names.MODULE_ID.fullmatch(module_id) and names.FILENAME.fullmatch(filename):
                    path = os.path.join(self.folder.photos, module_id, filename)
                    yield PhotoFile(capture_id, path, size_or_zero(path) >= size)

    def _absent_others(self) -> set[str]:
        folder = self.folder
        listed = [
            *listed_files(folder.recordings, self._recording_ids()),
            *Releases(folder.firmware).listed_files(),
        ]
        return {
            str(path.relative_to(folder.root)) for path, size in listed if size_or_zero(path) < size
        }


def _accepted_others(db: Db) -> set[str]:
    return {path for (path,) in db.rows("SELECT path FROM accepted_file_losses")}


def snapshot(
    db: Db, inventory: Inventory, now: datetime, *, with_photos: bool, spare: Path | None = None
) -> Generator[bytes]:
    """The database is copied first: a file is stored before its row, so no row lacks its file.

    That copy needs room, which is sought in `spare` if the data's own disk has none.
    """
    folder = inventory.folder
    require_complete(db, inventory, with_photos=with_photos)
    label = ArchiveLabel(
        ARCHIVE_VERSION,
        format_version(db),
        station_id(folder),
        now.replace(microsecond=0),
        with_photos,
        f"HiveHive {__version__}",
    )
    with tempfile.TemporaryDirectory(PARTIAL_SUFFIX, ".", _room_for_copy(folder, spare)) as work:
        copy = Path(work, folder.database.name)
        _copy_database(db, copy)

        def files() -> Iterator[tuple[str, str]]:
            yield copy.name, str(copy)
            copy.unlink()
            for part in _parts(folder, with_photos):
                for path in _paths(db, part, inventory):
                    yield os.path.relpath(path, folder.root), path
            require_complete(db, inventory, with_photos=with_photos)  # A drive may have gone since.

        yield from write_archive(label, files(), Path(work))


def require_complete(db: Db, inventory: Inventory, *, with_photos: bool) -> None:
    """Refuse a backup that would lack something, since it would displace one that does not."""
    folder = inventory.folder
    problems = folder.drive_problems()
    for part in (folder.root, *_parts(folder, with_photos)):
        if part in problems:
            raise DriveGone(problems[part])
    if with_photos:
        inventory.require_no_loss(db)


def expected_bytes(folder: DataFolder, *, with_photos: bool) -> int:
    files = files_in(*database_files(folder), *_parts(folder, with_photos))
    return sum(status.st_size + _BYTES_PER_MEMBER for _, status in files)


def _parts(folder: DataFolder, with_photos: bool) -> list[Path]:
    return lasting_parts(folder) if with_photos else [folder.keys]


def _paths(db: Db, part: Path, inventory: Inventory) -> Iterator[str]:
    if part == inventory.folder.recordings:  # They are still being written, so the order matters.
        return map(str, files_to_back_up(part))
    if part == inventory.folder.photos:
        return _photo_paths(db, inventory)
    return (path for path, _ in files_in(part))


def _photo_paths(db: Db, inventory: Inventory) -> Iterator[str]:
    """The walk misses what lies behind a link, or on a drive that was away for a moment."""
    saved = set()
    for path, _ in files_in(inventory.folder.photos):
        yield path
        if os.path.exists(path):
            saved.add(hash(path))
    for photo in inventory.expected_photos(db):
        if photo.is_whole and hash(photo.path) not in saved:
            yield photo.path


def _room_for_copy(folder: DataFolder, spare: Path | None) -> Path:
    needed = bytes_in(*database_files(folder)) + _MARGIN_BYTES
    for place in filter(None, _work_places(folder, spare)):
        with suppress(OSError):
            if shutil.disk_usage(place).free >= needed and os.access(place, os.W_OK):
                return place
    raise StorageFull(f"No disk has the {readable_size(needed)} that a copy of the database needs")


def _work_places(folder: DataFolder, spare: Path | None) -> Iterator[Path | None]:
    yield from (folder.scratch, spare)
    # Debian 13 keeps /tmp in memory, of which a Pi has too little for a database.
    with suppress(OSError):
        for place in (Path(tempfile.gettempdir()), _TEMPORARY_ON_DISK):
            if not is_in_memory(place):
                yield place


def _copy_database(db: Db, copy: Path) -> None:
    """Row by row rather than as a file, so damage is noticed and never passed on to a backup."""
    source, name = db.value("SELECT current_database()"), f"backup_{secrets.token_hex(4)}"
    path = str(copy).replace("'", "''")
    db.rows(f"ATTACH '{path}' AS {name}")
    try:
        db.cursor.begin()
        db.rows(f'COPY FROM DATABASE "{source}" TO {name}')
        db.cursor.commit()
        db.rows(f"CHECKPOINT {name}")
    finally:
        with suppress(duckdb.TransactionException):
            db.cursor.rollback()
        db.rows(f"DETACH {name}")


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
