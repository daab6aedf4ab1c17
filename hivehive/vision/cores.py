"""Sharing the parts of one photo's work among the processor's cores."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


class Cores:
    """With a count of 1, the calling thread does it all. A part must not share out in its turn."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count, "vision")

    def map(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
        is_shared = min(self._count, len(parts)) > 1
        return list(self._threads.map(work, parts) if is_shared else map(work, parts))

    def shares(self, length: int, at_most: int) -> list[slice]:
        """Equal stretches of a list, for `map`."""
        size = min(at_most, math.ceil(length / self._count))
        return [slice(start, start + size) for start in range(0, length, size)]
