"""What outlasts a restart, in which the process closes its station and opens another."""

import asyncio
import logging
from typing import Generic

from hivehive.core.config import S, SettingSources
from hivehive.core.errors import Conflict, HiveError
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.upkeep.setup.saved import SavedSettings, read_saved
from hivehive.upkeep.setup.swap import Swap
from hivehive.upkeep.setup.wire import Restore

log = logging.getLogger(__name__)


class Launch(Generic[S]):
    """`sources` are the file, the variables and the flags, as the process found them."""

    def __init__(self, sources: SettingSources[S], folder: DataFolder) -> None:
        self.sources = sources
        self._folder = folder
        # Whether something waits for `restart_wanted`.
        self.can_restart = False
        self.restart_wanted = asyncio.Event()
        self.restore: Restore | None = None
        self.swap: Swap | None = None
        # Why the station did not start with its newest settings, if it did not.
        self._start_failure: str | None = None

    @property
    def has_stepped_back(self) -> bool:
        return self._start_failure is not None

    def saved(self) -> tuple[SavedSettings, str | None]:
        """The dashboard's settings, and what is wrong with them. Blocks."""
        saved, problem = read_saved(self._folder, self.sources)
        if self._start_failure:
            return saved.taken_back(), (
                "The station did not start with the last changes, so they were taken back: "
                + self._start_failure
            )
        return saved, problem

    def settings(self) -> S:
        """Blocks."""
        return self.sources.with_dashboard(self.saved()[0].values).settings()

    def require_restarts(self) -> None:
        if not self.can_restart:
            raise Conflict("This station cannot restart itself; stop it and start it again")

    def restart(self) -> None:
        self.require_restarts()
        self.restart_wanted.set()

    def prepare_start(self) -> None:
        """While no station is open. Blocks."""
        self._start_failure = None
        self._folder.recover()  # The settings are read before the folder is held.
        if self.swap:
            self.swap.do()

    def step_back(self, error: Exception) -> bool:
        """After a failed start: gives whether there was something to take back. Blocks."""
        if isinstance(error, FolderInUse):
            return False
        reason = error.message if isinstance(error, HiveError) else type(error).__name__
        if self.swap and self.swap.is_done:
            self.swap.undo(reason)
        elif self.saved()[0].before_restart:
            self._start_failure = reason
        else:
            return False
        log.warning("The start failed, and is tried again as things were before: %s", reason)
        return True

    def note_started(self) -> None:
        if self.swap:
            self.swap.finish()
        self.swap = None
