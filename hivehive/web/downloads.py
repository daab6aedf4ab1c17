"""Sending a file that is made while it is sent."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing

from aiohttp import web

from hivehive.core.counters import Counters
from hivehive.core.errors import TooSlow, Unavailable

MAX_AT_ONCE = 3
STALLED_AFTER_S = 120


class Downloads:
    """Each holds a thread and a view of the database, so they are few and may not stall."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._running = 0

    async def send(
        self, request: web.Request, name: str, content_type: str, chunks: AsyncGenerator[bytes]
    ) -> web.StreamResponse:
        response = web.StreamResponse(headers=attachment(name, content_type))
        if request.method == "HEAD":
            return response
        if self._running >= MAX_AT_ONCE:
            self._counters.add("downloads_refused")
            raise Unavailable(f"{MAX_AT_ONCE} downloads are running; try again when one is done")
        self._running += 1
        try:
            async with aclosing(chunks):
                async for chunk in chunks:
                    # Not before the first chunk: until then a failure can still be explained.
                    await response.prepare(request)
                    async with asyncio.timeout(STALLED_AFTER_S):
                        await response.write(chunk)
        except TimeoutError:
            self._counters.add("downloads_stalled")
            raise TooSlow("The download stalled") from None
        finally:
            self._running -= 1
        return response


def attachment(name: str, content_type: str) -> dict[str, str]:
    """Headers for a download. The name is of our own making."""
    return {"Content-Type": content_type, "Content-Disposition": f'attachment; filename="{name}"'}
