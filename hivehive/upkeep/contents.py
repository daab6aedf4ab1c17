"""What the data folder holds, how large it is, and whether its database is sound. It blocks."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from hivehive.core.db import Db
from hivehive.core.files import PARTIAL_SUFFIX
from hivehive.core.folder import DataFolder
from hivehive.core.wording import Message

# A file from elsewhere must not be able to read or write anything else on this computer.
_CONFINED: dict[str, str | bool | int | float | list[str]] = {
    "memory_limit": "128MiB",
    "threads": 1,
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}


def database_files(folder: DataFolder) -> list[Path]:
    """The database and its write-ahead log, which belong together."""
    return [folder.database, folder.database.with_name(f"{folder.database.name}.wal")]


def single_files(folder: DataFolder) -> list[Path]:
    return [folder.logs, folder.alerts]


def lasting_parts(folder: DataFolder) -> list[Path]:
    """All that a station keeps beside its database."""
    return [folder.keys, *single_files(folder), folder.firmware, folder.recordings, folder.photos]


def aside(folder: DataFolder) -> Path:
    """For damaged and replaced data, which only the owner deletes."""
    return folder.root / "aside"


def files_in(*places: Path) -> Iterator[tuple[str, os.stat_result]]:
    """Every finished file at or below the places, in flat memory, while others come and go.

    Paths are strings because pathlib keeps every name that it has ever seen.
    """
    for place in places:
        yield from _walk(str(place), is_top=True)


def bytes_in(*places: Path) -> int:
    return sum(status.st_size for _, status in files_in(*places))


def size_or_zero(path: str | Path) -> int:
    try:
        return os.path.getsize(path)
    except OSError:
        return 0


def readable_size(count: float) -> Message:
    """In decimal units, as cards are sold."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 1000 or unit == "TB":
            break
    return Message(
        "{count:.1f} {unit}" if 0 < count < 10 else "{count:.0f} {unit}", count=count, unit=unit
    )


def _walk(path: str, *, is_top: bool = False) -> Iterator[tuple[str, os.stat_result]]:
    with suppress(FileNotFoundError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            yield path, status
        # An owner may have linked `photos` to another drive; a link further down could be a loop.
        elif stat.S_ISDIR(status.st_mode) and (is_top or not os.path.islink(path)):
            with os.scandir(path) as entries:
                for entry in entries:
                    if not entry.name.endswith(PARTIAL_SUFFIX) and entry.name != "lost+found":
                        yield from _walk(entry.path)


@contextmanager
def inspecting(path: Path | str, *, read_only: bool = True) -> Iterator[Db]:
    with duckdb.connect(path, read_only=read_only, config=_CONFINED) as connection:
        yield Db(connection)


def read_every_row(db: Db) -> int:
    """Counts them. Reading makes the engine compare each block with its checksum."""
    tables = db.rows(
        "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    )
    quoted = ('"' + name.replace('"', '""') + '"' for (name,) in tables)
    return sum(db.value(f"SELECT count(*), max(hash(*COLUMNS(*))) FROM {name}") for name in quoted)
