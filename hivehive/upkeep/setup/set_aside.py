"""The data that a restore replaced, or that was damaged. Only its owner deletes it. Blocks."""

import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from hivehive.core.errors import NotFound
from hivehive.core.folder import DataFolder
from hivehive.upkeep.contents import aside, bytes_in
from hivehive.upkeep.setup.wire import SetAside


def list_set_aside(folder: DataFolder) -> list[SetAside]:
    found = (
        SetAside(place.name, bytes_in(place), datetime.fromtimestamp(place.stat().st_mtime, UTC))
        for place in _places(folder)
    )
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def delete_set_aside(folder: DataFolder, name: str) -> None:
    """A link in it to another drive is removed, but not followed."""
    place = next((place for place in _places(folder) if place.name == name), None)
    if place is None:
        raise NotFound("Nothing of that name was set aside")
    shutil.rmtree(place)
    with suppress(OSError):
        aside(folder).rmdir()


def _places(folder: DataFolder) -> list[Path]:
    entries = aside(folder).glob("*")
    return [e for e in entries if e.is_dir() and not e.is_symlink() and e.name.isprintable()]
