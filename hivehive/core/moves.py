"""Moving several parts of a folder as one step, which a power cut cannot leave half done.

The moves are noted before the first, and the note goes after the last. Whoever finds a note takes
its moves back. All of this blocks, and needs the folder's lock.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from hivehive.core.files import sync_directory, write_durably

# From where to where, both below the folder of the note.
Move = tuple[Path, Path]


def move_together(note: Path, moves: Sequence[Move]) -> None:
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
