"""Running and ending background tasks."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")

# Longer than any task needs to tidy up.
CANCEL_AGAIN_S = 5


async def for_each(
    items: Iterable[Item], work: Callable[[Item], Awaitable[object]], at_once: int
) -> None:
    """They are begun in their order. The first failure ends the others."""
    waiting = iter(items)

    async def keep_working() -> None:
        for item in waiting:
            await work(item)

    workers = [asyncio.create_task(keep_working()) for _ in range(at_once)]
    try:
        await asyncio.gather(*workers)
    finally:
        await cancel_all(workers)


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
