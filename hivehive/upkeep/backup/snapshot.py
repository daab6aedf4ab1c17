"""A station's data at one moment, as an archive, while writes go on. All of this blocks."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Generator, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import duckdb

from hivehive import __version__
from hivehive.core.db import Db
from hivehive.core.drives import is_in_memory
from hivehive.core.errors import DriveGone, StorageFull
from hivehive.core.files import PARTIAL_SUFFIX
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.identity import station_id
from hivehive.core.migrations import format_version
from hivehive.devices.light_meter.checks import files_to_back_up
from hivehive.upkeep.backup.archive import ARCHIVE_VERSION, ArchiveLabel, write_archive
from hivehive.upkeep.backup.inventory import Inventory
from hivehive.upkeep.contents import (
    bytes_in,
    database_files,
    files_in,
    lasting_parts,
    readable_size,
)

# Left free for the readings that arrive meanwhile.
_MARGIN_BYTES = 16 * MEGABYTE
_BYTES_PER_MEMBER = 1280
_TEMPORARY_ON_DISK = Path("/var/tmp")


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
