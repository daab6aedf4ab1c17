"""Writing and moving files so that a power cut leaves the old state or the new. It all blocks."""

import errno
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from hivehive.core.errors import DriveGone, StorageFull
from hivehive.core.wording import Message

PARTIAL_SUFFIX = ".partial"
# What writing gives once a drive is unplugged, or the kernel has given up on it.
_DRIVE_FAILURES = (errno.EIO, errno.EROFS, errno.ENODEV, errno.ENXIO, errno.ESTALE, errno.ENOTCONN)


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def sync_directory(directory: str | Path) -> None:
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
            raise StorageFull(
                Message("The disk is full; {file} was not saved", file=path.name)
            ) from error
        if error.errno in _DRIVE_FAILURES:
            raise DriveGone(
                Message(
                    "{file} was not saved: {reason}",
                    file=path.name,
                    reason=Message.of(error.strerror),
                )
            ) from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def write_durably(path: Path, content: bytes, mode: int = 0o644) -> None:
    with replacing(path, mode) as file:
        file.write(content)


def move_file(source: Path, target: Path, *, copy: bool = False) -> None:
    """Also to another drive, or with `copy` leaving the source. Sync both folders afterwards."""
    if copy or source.stat().st_dev != target.parent.stat().st_dev:
        write_durably(target, source.read_bytes())
        if not copy:
            source.unlink()
    else:
        source.replace(target)


def remove_partial_files(*directories: Path) -> None:
    """What a crash left of `replacing`. Nothing may be writing there."""
    for directory in directories:
        for partial in directory.glob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                partial.unlink()


# From where to where, both below the folder of the note.
Move = tuple[Path, Path]


def move_together(note: Path, moves: Sequence[Move]) -> None:
    """Move several parts of a folder as one step. The caller must hold the folder's lock.

    The moves are written into `note` before the first, and the note is deleted after the last.
    Whoever finds a note after a power cut takes its moves back.
    """
    names = [[str(path.relative_to(note.parent)) for path in move] for move in moves]
    write_durably(note, msgspec.json.encode(names))
    try:
        for source, target in moves:
            source.rename(target)
        _conclude(note, moves)
    except BaseException:
        take_back_moves(note)
        raise


def take_back_moves(note: Path) -> None:
    """It may itself be interrupted, and run again."""
    if not note.exists():
        return
    names = msgspec.json.decode(note.read_bytes(), type=list[tuple[str, str]])
    moves = [(note.parent / source, note.parent / target) for source, target in names]
    for source, target in reversed(moves):
        if os.path.lexists(target) and not os.path.lexists(source):
            target.rename(source)
    _conclude(note, moves)
    for _, target in moves:
        with suppress(OSError):  # Only a folder that is empty again goes.
            target.parent.rmdir()


def _conclude(note: Path, moves: Sequence[Move]) -> None:
    for directory in {path.parent for move in moves for path in move}:
        sync_directory(directory)
    note.unlink()
    sync_directory(note.parent)
