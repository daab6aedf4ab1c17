from typing import Literal

from hivehive.core.events import Event
from hivehive.core.wording import Message


class DiskLow(Event, frozen=True):
    """When `state` is full, photos are being refused."""

    name = "disk_low"
    state: Literal["low", "full"]
    message: Message
    free_bytes: int
    days_left: int | None


class DiskRecovered(Event, frozen=True):
    name = "disk_recovered"
    message: Message


class DriveLost(Event, frozen=True):
    name = "drive_lost"
    message: Message


class DriveBack(Event, frozen=True):
    name = "drive_back"
    message: Message


class BackupFailed(Event, frozen=True):
    name = "backup_failed"
    message: Message


class BackupSucceeded(Event, frozen=True):
    name = "backup_succeeded"
    message: Message
