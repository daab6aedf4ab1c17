"""Where backups are kept: the backup folder, the mounted drives and what they hold. It blocks."""

import asyncio
import copy
import itertools
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from hivehive.core.clock import naive_utc
from hivehive.core.counters import Counters
from hivehive.core.drives import device_of, mounted_drives, nearest_existing
from hivehive.core.errors import HiveError, StorageFull, Unavailable
from hivehive.core.files import PARTIAL_SUFFIX, make_directory
from hivehive.core.folder import DRIVE_TIMEOUT_S, MEGABYTE, DataFolder, stored_station_id
from hivehive.core.tasks import Worker
from hivehive.core.wording import Message
from hivehive.upkeep.backup.archive import ArchiveLabel, ArchiveReader
from hivehive.upkeep.backup.wire import BackupFile, Drive, StoredBackup
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.settings import BackupSettings

_STAMP = "%Y%m%dT%H%M%SZ"
_ABANDONED_AFTER_S = 12 * 3600
T = TypeVar("T")
FOLDER_NAME = "hivehive"
MAX_BACKUPS_IN_A_FOLDER = 200


def stamp(moment: datetime) -> str:
    """For file names; FAT allows no colon."""
    return naive_utc(moment).strftime(_STAMP)


def backup_name(station_id: str, moment: datetime, *, with_photos: bool) -> str:
    return f"hivehive-{station_id}-{'' if with_photos else 'without-photos-'}{stamp(moment)}.tar"


def is_on_own_drive(place: Path, folder: DataFolder) -> bool:
    """The mount point of an absent drive is an ordinary folder on the system's disk."""
    return device_of(place) not in (device_of(folder.root), device_of(Path("/")))


def missing_bytes(place: Path, needed: int, folder: DataFolder, reserve_mb: int) -> int:
    """By how much a new file would overfill its disk, or eat into the station's reserve."""
    reserve = reserve_mb * MEGABYTE if device_of(place) == device_of(folder.root) else 0
    return max(0, needed + reserve - shutil.disk_usage(place).free)


def no_room(place: Path, missing: int) -> StorageFull:
    return StorageFull(
        Message(
            "{folder} is {size} short of room for the backup",
            folder=place,
            size=readable_size(missing),
        )
    )


class BackupFolder:
    """It touches only files that are named like this station's scheduled backups."""

    def __init__(self, folder: DataFolder, settings: BackupSettings) -> None:
        self._folder = folder
        self._settings = settings

    @property
    def keep(self) -> int:
        return self._settings.keep

    @property
    def with_photos(self) -> bool:
        return bool(self._settings.folder)

    @property
    def path(self) -> Path:
        given = self._settings.folder or self._folder.backups
        return Path(os.path.abspath(os.path.expanduser(given)))

    def frozen(self) -> "BackupFolder":
        """A copy for one backup, since the settings may change while that is being made."""
        return BackupFolder(self._folder, copy.copy(self._settings))

    def problem(self) -> Message | None:
        try:
            needs_own_drive = self.with_photos and self._settings.require_mount
            if needs_own_drive and not is_on_own_drive(self.path, self._folder):
                return Message(
                    "The backup folder {path} is not on a drive of its own. Mount the drive, "
                    "or set backup.require_mount = false if that is intended",
                    path=self.path,
                )
            if self.path.exists() and not os.access(self.path, os.W_OK | os.X_OK):
                return Message(
                    "The station may not write to the backup folder {path}", path=self.path
                )
        except OSError as error:
            return Message(
                "The backup folder {path} cannot be reached: {reason}",
                path=self.path,
                reason=Message.of(error.strerror),
            )
        return None

    def backups(self) -> list[StoredBackup]:
        """Newest first; none if the drive is absent."""
        found = []
        with suppress(OSError):
            for file in self.path.glob(f"hivehive-{stored_station_id(self._folder)}-*.tar"):
                with suppress(ValueError, OSError):
                    made = datetime.strptime(file.stem.rpartition("-")[2], _STAMP)  # noqa: DTZ007
                    size = file.stat().st_size
                    found.append(StoredBackup(file.name, size, made.replace(tzinfo=UTC)))
        return sorted(found, key=lambda backup: backup.created_at, reverse=True)

    def prepare(self, needed: int, reserve_mb: int) -> None:
        """Make room for one more. Old backups give way if that helps, but never the newest."""
        if problem := self.problem():
            raise HiveError(problem)
        make_directory(self.path)
        self._sweep()
        missing = missing_bytes(self.path, needed, self._folder, reserve_mb)
        older = self.backups()[1:]
        if missing > sum(backup.bytes for backup in older):
            raise no_room(self.path, missing)
        while missing > 0:
            oldest = older.pop()
            (self.path / oldest.name).unlink()
            missing -= oldest.bytes

    def prune(self, just_made: str) -> None:
        """The new one stays even if a wrong clock has named it as the oldest."""
        others = [backup for backup in self.backups() if backup.name != just_made]
        for backup in others[self.keep - 1 :]:
            (self.path / backup.name).unlink(missing_ok=True)

    def _sweep(self) -> None:
        """Remove what a power cut left. A fresh one may be another station's work in progress."""
        for path in self.path.glob(f".*{PARTIAL_SUFFIX}"):
            is_ours = re.fullmatch(r"\.(\w{8}|[0-9a-f]{16})", path.stem)
            with suppress(OSError):
                if is_ours and abs(time.time() - path.stat().st_mtime) > _ABANDONED_AFTER_S:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


class DriveWorker:
    """A drive can hang, so all access to one shares a thread and has a time limit."""

    def __init__(self, counters: Counters) -> None:
        self._worker = Worker("drive_looks", counters)

    async def run(self, work: Callable[[], T]) -> T:
        try:
            async with asyncio.timeout(DRIVE_TIMEOUT_S):
                return await self._worker.run(work)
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


def folder_problem(folder: DataFolder, settings: BackupSettings) -> Message | None:
    """Why a backup could not be saved there now. Blocks."""
    destination = BackupFolder(folder, settings)
    if problem := destination.problem():
        return problem
    place = nearest_existing(destination.path)
    if not place.is_dir():
        return Message("{path} is a file, not a folder", path=place)
    if not os.access(place, os.W_OK | os.X_OK):
        return Message(
            "The station may not write to the backup folder {path}", path=destination.path
        )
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
