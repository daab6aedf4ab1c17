"""A damaged or missing database: keep what there is, and never begin again in silence."""

import itertools
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError
from hivehive.core.files import make_directory
from hivehive.core.folder import DataFolder
from hivehive.core.identity import stored_station_id
from hivehive.core.moves import Move, move_together
from hivehive.upkeep.backup.backup_folder import BackupFolder, stamp
from hivehive.upkeep.contents import aside, database_files
from hivehive.upkeep.settings import BackupSettings


@contextmanager
def guarding_database(folder: DataFolder, settings: BackupSettings) -> Iterator[None]:
    """Wrap whatever opens the data folder, from outside its lock. Blocks briefly."""
    folder.recover()
    if is_database_lost(folder):
        kept = f" See what was kept in {aside(folder)}." if aside(folder).exists() else ""
        raise HiveError(
            f"A station has run in {folder.root}, but its database is gone.{kept} "
            + way_back(folder, settings)
        )
    try:
        yield
    except DatabaseDamaged as damage:
        try:
            with folder.held():
                kept = str(set_aside(folder, "damaged", database_files(folder), datetime.now(UTC)))
        except (OSError, HiveError):
            kept = "its place"
        raise HiveError(
            f"{damage.message.rstrip('.!')}. It is kept in {kept}, and no photo was touched. "
            + way_back(folder, settings)
        ) from damage


@contextmanager
def explaining_damage(folder: DataFolder, settings: BackupSettings) -> Iterator[None]:
    """For reading a database that did open: most of it may be sound, so it stays in its place."""
    try:
        yield
    except DatabaseDamaged as damage:
        raise HiveError(f"{damage.message}. {way_back(folder, settings)}") from damage


def is_database_lost(folder: DataFolder) -> bool:
    try:
        has_run = stored_station_id(folder) is not None or aside(folder).exists()
        return has_run and not folder.database.exists()
    except PermissionError:
        return False  # Opening the folder will say so.


def way_back(folder: DataFolder, settings: BackupSettings) -> str:
    """What the owner can do, naming the newest backup."""
    places = (BackupFolder(folder, settings), BackupFolder(folder, BackupSettings()))
    found = [
        (b.created_at, destination.path / b.name)
        for destination in places
        for b in destination.backups()
    ]
    command = f"hivehive restore --data-dir {shlex.quote(str(folder.root))} --database-only"
    if folder.database.exists():
        command += " --replace"
    if not found:
        return (
            f"There is no backup in {places[0].path}. If you have one elsewhere, run "
            f"`{command} FILE`. Otherwise move the data folder away to begin again, and bring "
            "its photos back with `hivehive import photos`."
        )
    made, path = max(found)
    return (
        f"The newest backup is from {made:%Y-%m-%d %H:%M} UTC; restore it with "
        f"`{command} {shlex.quote(str(path))}`."
    )


def set_aside(
    folder: DataFolder, reason: str, parts: Iterable[Path], now: datetime, then: Sequence[Move] = ()
) -> Path:
    """Move parts of the data folder into a new folder of their own. Hold the lock.

    That and the moves in `then` are one step, as half a data folder does not start.
    """
    names = (f"{reason}-{stamp(now)}" + (f"-{n}" if n else "") for n in itertools.count())
    place = next(aside(folder) / name for name in names if not (aside(folder) / name).exists())
    make_directory(place)
    away = [(part, place / part.name) for part in parts if os.path.lexists(part)]
    move_together(folder.moves, [*away, *then])
    return place
