"""What every drill is given, and how it waits and fails."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

KILLS = 100
# What a client meets when the station dies.
GONE = (ConnectionError, asyncio.IncompleteReadError)


@dataclass(frozen=True)
class Plan:
    folder: Path
    seed: int
    is_short: bool
    kills: int = KILLS


class Failed(Exception):
    pass


class NotPossibleHere(Exception):
    pass


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Failed(otherwise)


def for_seconds(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def watch_for(sign: Callable[[], object], seconds: float = 60) -> bool:
    """Whether it came. Looks often enough to catch a station between two writes. Blocks."""
    patience = for_seconds(seconds)
    while patience() and not sign():
        time.sleep(0.0002)
    return patience()


def contents(folder: Path) -> dict[str, bytes]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}
