"""The serial line, read on the event loop the moment that bytes arrive."""

import asyncio
import errno
import math
import os
import re
import termios
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from hivehive.core.clock import Clock
from hivehive.devices.light_meter.faults import MeterFault
from hivehive.devices.light_meter.protocol import LineSplitter

if TYPE_CHECKING:
    from serial import Serial

# Also longer than a USB adapter holds bytes back: after a silent tick, a byte begins a line.
TICK_S = 0.05
MAX_TRANSCRIPT_BYTES = 16 * 1024

_OPEN_PROBLEMS = {
    errno.ENOENT: "not found",
    errno.EACCES: "may not be opened by this user; add the user to the dialout group",
    errno.EAGAIN: "is in use by another program",
    errno.EBUSY: "is in use by another program",
}


class SerialLine:
    """Hands on every whole line, and keeps what came since the last `send` for `expect`.

    Patience is counted in ticks, not read off the clock, so that a station that was too busy to
    listen does not blame the meter.
    """

    def __init__(self, descriptor: int, clock: Clock, on_line: Callable[[str], None]) -> None:
        self._descriptor = descriptor
        self._clock = clock
        self._on_line = on_line
        self._splitter = LineSplitter()
        self._transcript = bytearray()
        self._has_heard = False
        self._is_mid_line = True
        self._is_lost = False

    def send(self, keys: str) -> None:
        self._transcript.clear()
        try:
            os.write(self._descriptor, keys.encode())
        except OSError:
            self._lose()
        self._require_alive()

    async def pause(self, seconds: float) -> None:
        await self._clock.sleep(seconds)
        self._is_mid_line &= self._has_heard
        self._require_alive()

    async def expect(self, pattern: str, patience_s: float) -> str | None:
        """All that came since the last `send`, once it holds the pattern; None if it never does."""
        for _ in range(math.ceil(patience_s / TICK_S)):
            await self.pause(TICK_S)
            text = self._transcript.decode("ascii", "replace")
            if re.search(pattern, text, re.DOTALL):
                return text
        return None

    def receive(self) -> None:
        try:
            data = os.read(self._descriptor, 65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._lose()
            return
        self._transcript += data
        del self._transcript[:-MAX_TRANSCRIPT_BYTES]
        self._has_heard = True
        for line in self._splitter.feed(data):
            if line and not self._is_mid_line:  # The tail of 12.5 would pass for 2.5.
                self._on_line(line)
            self._is_mid_line = False

    def _lose(self) -> None:
        self._is_lost = True
        asyncio.get_running_loop().remove_reader(self._descriptor)

    def _require_alive(self) -> None:
        if self._is_lost:
            raise MeterFault("ConnectionLost", "The serial device was unplugged or stopped working")


@asynccontextmanager
async def open_line(
    path: str, baud: int, clock: Clock, on_line: Callable[[str], None]
) -> AsyncIterator[SerialLine]:
    loop = asyncio.get_running_loop()
    port = await asyncio.to_thread(_open_port, path, baud)
    line = SerialLine(port.fileno(), clock, on_line)
    loop.add_reader(port.fileno(), line.receive)
    try:
        yield line
    finally:
        loop.remove_reader(port.fileno())
        await asyncio.to_thread(port.close)


def _open_port(path: str, baud: int) -> "Serial":
    from serial import Serial

    try:
        return Serial(path, baud, timeout=0, exclusive=True)
    except (OSError, ValueError, termios.error) as error:
        problem = _OPEN_PROBLEMS.get(getattr(error, "errno", 0), f"cannot be used: {error}")
        raise MeterFault("ConnectionLost", f"Serial device {path} {problem}") from error
