"""Writing files so that a power cut leaves the old one or the new one. All of this blocks."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hivehive.core.errors import DriveGone, StorageFull

PARTIAL_SUFFIX = ".partial"
# What writing gives once a drive is unplugged, or the kernel has given up on it.
_DRIVE_FAILURES = (errno.EIO, errno.EROFS, errno.ENODEV, errno.ENXIO, errno.ESTALE, errno.ENOTCONN)


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_directory(directory: Path) -> None:
    """Create it and its parents, durably."""
    if not directory.is_dir():
        make_directory(directory.parent)
        directory.mkdir(exist_ok=True)
        sync_directory(directory.parent)


@contextmanager
def replacing(path: Path, mode: int = 0o644) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only when whole and synced."""
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        make_directory(path.parent)
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        sync_directory(path.parent)
    except OSError as error:
        if is_disk_full(error):
            raise StorageFull(f"The disk is full; {path.name} was not saved") from error
        if error.errno in _DRIVE_FAILURES:
            raise DriveGone(f"{path.name} was not saved: {error.strerror}") from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def write_durably(path: Path, content: bytes, mode: int = 0o644) -> None:
    with replacing(path, mode) as file:
        file.write(content)


def remove_partial_files(*directories: Path) -> None:
    """What a crash left of `replacing`. Nothing may be writing there."""
    for directory in directories:
        for partial in directory.glob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                partial.unlink()
