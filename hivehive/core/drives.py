"""Telling whether the drive of a folder is there. All of this blocks.

The mount point of an absent drive is an ordinary folder on the system's disk, so writing succeeds
where it should not.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hivehive.core.wording import Message

MOUNT_PLACES = (Path("/mnt"), Path("/media"), Path("/run/media"))
FSTAB, MOUNTS = Path("/etc/fstab"), Path("/proc/self/mounts")


def nearest_existing(path: Path) -> Path:
    """The path, or the folder in which it would be made."""
    return next(place for place in (path, *path.parents) if place.exists())


def device_of(path: Path) -> int:
    return nearest_existing(path.resolve()).stat().st_dev


def sign_of_absent_drive(path: Path) -> Message | None:
    """For a folder that is missing or empty: what shows that it belongs on an absent drive."""
    for place in (path, *path.parents):
        if place.is_symlink() and not place.exists():
            return Message(
                "{path} is a link to {target}, which is not there",
                path=place,
                target=place.readlink(),
            )
    real, mounted = path.resolve(), {point for point, _ in _mount_table(MOUNTS)}
    for point, _ in _mount_table(FSTAB):
        if real.is_relative_to(point) and point != Path("/") and point.resolve() not in mounted:
            return Message(
                "{file} lists a drive for {path}, but none is mounted there", file=FSTAB, path=point
            )
    for place in filter(real.is_relative_to, MOUNT_PLACES):
        is_on_mount = any(real.is_relative_to(p) and p.is_relative_to(place) for p in mounted)
        if not is_on_mount and device_of(real) == device_of(place):
            return Message("it lies under {path}, but on no drive of its own", path=place)
    return None


def is_missing_or_empty(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return next(entries, None) is None
    except FileNotFoundError:
        return True


def is_in_memory(path: Path) -> bool:
    return file_system_of(path) in ("tmpfs", "ramfs")


def file_system_of(path: Path) -> str | None:
    real = path.resolve()
    kinds = {point: kind for point, kind in _mount_table(MOUNTS) if real.is_relative_to(point)}
    return kinds[max(kinds)] if kinds else None


def mounted_drives() -> dict[Path, str]:
    """What is mounted in the places for drives, with the kind of its file system."""
    return {p: kind for p, kind in _mount_table(MOUNTS) if any(map(p.is_relative_to, MOUNT_PLACES))}


def _mount_table(file: Path) -> Iterator[tuple[Path, str]]:
    """Each mount point, with the kind of its file system."""
    with suppress(OSError):
        for fields in map(str.split, file.read_text(errors="surrogateescape").splitlines()):
            if len(fields) >= 3 and not fields[0].startswith("#") and fields[1].startswith("/"):
                point = re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), fields[1])
                yield Path(point), fields[2]
