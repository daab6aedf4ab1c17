from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from hivehive.core.config import Source
from hivehive.core.wording import Language, Message

Kind = Literal["boolean", "integer", "number", "text", "choice", "list", "json"]
Stage = Literal["receiving", "checking", "checked", "unpacking", "restarting", "done", "failed"]
# In the sections and keys of config.toml. Null resets a setting.
Changes = dict[str, dict[str, Any]]


class SettingForm(msgspec.Struct, frozen=True, rename="camel", omit_defaults=True):
    """What a setting takes. A `list` holds texts."""

    kind: Kind
    choices: tuple[Any, ...] | None = None
    minimum: float | None = None
    maximum: float | None = None
    min_length: int | None = None
    max_length: int | None = None


class Setting(msgspec.Struct, rename="camel"):
    """Of a secret, `value` and `afterReset` are null. `place` names the file or the variable."""

    value: Any
    source: Source
    place: str | None
    after_reset: Any
    can_reset: bool
    is_secret: bool
    is_set: bool
    applies_at_once: bool
    waits_for_restart: bool
    description: str
    form: SettingForm


class SettingsOverview(msgspec.Struct, rename="camel"):
    """`sections` describes each section, and `outside` names what cannot be set here."""

    settings: dict[str, dict[str, Setting]]
    sections: dict[str, str]
    outside: list[str]
    restart_needed: bool
    can_restart: bool
    problem: Message | None


class Doubt(msgspec.Struct):
    setting: str
    message: Message


class Doubts(msgspec.Struct):
    doubts: list[Doubt]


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


class Restarting(msgspec.Struct):
    """The restart is over once /api/station names another `run`."""

    restarting: bool


class Owner(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """The password becomes that of the user `admin`."""

    password: str
    name: str | None = None
    language: Language | None = None
    time_zone: str | None = None


class Offer(msgspec.Struct):
    """What was already configured; a `fixed` value cannot be changed here."""

    value: str
    fixed: bool


class Offers(msgspec.Struct, rename="camel"):
    name: Offer | None
    language: Offer | None
    time_zone: Offer | None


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

    def fail(self, error: str) -> None:
        self.stage, self.error = "failed", error


class SetAside(msgspec.Struct):
    name: str
    bytes: int
    at: datetime


class AllSetAside(msgspec.Struct):
    entries: list[SetAside]
