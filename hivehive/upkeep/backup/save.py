"""Making a backup while writes go on: on schedule, or as a stream for whoever asks.

A function that takes a `Db` blocks.
"""

import asyncio
import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator, Generator, Iterator
from contextlib import aclosing, asynccontextmanager, closing, contextmanager, nullcontext, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import duckdb

from hivehive import __version__
from hivehive.alerts.events import BackupFailed, BackupSucceeded
from hivehive.core.db import Db, Tx
from hivehive.core.drives import is_in_memory
from hivehive.core.errors import Conflict, DriveGone, HiveError, StorageFull
from hivehive.core.events import Event
from hivehive.core.files import PARTIAL_SUFFIX, replacing
from hivehive.core.folder import MEGABYTE, DataFolder, station_id
from hivehive.core.migrations import format_version
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.light_meter.archive import files_to_back_up
from hivehive.hotels.photos.store import Photos
from hivehive.upkeep.backup.archive import ARCHIVE_VERSION, ArchiveLabel, read_back, write_archive
from hivehive.upkeep.backup.inventory import Inventory
from hivehive.upkeep.backup.places import BackupFolder, backup_name
from hivehive.upkeep.backup.wire import Losses, StoredBackup
from hivehive.upkeep.contents import (
    bytes_in,
    database_files,
    files_in,
    lasting_parts,
    readable_size,
)
from hivehive.upkeep.settings import BackupSettings

# Left free for the readings that arrive meanwhile.
_MARGIN_BYTES = 16 * MEGABYTE
_BYTES_PER_MEMBER = 1280
_TEMPORARY_ON_DISK = Path("/var/tmp")
JOB = "backup"
WHOLE_DUE_AFTER = timedelta(days=30)


