"""Noticing that a drive of the data folder is gone: before the start, and while serving."""

import logging
from contextlib import suppress
from pathlib import Path

from hivehive.alerts.events import DriveBack, DriveLost
from hivehive.core.drives import sign_of_absent_drive
from hivehive.core.errors import HiveError
from hivehive.core.events import Events
from hivehive.core.folder import DataFolder
from hivehive.core.services import StationSettings

log = logging.getLogger(__name__)


def require_data_drive(station: StationSettings) -> None:
    """Refuse to begin a new station where the drive of the old one should be. Blocks."""
    root = station.folder().root
    given = Path(station.data_dir).expanduser().absolute() if station.data_dir else root
    with suppress(OSError):  # Opening the folder will say what is wrong with it.
        is_new = station.require_mount and not station.folder().database.exists()
        if is_new and (sign := sign_of_absent_drive(given)):
            raise HiveError(
                f"The drive of the data folder {given} seems to be missing: {sign}. Mount the "
                "drive, or set station.require_mount = false to begin a new station there"
            )


class DriveWatch:
    def __init__(self, folder: DataFolder, events: Events) -> None:
        self._folder = folder
        self._events = events
        self._has_looked = False
        self._problem: str | None = None

    async def check(self) -> None:
        """The first check announces whatever it finds, as an incident may have ended meanwhile."""
        problem = await self._folder.drive_problem()
        if self._has_looked and problem == self._problem:
            return
        self._has_looked, self._problem = True, problem
        if problem:
            log.error("%s", problem)
            self._events.publish(DriveLost(f"{problem}."))
        else:
            self._events.publish(DriveBack("The station can store its data again."))
