from typing import Literal

from hivehive.core.events import Event


class DiskLow(Event, frozen=True):
    """When `state` is full, photos are being refused."""

    name = "disk_low"
    state: Literal["low", "full"]
    message: str
    free_bytes: int
    days_left: int | None


class DiskRecovered(Event, frozen=True):
    name = "disk_recovered"
    message: str


class DriveLost(Event, frozen=True):
    name = "drive_lost"
    message: str


class DriveBack(Event, frozen=True):
    name = "drive_back"
    message: str


class BackupFailed(Event, frozen=True):
    name = "backup_failed"
    message: str


class BackupSucceeded(Event, frozen=True):
    name = "backup_succeeded"
    message: str
