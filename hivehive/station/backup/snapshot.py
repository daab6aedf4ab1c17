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
from hivehive.core.errors import StorageFull
from hivehive.core.files import PARTIAL_SUFFIX
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.migrations import format_version
from hivehive.recorder.checks import files_to_back_up
from hivehive.station.backup.archive import ARCHIVE_VERSION, Label, write_archive
from hivehive.station.contents import (
    bytes_in,
    database_files,
    files_in,
    lasting_parts,
    readable_size,
)
from hivehive.station.identity import station_id

# Left free for the readings that arrive meanwhile.
_MARGIN_BYTES = 16 * MEGABYTE
_BYTES_PER_MEMBER = 1280


def snapshot(
    db: Db, folder: DataFolder, now: datetime, *, with_photos: bool, spare: Path | None = None
) -> Generator[bytes]:
    """The database is copied first: a file is stored before its row, so no row lacks its file.

    That copy needs room, which is sought in `spare` if the data's own disk has none.
    """
    label = Label(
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
                for path in _paths(part, folder):
                    yield os.path.relpath(path, folder.root), path

        yield from write_archive(label, files(), Path(work))


def expected_bytes(folder: DataFolder, *, with_photos: bool) -> int:
    files = files_in(*database_files(folder), *_parts(folder, with_photos))
    return sum(status.st_size + _BYTES_PER_MEMBER for _, status in files)


def _parts(folder: DataFolder, with_photos: bool) -> list[Path]:
    return lasting_parts(folder) if with_photos else [folder.keys]


def _paths(part: Path, folder: DataFolder) -> Iterator[str]:
    if part == folder.recordings:  # They are still being written, so the order matters.
        return map(str, files_to_back_up(part))
    return (path for path, _ in files_in(part))


def _room_for_copy(folder: DataFolder, spare: Path | None) -> Path:
    needed = bytes_in(*database_files(folder)) + _MARGIN_BYTES
    for place in (folder.scratch, spare):
        with suppress(OSError):
            if place and shutil.disk_usage(place).free >= needed:
                return place
    with suppress(OSError):
        if shutil.disk_usage(tempfile.gettempdir()).free >= needed:
            return Path(tempfile.gettempdir())
    raise StorageFull(f"No disk has the {readable_size(needed)} that a copy of the database needs")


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
