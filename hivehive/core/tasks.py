"""Ending background work."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable

# Longer than any task needs to tidy up.
CANCEL_AGAIN_S = 5


async def cancel_all(tasks: Iterable[asyncio.Task[object]]) -> None:
    """Returns once they have ended.

    Python 3.11's `asyncio.wait_for`, which aiomqtt uses, loses a cancellation that comes together
    with its result. The task then runs on, and would keep the station from stopping.
    """
    running = set(tasks)
    ended = asyncio.gather(*running, return_exceptions=True)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=CANCEL_AGAIN_S)
    await ended


T = TypeVar("T")

MAX_WAITING = 32


class Worker:
    """One thread for heavy work that requests ask for, behind a bounded queue."""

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
