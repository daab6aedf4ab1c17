from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hivehive.core.wording import Message


class StoredBackup(msgspec.Struct, frozen=True, rename="camel"):
    name: str
    bytes: int
    created_at: datetime


class LastRun(msgspec.Struct):
    at: datetime
    success: bool
    message: Message


class BackupOverview(msgspec.Struct, rename="camel"):
    """`problem` says why the next backup would fail. `backups` are newest first.

    `lastWholeAt` counts downloads too. `isWholeDue` says that there are photos or recordings, but
    no whole backup from the last 30 days.
    """

    folder: str
    with_photos: bool
    keep: int
    problem: Message | None
    running: bool
    next_run_at: datetime | None
    last: LastRun | None
    backups: list[StoredBackup]
    last_whole_at: datetime | None
    is_whole_due: bool


class Losses(msgspec.Struct, rename="camel"):
    """`count` is that of photos. `otherFiles` belong to recordings or to the firmware."""

    count: int
    other_files: int


Stage = Literal["receiving", "checking", "checked", "unpacking", "restarting", "done", "failed"]


class Drive(msgspec.Struct, rename="camel"):
    """`folder` is for backup.folder, unless `problem` says why the drive cannot be used."""

    path: str
    folder: str
    file_system: str
    free_bytes: int
    total_bytes: int
    problem: Message | None


class Drives(msgspec.Struct):
    drives: list[Drive]


class BackupFile(msgspec.Struct, rename="camel"):
    """`path` is null for an upload."""

    path: str | None
    bytes: int
    created_at: datetime
    with_photos: bool
    is_this_station: bool


class Restorable(msgspec.Struct, rename="camel"):
    """`backups` are newest first. `unreadable` are files that are named like one."""

    backups: list[BackupFile]
    unreadable: list[str]
    max_upload_bytes: int


class RestoreQuery(msgspec.Struct):
    """`path` names a listed backup in place of an upload. `confirmed` goes on without asking."""

    path: Annotated[str, Meta(max_length=4096)] | None = None
    confirmed: bool = False


class RestoreConfirmation(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    database_only: bool = False


class Restore(msgspec.Struct, rename="camel"):
    """`progress` runs from 0 to 1 in each stage. `keptIn` is where the old data went."""

    id: str
    stage: Stage = "receiving"
    progress: float = 0
    backup: BackupFile | None = None
    error: Message | None = None
    kept_in: str | None = None

    def fail(self, error: Message) -> None:
        self.stage, self.error = "failed", error


class SetAside(msgspec.Struct):
    name: str
    bytes: int
    at: datetime


class AllSetAside(msgspec.Struct):
    entries: list[SetAside]
