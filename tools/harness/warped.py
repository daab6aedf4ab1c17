"""The station on a clock that runs WARP_SPEED times too fast, and that signals set.

SIGUSR1 moves the wall clock a year ahead, and SIGUSR2 a year back.
"""

import asyncio
import os
import signal
import time
from datetime import UTC, datetime, timedelta

import uvloop

from hivehive.cli import build_parser
from hivehive.core.clock import Clock
from hivehive.server import serve
from hivehive.settings import load_settings

YEAR = timedelta(days=365)


class WarpedClock(Clock):
    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._began = time.monotonic()
        self._origin = datetime.now(UTC)

    def now(self) -> datetime:
        return self._origin + timedelta(seconds=self.monotonic())

    def monotonic(self) -> float:
        return (time.monotonic() - self._began) * self._speed

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds / self._speed)

    def jump(self, span: timedelta) -> None:
        self._origin += span


async def main() -> None:
    given = build_parser()[0].parse_args()
    flags = {
        "server.host": given.host,
        "server.port": given.port,
        "station.data_dir": given.data_dir,
        "station.offline": True,
    }
    clock = WarpedClock(float(os.environ.get("WARP_SPEED", "1")))
    for number, span in ((signal.SIGUSR1, YEAR), (signal.SIGUSR2, -YEAR)):
        asyncio.get_running_loop().add_signal_handler(number, clock.jump, span)
    await serve(load_settings(flags=flags), clock)


if __name__ == "__main__":
    uvloop.run(main())
