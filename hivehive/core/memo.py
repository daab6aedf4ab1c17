import asyncio
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    """Results that are worked out once for each basis. The least used make room for others."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._kept: dict[Hashable, tuple[Hashable, T]] = {}
        # One at a time, so that a crowd of visitors neither repeats work nor fills the read pool.
        self._working = asyncio.Lock()

    async def get(self, key: Hashable, basis: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        """Take the basis before anything is read, so that a change meanwhile is not lost."""
        if not self._has(key, basis):
            async with self._working:
                if not self._has(key, basis):
                    self._kept[key] = basis, await work()
        self._kept[key] = kept = self._kept.pop(key)
        if len(self._kept) > self._limit:
            del self._kept[next(iter(self._kept))]
        return kept[1]

    def _has(self, key: Hashable, basis: Hashable) -> bool:
        return key in self._kept and self._kept[key][0] == basis
