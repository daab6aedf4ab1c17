"""The drives that could hold backups, and the backups that they hold."""

import asyncio
import itertools
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from hivehive.core.counters import Counters
from hivehive.core.drives import mounted_drives, nearest_existing
from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.folder import DRIVE_TIMEOUT_S, DataFolder
from hivehive.core.identity import stored_station_id
from hivehive.core.worker import Worker
from hivehive.upkeep.backup.archive import ArchiveLabel, ArchiveReader
from hivehive.upkeep.backup.backup_folder import BackupFolder, is_on_own_drive
from hivehive.upkeep.settings import BackupSettings
from hivehive.upkeep.setup.wire import BackupFile, Drive

T = TypeVar("T")

FOLDER_NAME = "hivehive"
MAX_BACKUPS_IN_A_FOLDER = 200


class DriveWorker:
    """A drive can hang, so all that looks at one shares a thread and has a time limit."""

    def __init__(self, counters: Counters) -> None:
        self._worker = Worker("drive_looks", counters)

    async def run(self, look: Callable[[], T]) -> T:
        try:
            async with asyncio.timeout(DRIVE_TIMEOUT_S):
                return await self._worker.run(look)
        except TimeoutError:
            raise Unavailable("A drive does not answer") from None

    def close(self) -> None:
        self._worker.close()


def backup_drives(folder: DataFolder) -> list[Drive]:
    """All but those that hold the system or the data. Blocks."""
    drives = []
    for point, file_system in sorted(mounted_drives().items()):
        with suppress(OSError):
            if _is_text(point) and point.is_dir() and is_on_own_drive(point, folder):
                path, usage = str(point / FOLDER_NAME), shutil.disk_usage(point)
                problem = folder_problem(folder, BackupSettings(folder=path))
                drives.append(
                    Drive(str(point), path, file_system, usage.free, usage.total, problem)
                )
    return drives


def folder_problem(folder: DataFolder, settings: BackupSettings) -> str | None:
    """Why a backup could not be saved there now. Blocks."""
    destination = BackupFolder(folder, settings)
    if problem := destination.problem():
        return problem
    place = nearest_existing(destination.path)
    if not place.is_dir():
        return f"{place} is a file, not a folder"
    if not os.access(place, os.W_OK | os.X_OK):
        return f"The station may not write to the backup folder {destination.path}"
    return None


def find_backups(
    folder: DataFolder, settings: BackupSettings
) -> tuple[list[BackupFile], list[str]]:
    """Of any station, newest first; and the files that could not be read. Blocks."""
    found, unreadable = [], []
    for path in dict.fromkeys(_candidates(folder, settings)):
        try:
            with path.open("rb") as file:
                found.append(describe(path, ArchiveReader(file).label, folder))
        except (OSError, HiveError):
            unreadable.append(str(path))
    return sorted(found, key=lambda backup: backup.created_at, reverse=True), unreadable


def describe(path: Path, label: ArchiveLabel, folder: DataFolder) -> BackupFile:
    """Blocks."""
    return BackupFile(
        None if path.is_relative_to(folder.restoring) else str(path),
        path.stat().st_size,
        label.created_at,
        label.with_photos,
        label.station_id == stored_station_id(folder),
    )


def _candidates(folder: DataFolder, settings: BackupSettings) -> Iterator[Path]:
    places = [BackupFolder(folder, settings).path, folder.backups]
    for point in mounted_drives():
        places += [point, point / FOLDER_NAME]
    for place in places:
        with suppress(OSError):
            files = itertools.islice(place.glob("hivehive-*.tar"), MAX_BACKUPS_IN_A_FOLDER)
            yield from [path for path in files if _is_text(path) and path.is_file()]


def _is_text(path: Path) -> bool:
    """A name that is not UTF-8 fits neither a reply nor a setting."""
    return str(path).isprintable()
