"""One connection to a meter: its serial line, its menu and its faults."""

import asyncio
import errno
import logging
import math
import os
import re
import termios
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal, NoReturn

import msgspec
from msgspec import Meta

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.errors import NotConnected
from hivehive.core.wording import Message
from hivehive.devices.light_meter.protocol import (
    BANNER_START,
    BOOT_ERRORS,
    MAX_AVERAGING,
    AdcRate,
    LineSplitter,
    Mode,
    Sample,
    SampleParser,
    Setup,
    parse_setup,
)

if TYPE_CHECKING:
    from serial import Serial


log = logging.getLogger(__name__)

FaultType = Literal[
    "ConnectionLost", "SerialTimeout", "MalformedResponse", "MeterRestarted", "MeterError"
]

MAX_LISTED = 20
_SLOT_S = 600
_SLOTS_A_DAY = 86400 // _SLOT_S


class MeterFault(Exception):
    def __init__(self, kind: FaultType, message: Message) -> None:
        super().__init__(message)
        self.kind = kind
        self.message = message


class Fault(msgspec.Struct):
    """`recovered` once a sample has arrived since."""

    timestamp: str
    type: FaultType
    message: Message
    recovered: bool = False


class FaultLog:
    """Counts every fault of the last day, and lists the newest."""

    def __init__(self, clock: Clock, counters: Counters) -> None:
        self._clock = clock
        self._counters = counters
        self._newest: deque[tuple[int, Fault]] = deque(maxlen=MAX_LISTED)
        self._counts: Counter[int] = Counter()
        self.unresolved: Fault | None = None

    def note(self, kind: FaultType, message: Message) -> None:
        """An outage is one fault, however often the same attempt fails."""
        if self.unresolved and self.unresolved.message == message:
            return
        slot = self._slot()
        if kind != "MalformedResponse":  # A noisy cable would flood the log.
            log.warning("Light meter: %s", message)
        self.unresolved = Fault(iso_millis(self._clock.now()), kind, message)
        self._newest.append((slot, self.unresolved))
        self._counts[slot] += 1
        self._counters.add("light_meter_faults")
        self._forget_old()

    def recover(self) -> None:
        if self.unresolved:
            self.unresolved = None
            for _, fault in self._newest:
                fault.recovered = True

    def of_last_day(self) -> tuple[int, list[Fault]]:
        """How many there were, and the newest of them, oldest first."""
        self._forget_old()
        return self._counts.total(), [fault for slot, fault in self._newest if slot in self._counts]

    def _slot(self) -> int:
        return int(self._clock.monotonic() // _SLOT_S)

    def _forget_old(self) -> None:
        horizon = self._slot() - _SLOTS_A_DAY
        for slot in [slot for slot in self._counts if slot < horizon]:
            del self._counts[slot]


# A USB adapter buffers bytes for less than this, so after a silent tick the next byte is known
# to start a line.
TICK_S = 0.05
MAX_TRANSCRIPT_BYTES = 16 * 1024


class SerialLine:
    """Hands on every whole line, and keeps what came since the last `send` for `expect`.

    Timeouts are counted in ticks and not read from the clock, so that time in which the station
    was too busy to read does not count against the meter.
    """

    def __init__(self, descriptor: int, clock: Clock, on_line: Callable[[str], None]) -> None:
        self._descriptor = descriptor
        self._clock = clock
        self._on_line = on_line
        self._splitter = LineSplitter()
        self._transcript = bytearray()
        self._has_received = False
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
        self._is_mid_line &= self._has_received
        self._require_alive()

    async def expect(self, pattern: str, timeout_s: float) -> str | None:
        """All that came since the last `send`, once it holds the pattern; None if it never does."""
        for _ in range(math.ceil(timeout_s / TICK_S)):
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
        self._has_received = True
        for line in self._splitter.feed(data):
            if line and not self._is_mid_line:  # The tail of 12.5 would pass for 2.5.
                self._on_line(line)
            self._is_mid_line = False

    def _lose(self) -> None:
        self._is_lost = True
        asyncio.get_running_loop().remove_reader(self._descriptor)

    def _require_alive(self) -> None:
        if self._is_lost:
            raise MeterFault(
                "ConnectionLost", Message("The serial device was unplugged or stopped working")
            )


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
        match getattr(error, "errno", 0):
            case errno.ENOENT:
                problem = Message("Serial device {port} not found", port=path)
            case errno.EACCES:
                problem = Message(
                    "Serial device {port} may not be opened by this user; add the user to the "
                    "dialout group",
                    port=path,
                )
            case errno.EAGAIN | errno.EBUSY:
                problem = Message("Serial device {port} is in use by another program", port=path)
            case _:
                problem = Message(
                    "Serial device {port} cannot be used: {reason}", port=path, reason=error
                )
        raise MeterFault("ConnectionLost", problem) from error


ESC = "\x1b"
BOOT_S = 3
REBOOT_S = 6
REDRAW_S = 10
# A refused value costs up to 5 s before the redraw begins.
COMMAND_S = REDRAW_S + 5

_MENU_PROMPT = "Select the letter of the menu entry:"
_SAMPLING_BEGINS = r"(Starting Sampling|Entering polled mainline)[^\n]*\n"
_SAMPLE_LINE = r"\n[^ \n]*\d\.\d+(?:, *-?[\d.]+)*\r\n"
# ESC is ignored during a banner. A number's prompt, left open by a crash, ends only with CR.
_MENU_ATTEMPTS = ((ESC, 4), (ESC, REDRAW_S), ("\r" + ESC, REDRAW_S))


class MeterChange(msgspec.Struct, frozen=True, rename="camel", forbid_unknown_fields=True):
    """What is left out stays as it is. One sample takes `averaging / adcRateHz` seconds."""

    averaging: Annotated[int, Meta(ge=1, le=MAX_AVERAGING)] | None = None
    adc_rate_hz: AdcRate | None = None
    mode: Mode | None = None
    tag: Annotated[str, Meta(pattern="^[A-Z]$", max_length=1)] | None = None

    def applied_to(self, setup: Setup) -> Setup:
        given = {k: v for k, v in msgspec.structs.asdict(self).items() if v is not None}
        wanted = msgspec.structs.replace(setup, **given)
        # The menu asks for a tag only on the way into polled mode.
        return wanted if wanted.mode == "polled" else msgspec.structs.replace(wanted, tag=setup.tag)


class Console:
    """Operates the meter's menu, which was made for a person at a terminal."""

    def __init__(self, line: SerialLine) -> None:
        self._line = line
        # The menu as it was drawn on the way in; empty once a setting has changed.
        self._menu = ""

    async def await_boot(self) -> None:
        """Opening the port may have rebooted the meter."""
        await self._line.expect(f"{_SAMPLING_BEGINS}|{_MENU_PROMPT}", BOOT_S)

    async def open_menu(self) -> None:
        for keys, timeout_s in _MENU_ATTEMPTS:
            self._line.send(keys)
            if text := await self._line.expect(_MENU_PROMPT, timeout_s):
                self._menu = text
                return
        raise MeterFault(
            "SerialTimeout", Message("No meter answers; check its power, cable and baud rate")
        )

    async def read_setup(self) -> Setup:
        text = await self._ask("^", _MENU_PROMPT)
        # That may have been the redraw for a second ESC, with the dump still to come.
        text = await self._line.expect(f",G,H,.*{_MENU_PROMPT}", REDRAW_S) or text
        # Only the menu has the rate, and a meter may answer with the dump and the prompt alone.
        if setup := parse_setup(text) or parse_setup(text + self._menu):
            return setup
        await self.leave_menu()
        await self.open_menu()
        if setup := parse_setup(text + self._menu):
            return setup
        raise MeterFault(
            "MalformedResponse", Message("The meter's menu does not show its settings")
        )

    async def change(self, setup: Setup, wanted: Setup) -> Setup:
        """Gives the settings as read back, which differ from `wanted` if the meter refused."""
        self._menu = ""
        if wanted.averaging != setup.averaging:
            await self._ask("A", r"\(1-65535\):")
            await self._ask(f"{wanted.averaging}\r", _MENU_PROMPT)
        if wanted.adc_rate_hz != setup.adc_rate_hz:
            await self._ask("R", "Enter selection:")
            await self._ask(f"{wanted.adc_rate_hz}\r", _MENU_PROMPT)
        if (wanted.mode, wanted.tag) != (setup.mode, setup.tag):
            await self._ask("M", "operating mode number:")
            if wanted.mode == "polled":
                await self._ask("1", "acquisition software ?:")
            await self._ask(wanted.tag if wanted.mode == "polled" else "0", _MENU_PROMPT)
        return await self.read_setup()

    async def leave_menu(self) -> None:
        """X reboots the meter. One in quiet mode does not say when it is back."""
        self._line.send("X")
        outcomes = f"{_SAMPLING_BEGINS}|{_SAMPLE_LINE}|{_MENU_PROMPT}"
        if _MENU_PROMPT in (await self._line.expect(outcomes, REBOOT_S) or ""):
            raise MeterFault(
                "MeterError", Message("The meter fell back into its menu instead of sampling")
            )

    async def _ask(self, keys: str, prompt: str) -> str:
        self._line.send(keys)
        text = await self._line.expect(prompt, COMMAND_S)
        if text is None:
            raise MeterFault(
                "SerialTimeout", Message("The meter did not answer {keys!r}", keys=keys.strip())
            )
        await self._line.pause(TICK_S)  # For the space or line end that closes the prompt.
        return text


WATCH_S = 0.25
MIN_SILENCE_S = 10
POLL_REPLY_S = 0.5
# A meter takes about 3.4 % longer than its nominal period, and drops a poll that comes early.
POLL_MARGIN = 1.05
MAX_EARLY_LINES = 20_000


class Driver:
    """Reads the meter's settings from its menu, and then takes samples until the line fails."""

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
            Message(
                "The meter did not take the settings. It has averaging {averaging}, rate {rate} "
                "Hz and {mode} mode.",
                averaging=setup.averaging,
                rate=setup.adc_rate_hz,
                mode=setup.mode,
            ),
            "SETTINGS_REFUSED",
        )
        self._answer(None if setup == wanted else refusal)
        return setup

    async def _acquire(self, line: SerialLine, setup: Setup) -> None:
        """Take samples until a change is asked for or they stop. Both cases need the menu."""
        self.silence_s, needs_arming = 0.0, True
        while self._request is None:
            interval_s = setup.sample_period_s * POLL_MARGIN
            if setup.mode == "freerun":
                await self._listen(line, WATCH_S)
            else:
                interval_s = max(interval_s, self.min_poll_interval_s)
                if needs_arming:  # A reset disarms polling, and a quiet meter announces none.
                    line.send(f"*{setup.tag}Q000!\r")
                await self._listen(line, interval_s)
                line.send(f">{setup.tag}*")
                needs_arming = not await line.expect("\n", POLL_REPLY_S)
                self.silence_s += POLL_REPLY_S if needs_arming else 0
            if self.silence_s >= (limit_s := max(MIN_SILENCE_S, 3 * interval_s)):
                self._faults.note(
                    "SerialTimeout", Message("No data received for {seconds:.0f}s", seconds=limit_s)
                )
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
            self._faults.note("MeterError", Message("The meter reports: {text!a}", text=text[:80]))
        elif self._is_in_menu or self._is_in_banner:
            return
        elif text.startswith(BANNER_START):
            self._is_in_banner = True
            self._faults.note("MeterRestarted", Message("The meter restarted by itself"))
        else:
            self._faults.note(
                "MalformedResponse", Message("Not a sample: {text!a}", text=text[:80])
            )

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
