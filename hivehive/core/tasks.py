"""Ending background tasks."""

import asyncio
from collections.abc import Iterable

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
