"""One connection to a meter, from opening the port until it fails."""

import asyncio
from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import NoReturn

from hivehive.core.clock import Clock
from hivehive.core.errors import NotConnected
from hivehive.devices.light_meter.console import Console, MeterChange
from hivehive.devices.light_meter.faults import FaultLog
from hivehive.devices.light_meter.line import SerialLine, open_line
from hivehive.devices.light_meter.protocol import (
    BANNER_START,
    BOOT_ERRORS,
    Sample,
    SampleParser,
    Setup,
)

WATCH_S = 0.25
MIN_SILENCE_S = 10
POLL_REPLY_S = 0.5
# A meter takes about 3.4 % longer than its nominal period, and drops a poll that comes early.
POLL_MARGIN = 1.05
MAX_EARLY_LINES = 20_000


class Driver:
    def __init__(self, clock: Clock, faults: FaultLog, on_sample: Callable[[Sample], None]) -> None:
        self._clock = clock
        self._faults = faults
        self._on_sample = on_sample
        self._parser: SampleParser | None = None
        # Lines from before the meter said who it is and how it writes its samples.
        self._early: deque[tuple[str, datetime]] = deque(maxlen=MAX_EARLY_LINES)
        self._request: tuple[MeterChange, asyncio.Future[None]] | None = None
        self._is_in_menu = True
        self._is_in_banner = False
        self.silence_s = 0.0
        # None until the meter is identified and has begun to sample.
        self.setup: Setup | None = None
        self.min_poll_interval_s = 0.0

    @property
    def is_busy(self) -> bool:
        return self._is_in_menu or self._request is not None

    async def run(self, path: str, baud: int) -> NoReturn:
        """Ends only with a MeterFault, or by being cancelled."""
        try:
            async with open_line(path, baud, self._clock, self._take_line) as line:
                await Console(line).await_boot()
                while True:
                    await self._acquire(line, await self._visit_menu(Console(line)))
        finally:
            self.setup = None
            self._answer(NotConnected("The meter was lost before it confirmed the settings."))

    async def configure(self, change: MeterChange) -> None:
        """Call it only while the driver is not busy."""
        self._request = change, asyncio.get_running_loop().create_future()
        await asyncio.shield(self._request[1])

    async def _visit_menu(self, console: Console) -> Setup:
        self._is_in_menu = True
        await console.open_menu()
        setup = await console.read_setup()
        wanted = self._request[0].applied_to(setup) if self._request else setup
        if wanted != setup:
            setup = await console.change(setup, wanted)
        self._parser = SampleParser(setup)
        while self._early:
            self._take_sample(*self._early.popleft())
        await console.leave_menu()
        self.setup, self._is_in_menu, self._is_in_banner = setup, False, False
        refusal = NotConnected(
            f"The meter did not take the settings. It has averaging {setup.averaging}, "
            f"rate {setup.adc_rate_hz} Hz and {setup.mode} mode.",
            "SETTINGS_REFUSED",
        )
        self._answer(None if setup == wanted else refusal)
        return setup

    async def _acquire(self, line: SerialLine, setup: Setup) -> None:
        """Until a change is asked for or the samples stay away: the menu helps with both."""
        self.silence_s, needs_arming = 0.0, True
        while self._request is None:
            interval_s = setup.sample_period_s * POLL_MARGIN
            if setup.mode == "freerun":
                await self._listen(line, WATCH_S)
            else:
                interval_s = max(interval_s, self.min_poll_interval_s)
                if needs_arming:  # After every reset, of which a quiet meter says nothing.
                    line.send(f"*{setup.tag}Q000!\r")
                await self._listen(line, interval_s)
                line.send(f">{setup.tag}*")
                needs_arming = not await line.expect("\n", POLL_REPLY_S)
                self.silence_s += POLL_REPLY_S if needs_arming else 0
            if self.silence_s >= (limit_s := max(MIN_SILENCE_S, 3 * interval_s)):
                self._faults.note("SerialTimeout", f"No data received for {limit_s:.0f}s")
                return

    async def _listen(self, line: SerialLine, seconds: float) -> None:
        while seconds > 0 and self._request is None:
            step_s = min(seconds, WATCH_S)
            self.silence_s += step_s
            seconds -= step_s
            await line.pause(step_s)

    def _take_line(self, text: str) -> None:
        if self._take_sample(text, self._clock.now()):
            self._is_in_banner = False
        elif text.startswith(BOOT_ERRORS):
            self._faults.note("MeterError", f"The meter reports: {text[:80]!a}")
        elif self._is_in_menu or self._is_in_banner:
            return
        elif text.startswith(BANNER_START):
            self._is_in_banner = True
            self._faults.note("MeterRestarted", "The meter restarted by itself")
        else:
            self._faults.note("MalformedResponse", f"Not a sample: {text[:80]!a}")

    def _take_sample(self, text: str, at: datetime) -> bool:
        if self._parser is None:
            self._early.append((text, at))
        elif sample := self._parser.parse(text, at):
            self.silence_s = 0.0
            self._faults.recover()
            self._on_sample(sample)
            return True
        return False

    def _answer(self, error: NotConnected | None) -> None:
        if self._request:
            answer, self._request = self._request[1], None
            if error:
                answer.set_exception(error)
            else:
                answer.set_result(None)
