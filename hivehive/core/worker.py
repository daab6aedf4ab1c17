"""One thread for heavy work that requests ask for, behind a bounded queue."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable

T = TypeVar("T")

MAX_WAITING = 32


class Worker:
    def __init__(self, name: str, counters: Counters, max_waiting: int = MAX_WAITING) -> None:
        self._name = name
        self._counters = counters
        self._thread = ThreadPoolExecutor(1, name)
        self._max_waiting = max_waiting
        self._waiting = 0

    async def run(self, work: Callable[[], T]) -> T:
        if self._waiting >= self._max_waiting:
            self._counters.add(f"{self._name}_refused")
            raise Unavailable("The station is busy; try again shortly")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(work))
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
