"""Where backups are kept: whether that drive is there, what is on it, and making room. Blocks."""

import copy
import os
import re
import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from hivehive.core.clock import naive_utc
from hivehive.core.drives import device_of
from hivehive.core.errors import HiveError, StorageFull
from hivehive.core.files import PARTIAL_SUFFIX, make_directory
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.identity import stored_station_id
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.settings import BackupSettings

_STAMP = "%Y%m%dT%H%M%SZ"
_ABANDONED_AFTER_S = 12 * 3600


class StoredBackup(msgspec.Struct, frozen=True, rename="camel"):
    name: str
    bytes: int
    created_at: datetime


def stamp(moment: datetime) -> str:
    """For file names; FAT allows no colon."""
    return naive_utc(moment).strftime(_STAMP)


def backup_name(station_id: str, moment: datetime) -> str:
    return f"hivehive-{station_id}-{stamp(moment)}.tar"


def is_on_own_drive(place: Path, folder: DataFolder) -> bool:
    """The mount point of an absent drive is an ordinary folder on the system's disk."""
    return device_of(place) not in (device_of(folder.root), device_of(Path("/")))


def missing_bytes(place: Path, needed: int, folder: DataFolder, reserve_mb: int) -> int:
    """By how much a new file would overfill its disk, or eat into the station's reserve."""
    reserve = reserve_mb * MEGABYTE if device_of(place) == device_of(folder.root) else 0
    return max(0, needed + reserve - shutil.disk_usage(place).free)


def no_room(place: Path, missing: int) -> StorageFull:
    return StorageFull(f"{place} is {readable_size(missing)} short of room for the backup")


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

    def as_it_is_now(self) -> "BackupFolder":
        """For one backup, from start to end: the settings may change meanwhile."""
        return BackupFolder(self._folder, copy.copy(self._settings))

    def problem(self) -> str | None:
        try:
            needs_own_drive = self.with_photos and self._settings.require_mount
            if needs_own_drive and not is_on_own_drive(self.path, self._folder):
                return (
                    f"The backup folder {self.path} is not on a drive of its own. Mount the "
                    "drive, or set backup.require_mount = false if that is intended"
                )
            if self.path.exists() and not os.access(self.path, os.W_OK | os.X_OK):
                return f"The station may not write to the backup folder {self.path}"
        except OSError as error:
            return f"The backup folder {self.path} cannot be reached: {error.strerror}"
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
