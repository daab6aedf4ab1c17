from hivehive.core.config import Section


class BackupSettings(Section, frozen=True):
    """Scheduled backups."""


class DiskSettings(Section, frozen=True):
    """Warnings of a full disk, and thinning of old photos."""
