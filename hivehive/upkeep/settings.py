from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait


class BackupSettings(Section, frozen=True):
    """Scheduled backups. Their times are those of the job "backup"."""

    folder: Annotated[
        str,
        Meta(
            description="For a whole backup every night, like a folder on a USB drive; "
            "empty for a weekly one without photos, inside the data folder"
        ),
        Trait.AT_ONCE,
    ] = ""
    keep: Annotated[
        int, Meta(ge=1, description="Older backups than these are deleted"), Trait.AT_ONCE
    ] = 3
    require_mount: Annotated[
        bool, Meta(description="Fail unless that folder is on a drive of its own"), Trait.AT_ONCE
    ] = True


class DiskSettings(Section, frozen=True):
    """Warnings of a full disk, and thinning of old photos."""

    warn_free_mb: Annotated[
        int, Meta(ge=0, description="Warn when less than this is free"), Trait.AT_ONCE
    ] = 1000
    warn_days_left: Annotated[
        int,
        Meta(ge=0, description="Warn when the disk will be full sooner than this"),
        Trait.AT_ONCE,
    ] = 30
    thin_after_days: Annotated[
        int,
        Meta(
            ge=0,
            le=36500,
            description="Of older photos keep one a day and those that show a nest's change; "
            "0 deletes nothing",
        ),
        Trait.AT_ONCE,
    ] = 0