def snapshot(
    db: Db, inventory: Inventory, now: datetime, *, with_photos: bool, spare: Path | None = None
) -> Generator[bytes]:
    """The database is copied first: a file is stored before its row, so no row lacks its file.

    Each file that the copy lists must get into the archive. The copy needs room, which is sought
    in `spare` if the data's own disk has none.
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
        with inventory.copying, _copying_database(db, copy, now if with_photos else None):
            unsaved = inventory.paths(db) if with_photos else set()

        def files() -> Iterator[tuple[str, str]]:
            yield copy.name, str(copy)
            copy.unlink()
            for path in _paths(folder, with_photos, unsaved):
                yield os.path.relpath(path, folder.root), path
                if os.path.exists(path):
                    unsaved.discard(path)
            require_complete(db, inventory, with_photos=with_photos)  # A drive may have gone since.
            if unsaved:
                raise Conflict(
                    Message(
                        "{file} was deleted while the backup was being made; try again",
                        file=min(unsaved),
                    )
                )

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


def _paths(folder: DataFolder, with_photos: bool, unsaved: set[str]) -> Iterator[str]:
    """All files in the parts, then listed ones behind a link or on a drive that was away."""
    for part in _parts(folder, with_photos):
        if part == folder.recordings:  # They are still being written, so the order matters.
            yield from map(str, files_to_back_up(part))
        elif part == folder.photos:
            # First, so that a photo which joins a hotel meanwhile is saved here or there.
            yield from (path for path, _ in files_in(folder.waiting))
            others = (path for path, _ in files_in(part))
            yield from (path for path in others if not path.startswith(f"{folder.waiting}/"))
        else:
            yield from (path for path, _ in files_in(part))
    yield from sorted(unsaved)


def _room_for_copy(folder: DataFolder, spare: Path | None) -> Path:
    needed = bytes_in(*database_files(folder)) + _MARGIN_BYTES
    for place in filter(None, _work_places(folder, spare)):
        with suppress(OSError):
            if shutil.disk_usage(place).free >= needed and os.access(place, os.W_OK):
                return place
    raise StorageFull(
        Message(
            "No disk has the {size} that a copy of the database needs", size=readable_size(needed)
        )
    )


def _work_places(folder: DataFolder, spare: Path | None) -> Iterator[Path | None]:
    yield from (folder.scratch, spare)
    # Debian 13 keeps /tmp in memory, of which a Pi has too little for a database.
    with suppress(OSError):
        for place in (Path(tempfile.gettempdir()), _TEMPORARY_ON_DISK):
            if not is_in_memory(place):
                yield place


@contextmanager
def _copying_database(db: Db, copy: Path, whole_at: datetime | None) -> Iterator[None]:
    """Row by row rather than as a file, so damage is noticed and never passed on to a backup.

    Inside, `db` shows just what was copied.
    """
    source, name = db.value("SELECT current_database()"), f"backup_{secrets.token_hex(4)}"
    path = str(copy).replace("'", "''")
    db.rows(f"ATTACH '{path}' AS {name}")
    try:
        db.cursor.begin()
        db.rows(f'COPY FROM DATABASE "{source}" TO {name}')
        if whole_at:  # A station that is restored from this backup has it.
            _note_whole(db, whole_at, f"{name}.last_whole_backup")
        yield
        db.cursor.commit()
        db.rows(f"CHECKPOINT {name}")
    finally:
        with suppress(duckdb.TransactionException):
            db.cursor.rollback()
        db.rows(f"DETACH {name}")


def _note_whole(db: Db, made_at: datetime, table: str = "last_whole_backup") -> None:
    db.rows(f"DELETE FROM {table}")
    db.rows(f"INSERT INTO {table} VALUES (?)", made_at)


class WholeBackupMade(Event, frozen=True):
    name = "whole_backup_made"


class Backups:
    """`photos` are those of a running station, which may be told to delete some at any time.

    `spare` is a further place for the copy of the database, should the data's disk be full.
    """

    def __init__(
        self, core: Core, settings: BackupSettings, photos: Photos | None, spare: Path | None = None
    ) -> None:
        self._store, self._folder = core.store, core.folder
        self._clock, self._events = core.clock, core.events
        self._reserve_mb = core.storage.reserve_mb
        self._inventory = Inventory(core.folder)
        self._photos = photos
        self._spare = spare
        self.destination = BackupFolder(core.folder, settings)

    async def new_name(self, *, with_photos: bool) -> str:
        if problem := await self._folder.drive_problem(self._folder.root):
            raise DriveGone(problem)
        station = await asyncio.to_thread(station_id, self._folder)
        return backup_name(station, self._clock.now(), with_photos=with_photos)

    async def stream(self) -> AsyncGenerator[bytes]:
        now = self._clock.now()
        chunks = self._store.stream(
            lambda db: snapshot(db, self._inventory, now, with_photos=True, spare=self._spare)
        )
        async with self._making(with_photos=True), aclosing(chunks):
            async for chunk in chunks:
                yield chunk

    async def last_whole(self, stored: list[StoredBackup]) -> tuple[datetime | None, bool]:
        """When the newest whole backup was made, and whether another is due."""
        [(noted, has_files)] = await self._store.rows(
            """SELECT max(made_at), EXISTS (FROM captures WHERE file = 'stored' AND size_bytes > 0)
                   OR EXISTS (FROM waiting_photos) OR EXISTS (FROM recordings)
               FROM last_whole_backup"""
        )
        kept = [backup.created_at for backup in stored if self.destination.with_photos]
        last = max(filter(None, [noted, *kept]), default=None)
        return last, has_files and not (last and abs(self._clock.now() - last) < WHOLE_DUE_AFTER)

    async def count_losses(self) -> Losses:
        return await self._inventory.count_losses(self._store)

    async def accept_losses(self) -> Losses:
        return await self._inventory.accept_losses(self._store)

    async def run_job(self) -> Message:
        try:
            message = await self._make_scheduled()
        except Exception as error:
            reason = error.message if isinstance(error, HiveError) else Message("See the log")
            self._events.publish(
                BackupFailed(Message("The backup failed. {reason}.", reason=reason))
            )
            raise
        self._events.publish(BackupSucceeded(message))
        return message

    @asynccontextmanager
    async def _making(self, *, with_photos: bool) -> AsyncIterator[None]:
        now = self._clock.now()

        def note(tx: Tx) -> None:
            _note_whole(tx, now)
            tx.publish(WholeBackupMade())

        async with self._photos.trash.keeping_files() if self._photos else nullcontext():
            yield
        if with_photos:
            with suppress(HiveError):  # On a full disk the backup is still a good one.
                await self._store.write(note)

    async def _make_scheduled(self) -> Message:
        destination = self.destination.frozen()
        try:
            path = destination.path / await self.new_name(with_photos=destination.with_photos)
            await self._inventory.expect_returned(self._store)
            steps = self._store.stream(lambda db: self._save(db, destination, path))
            async with self._making(with_photos=destination.with_photos), aclosing(steps):
                async for _ in steps:
                    pass
            size = (await asyncio.to_thread(path.stat)).st_size
        except OSError as error:
            raise HiveError(
                Message(
                    "{path}: {reason}",
                    path=error.filename or destination.path,
                    reason=Message.of(error.strerror),
                )
            ) from error
        return Message(
            "Saved and checked {path} ({size})."
            if destination.with_photos
            else "Saved and checked {path} ({size}, without photos).",
            path=path,
            size=readable_size(size),
        )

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
                Message(
                    "The backup is too large for the drive of {folder}. FAT32 holds no file over "
                    "4 GB; format the drive as exFAT or ext4",
                    folder=path.parent,
                )
            ) from error
        raise
