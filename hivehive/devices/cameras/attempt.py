"""The limits of one try at a photo: its time, its size, and its turn at what is scarce."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from hivehive.core.folder import MEGABYTE
from hivehive.devices.cameras.failures import NoPhoto

MAX_PHOTO_BYTES = 16 * MEGABYTE
# Any number of cameras may hold this much; beyond it they take turns.
SMALL_BYTES = MEGABYTE // 2
CHUNK_BYTES = 64 * 1024


class Turns:
    """Shared by all attempts. A camera that hangs before it sends much holds up no other."""

    def __init__(self) -> None:
        self.large_photo = asyncio.Semaphore(2)
        # ffmpeg needs about as much memory as reading a photo does.
        self.program = asyncio.Semaphore(1)


class Attempt:
    """Use it with `async with` for as long as `data` is needed."""

    def __init__(self, turns: Turns, timeout_s: float) -> None:
        self.data = bytearray()
        self._turns = turns
        self._timeout_s = timeout_s
        self._timeout = asyncio.timeout(None)
        self._held = AsyncExitStack()
        self._is_large = False

    async def __aenter__(self) -> "Attempt":
        return self

    async def __aexit__(self, *_: object) -> None:
        self.data = bytearray()
        await self._held.aclose()

    @asynccontextmanager
    async def timed(self) -> AsyncIterator[None]:
        try:
            async with self._timeout:
                self._timeout.reschedule(asyncio.get_running_loop().time() + self._timeout_s)
                yield
        except TimeoutError:
            message = f"The camera gave no whole photo within {self._timeout_s:g} seconds"
            raise NoPhoto("timed_out", message) from None

    @asynccontextmanager
    async def turn_at_program(self) -> AsyncIterator[None]:
        await self._wait_for(self._turns.program)
        try:
            yield
        finally:
            self._turns.program.release()

    async def add(self, chunk: bytes) -> None:
        self.data += chunk
        if len(self.data) > MAX_PHOTO_BYTES:
            limit = MAX_PHOTO_BYTES // MEGABYTE
            raise NoPhoto("too_large", f"The camera sent more than {limit} MB for one photo")
        if len(self.data) > SMALL_BYTES and not self._is_large:
            await self._wait_for(self._turns.large_photo)
            self._is_large = True
            self._held.callback(self._turns.large_photo.release)

    async def _wait_for(self, turn: asyncio.Semaphore) -> None:
        """Waiting for other cameras does not count against this one's time."""
        loop = asyncio.get_running_loop()
        left_s = (self._timeout.when() or 0) - loop.time()
        if left_s <= 0:
            raise TimeoutError
        self._timeout.reschedule(None)
        await turn.acquire()
        self._timeout.reschedule(loop.time() + left_s)
