"""What outlasts a restart, in which the process closes its station and opens another.

That is the settings made in the dashboard, which are a file so that they can be read without the
database, and a restore that is under way. A start that fails on either is tried again without it.
"""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Generic

import msgspec

from hivehive.core.config import S, SettingSources, Trait
from hivehive.core.errors import Conflict, HiveError, Invalid
from hivehive.core.files import sync_directory, write_durably
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.core.wording import Message
from hivehive.upkeep.backup.restore import Swap, undo_untried_restore
from hivehive.upkeep.backup.wire import Restore

# In place of a damaged file, so that the station is never more open than its owner chose.
_CAUTIOUS = {"access.require_login": True, "station.offline": True}
log = logging.getLogger(__name__)


class SavedSettings(msgspec.Struct, frozen=True, rename="camel", omit_defaults=True):
    """`before_restart` holds the old values of changes that no start has tried; null is unset."""

    values: dict[str, Any] = {}
    before_restart: dict[str, Any] = {}

    def taken_back(self) -> "SavedSettings":
        return SavedSettings(merged(self.values, self.before_restart))


def merged(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, Any]:
    """A change to None removes the value."""
    return {name: value for name, value in {**values, **changes}.items() if value is not None}


def read_saved(
    folder: DataFolder, sources: SettingSources[Any]
) -> tuple[SavedSettings, Message | None]:
    """What can be used, and what is wrong with the rest. It never keeps a station from starting,
    since only a running one lets its owner mend it.
    """
    try:
        saved = msgspec.json.decode(folder.settings.read_bytes(), type=SavedSettings)
    except (FileNotFoundError, NotADirectoryError):
        return SavedSettings(), None
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError):
        return SavedSettings(dict(_CAUTIOUS)), (
            Message(
                "The settings made in the dashboard could not be read, so the station is private "
                "and offline for now. Please make them again"
            )
        )
    values = _usable(saved.values, sources)
    left_out = ", ".join(sorted(saved.values.keys() - values.keys()))
    problem = Message(
        "These saved settings do not fit this release, and are not used: {names}", names=left_out
    )
    earlier = _usable(merged({}, saved.before_restart), sources)
    before = {name: earlier.get(name) for name in saved.before_restart}
    return SavedSettings(values, before), problem if left_out else None


def write_saved(folder: DataFolder, saved: SavedSettings) -> None:
    write_durably(folder.settings, msgspec.json.format(msgspec.json.encode(saved)) + b"\n", 0o600)


def _usable(values: Mapping[str, object], sources: SettingSources[Any]) -> dict[str, object]:
    known = sources.known
    allowed = {
        name: value
        for name, value in values.items()
        if name in known and Trait.OUTSIDE not in known[name].traits
    }
    if _fit(allowed, sources):
        return allowed
    usable: dict[str, object] = {}
    for name, value in allowed.items():
        if _fit(usable | {name: value}, sources):
            usable[name] = value
    return usable


def _fit(values: Mapping[str, object], sources: SettingSources[Any]) -> bool:
    try:
        sources.with_dashboard(values).settings()
    except Invalid:
        return False
    return True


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
        # What `stale_clock.py` still has to correct once a time server answers.
        self.stale_times: tuple[datetime, dict[str, Any]] | None = None
        # Why the station did not start with its newest settings, if it did not.
        self._start_failure: str | None = None

    @property
    def has_stepped_back(self) -> bool:
        return self._start_failure is not None

    def saved(self) -> tuple[SavedSettings, Message | None]:
        """The dashboard's settings, and what is wrong with them. Blocks."""
        saved, problem = read_saved(self._folder, self.sources)
        if self._start_failure:
            return saved.taken_back(), Message(
                "The station did not start with the last changes, so they were taken back: "
                "{reason}",
                reason=self._start_failure,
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
        if undo_untried_restore(self._folder, self.swap.now if self.swap else datetime.now(UTC)):
            if self.swap:
                self.swap.fail(reason)
        elif self.saved()[0].before_restart:
            self._start_failure = reason
        else:
            return False
        log.warning("The start failed, and is tried again as things were before: %s", reason)
        return True

    def note_started(self) -> None:
        """Blocks."""
        with suppress(FileNotFoundError):
            self._folder.untried_restore.unlink()
            sync_directory(self._folder.root)
        if self.swap:
            self.swap.finish()
        self.swap = None
