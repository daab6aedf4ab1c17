"""The settings that were made in the dashboard. They need no database to be read. Blocks."""

from collections.abc import Mapping
from typing import Any

import msgspec

from hivehive.core.config import SettingSources, Trait
from hivehive.core.errors import Invalid
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder

# Whatever a damaged file said, it must not come to more openness than its owner chose.
_CAUTIOUS = {"access.require_login": True, "station.offline": True}


class SavedSettings(msgspec.Struct, frozen=True, rename="camel", omit_defaults=True):
    """`before_restart` takes back the changes that no start has tried yet; null is unset."""

    values: dict[str, Any] = {}
    before_restart: dict[str, Any] = {}

    def taken_back(self) -> "SavedSettings":
        return SavedSettings(merged(self.values, self.before_restart))


def merged(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, Any]:
    """A change to None removes the value."""
    return {name: value for name, value in {**values, **changes}.items() if value is not None}


def read_saved(
    folder: DataFolder, sources: SettingSources[Any]
) -> tuple[SavedSettings, str | None]:
    """What can be used, and what is wrong with the rest. It never keeps a station from starting,
    since only a running one lets its owner mend it.
    """
    try:
        saved = msgspec.json.decode(folder.settings.read_bytes(), type=SavedSettings)
    except (FileNotFoundError, NotADirectoryError):
        return SavedSettings(), None
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError):
        return SavedSettings(dict(_CAUTIOUS)), (
            "The settings made in the dashboard could not be read, so the station is private and "
            "offline for now. Please make them again"
        )
    values = _usable(saved.values, sources)
    left_out = ", ".join(sorted(saved.values.keys() - values.keys()))
    problem = f"These saved settings do not fit this release, and are not used: {left_out}"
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
