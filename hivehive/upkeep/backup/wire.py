from datetime import datetime

import msgspec

from hivehive.core.wording import Message
from hivehive.upkeep.backup.backup_folder import StoredBackup


class LastRun(msgspec.Struct):
    at: datetime
    success: bool
    message: Message


class BackupOverview(msgspec.Struct, rename="camel"):
    """`problem` says why the next backup would fail. `backups` are newest first."""

    folder: str
    with_photos: bool
    keep: int
    problem: Message | None
    running: bool
    next_run_at: datetime | None
    last: LastRun | None
    backups: list[StoredBackup]


class Losses(msgspec.Struct, rename="camel"):
    """`count` is that of photos. `otherFiles` belong to recordings or to the firmware."""

    count: int
    other_files: int
