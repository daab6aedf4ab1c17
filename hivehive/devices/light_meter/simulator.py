"""A simulated Q-Series meter on a pseudo-terminal.

It behaves as the hardware was measured to, which is not always as its manual says.
"""

import asyncio
import fcntl
import math
import os
import select
import struct
import termios
import tty
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn, get_args

from hivehive.core.clock import Clock
from hivehive.core.sun import sun_height_deg
from hivehive.devices.light_meter.protocol import MAX_AVERAGING, AdcRate

# Local time is taken for UTC, so in any time zone the sun is highest at about 12:30.
_PLACE = (50, -7.5)
_OVERHEAD_SUN = 2100.0  # Photosynthetically active light, in µmol per m² and second.
_DARK_READING = 0.01


def daylight(local: datetime) -> float:
    """The light at this local time: the sun's height, dimmed by passing clouds."""
    height_deg = sun_height_deg(local.replace(tzinfo=UTC).timestamp(), *_PLACE)
    sun = max(0.0, math.sin(math.radians(height_deg)))
    waves = sum(math.sin(local.timestamp() / period_s) for period_s in (47, 410, 2900, 31000))
    clouds = min(0.7, max(0.0, waves / 4))
    return _DARK_READING + _OVERHEAD_SUN * sun * (1 - clouds)


class PortClosed(Exception):
    """No program has the other end open."""


class Cable:
    """The meter's end of a pseudo-terminal. A symlink names the other, as udev does an adapter."""

    def __init__(self, link: Path) -> None:
        self._link = link
        self._descriptor, other_end = os.openpty()
        tty.setraw(other_end)
        os.set_blocking(self._descriptor, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(other_end))
        os.close(other_end)

    def is_open(self) -> bool:
        poller = select.poll()
        poller.register(self._descriptor, select.POLLHUP)
        return not poller.poll(0)

    def read(self) -> str:
        try:
            return os.read(self._descriptor, 1024).decode("latin-1")
        except BlockingIOError:
            return ""
        except OSError as error:
            raise PortClosed from error

    def write(self, text: str) -> bool:
        """False if the reader is too far behind: a serial line does not wait."""
        try:
            return os.write(self._descriptor, text.encode("latin-1")) == len(text)
        except BlockingIOError:
            return False
        except OSError as error:
            raise PortClosed from error

    def unread_bytes(self) -> int:
        other_end = os.open(self._link, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return int(struct.unpack("i", fcntl.ioctl(other_end, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(other_end)

    def pull(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._descriptor)


VERSION = "4.003"
SERIAL = "SIM0001"
MENU_PROMPT = "\r\nSelect the letter of the menu entry:\r\n"
AVERAGING_PROMPT = (
    "\r\nAveraging more readings gives quieter samples, but fewer of them. At a rate of\r\n"
    "125 samples per second, averaging 125 gives one sample a second.\r\n"
    "Enter # readings to average before update (1-65535): "
)
RATE_PROMPT = (
    "\r\nEnter ADC rate (4, 8, 16, 33, 62, 125, 250* Hz) \r\n"
    "  *250Hz is at reduced resolution     ---- Enter selection: "
)
MODE_PROMPT = (
    "\r\nSet operating mode.  0 streams, 1 waits to be polled.\r\nEnter the operating mode number: "
)
TAG_PROMPT = (
    "\r\nEnter the single character that will be the tag used in polling (A-F) UPPER case\r\n"
    "Note tags G-Z may not be supported in some Biospherical acquisition software : "
)
# Stand-ins for the entries that are not simulated, so that a redraw takes its real time.
_OTHER_ENTRIES = [
    f"{key} is not simulated; it stands for entry {ord(key)}.0" for key in "CDEFGHIJKLNP"
]


@dataclass
class MeterMemory:
    """A meter's settings, which outlast a reset, and what it prints about them."""

    serial: str = SERIAL
    baud: int = 9600
    averaging: int = 125
    adc_rate_hz: int = 125
    is_polled: bool = False
    tag: str = "A"
    preamble: str = ""
    sends_temperature: bool = True
    sends_voltage: bool = True
    is_quiet: bool = False
    reboots_on_open: bool = True
    redraws_after_dump: bool = True
    # A real unit set to one sample a second sends one every 1.034 s.
    slowness: float = 1.034

    @property
    def period_s(self) -> float:
        return self.averaging / self.adc_rate_hz * self.slowness

    def sample(self, value: float) -> str:
        temperature = ", 25.19" if self.sends_temperature else ""
        voltage = ", 7.515" if self.sends_voltage else ""
        return f"{self.preamble}{value:.6f}{temperature}{voltage}\r\n"

    def banner(self) -> str:
        mode = f"polled mode with tag of {self.tag}" if self.is_polled else "free run mode"
        return self._unless_quiet(
            "",
            f"Biospherical Instruments Inc: Digital Engine Vers {VERSION}",
            f"Unit ID {self.serial}",
            f"Operating in {mode}",
            f"ADC sample rate {self.adc_rate_hz}, gain 1",
            f"Averaging {self.averaging} readings",
            "Sensor temperature: 25.19 C",
            "Input Supply Voltage: 7.515v",
            "Calfactor: 1.000000",
            "7799",
            "ADC OK",
        )

    def sampling_notice(self) -> str:
        if self.is_polled:
            return self._unless_quiet("Entering polled mainline sampling")
        return self._unless_quiet("Start free run sampling", "Starting Sampling; quiet mode =0")

    def menu(self) -> str:
        temperature = "enabled" if self.sends_temperature else "disabled"
        voltage = "enabled" if self.sends_voltage else "disabled"
        return _lines(
            "",
            f"Biospherical Instruments Inc: Digital Log Engine v: {VERSION}",
            f"Model: {self.serial}",
            f"A to set number of samples averaged before update: {self.averaging}",
            f"B to set the baudrate, now: {self.baud}",
            *_OTHER_ENTRIES,
            f"M to set the operating mode (0=streaming, 1=polled with tag= {self.tag}) "
            f"currently {self.is_polled:d}",
            f"O to configure the OUTPUTs, temperature is {temperature}, line voltage is {voltage}",
            "Q to set startup mode (1 = no diagnostic messages, or 0 for diagnostics): "
            f"{self.is_quiet:d}",
            f"R to set ADC sample rate: {self.adc_rate_hz}",
            "X to restart sampling",
        )

    def dump(self) -> str:
        return _lines(
            f"{self.averaging},{self.baud},1.000000,Simulated 2150,E,{VERSION},G,H,"
            f"{self.serial:<16},1.000000,0.000000,7.515,{self.is_polled:d},{self.tag},"
            f"{self.preamble},{self.sends_temperature:d},{self.adc_rate_hz},S,25.19,umol,V,0"
        )

    def _unless_quiet(self, *lines: str) -> str:
        return "" if self.is_quiet else _lines(*lines)


def _lines(*lines: str) -> str:
    return "".join(f"{line}\r\n" for line in lines)


KEY_SCAN_S = 0.05
MAX_CATCH_UP_S = 2
MAX_TYPED_CHARS = 64


@dataclass
class PlannedFaults:
    """Faults on demand. All but `is_frozen` happen once and clear themselves."""

    is_frozen: bool = False
    resets: bool = False
    fails_to_boot: bool = False
    refuses_rate: bool = False
    noise: str = ""


@dataclass
class SampleCount:
    sent: int = 0
    overruns: int = 0


class Firmware:
    """What a meter does from power-on."""

    def __init__(
        self,
        unit: MeterMemory,
        cable: Cable,
        clock: Clock,
        light: Callable[[], float],
        faults: PlannedFaults,
        counts: SampleCount,
    ) -> None:
        self._unit = unit
        self._cable = cable
        self._clock = clock
        self._light = light
        self._faults = faults
        self._counts = counts
        self._typed = ""

    async def run(self, *, boots: bool) -> NoReturn:
        while True:
            has_booted = await self._boot() if boots else True
            boots = True
            if has_booted:
                await (self._answer_polls() if self._unit.is_polled else self._stream())
            if self._faults.resets:
                self._faults.resets = False
            else:
                await self._print(self._unit.banner())
                await self._serve_menu()

    async def _boot(self) -> bool:
        await self._print(self._unit.banner())
        if self._faults.fails_to_boot:
            self._faults.fails_to_boot = False
            await self._print("SetupADC did not complete correctly\r\n")
            return False
        await self._clock.sleep(1.2)
        self._cable.read()
        self._typed = ""
        self._cable.write(self._unit.sampling_notice())
        return True

    async def _stream(self) -> None:
        due = self._clock.monotonic() + self._unit.period_s
        while await self._keeps_sampling(min(KEY_SCAN_S, due - self._clock.monotonic())):
            now = self._clock.monotonic()  # Read once: a fast clock could outrun the sending.
            due = max(due, now - MAX_CATCH_UP_S)
            while due <= now:
                due += max(self._unit.period_s, self._line_time_s(self._send_sample()))

    async def _answer_polls(self) -> None:
        """Silent until it is armed. A poll that comes before the average is ready is dropped."""
        ready_at, tag = math.inf, self._unit.tag
        while await self._keeps_sampling(KEY_SCAN_S):
            now = self._clock.monotonic()
            if self._take(f"*{tag}Q000!\r"):
                ready_at = now + self._unit.period_s
            is_last = self._take(f">{tag}\r")  # The manual's form works exactly once.
            if (self._take(f">{tag}*") or is_last) and now + KEY_SCAN_S >= ready_at:
                self._send_sample(f"{tag},")
                ready_at = math.inf if is_last else now + self._unit.period_s

    async def _keeps_sampling(self, seconds: float) -> bool:
        await self._scan(max(0.0, seconds))
        if self._faults.noise:
            self._cable.write(self._faults.noise)
            self._faults.noise = ""
        if self._faults.resets or self._take("\x1b") or self._take("?"):
            self._typed = ""
            return False
        return True

    def _send_sample(self, prefix: str = "") -> str:
        line = prefix + self._unit.sample(self._light())
        if self._cable.write(line):
            self._counts.sent += 1
        else:
            self._counts.overruns += 1
        return line

    async def _serve_menu(self) -> None:
        while True:
            await self._clock.sleep(1)
            await self._print(self._unit.menu() + MENU_PROMPT)
            match await self._command():
                case "A":
                    await self._set_averaging()
                case "R":
                    await self._set_rate()
                case "M":
                    await self._set_mode()
                case "^":
                    await self._print(self._unit.dump())
                case "X":
                    await self._print("Rebooting program\r\n")
                    return

    async def _command(self) -> str:
        """The next key after which the menu is drawn again."""
        while True:
            key = await self._key()
            if key == "^" and not self._unit.redraws_after_dump:
                await self._print(self._unit.dump() + MENU_PROMPT)
            elif key not in ("\r", "\n"):
                return key.upper()

    async def _set_averaging(self) -> None:
        number = await self._number(AVERAGING_PROMPT)
        if 1 <= number <= MAX_AVERAGING:
            self._unit.averaging = number
            await self._print(f"{number} was entered\r\n\r\nADC set to averaging {number}\r\n")
        else:
            self._unit.averaging = 12
            await self._print_error(
                "****Invalid number, averaging set to 12.  Command ignored ****", 4
            )

    async def _set_rate(self) -> None:
        number = await self._number(RATE_PROMPT)
        if number not in get_args(AdcRate):
            await self._print_error("Invalid rate!!! Command is ignored.", 5)
        elif self._faults.refuses_rate:
            self._faults.refuses_rate = False
            await self._print_error(
                "**** Oh my goodness! Option ADC rate setting failed. Try again ****", 3
            )
        else:
            self._unit.adc_rate_hz = number
            await self._print(f"\r\nADC rate set to {number}\r\n")

    async def _set_mode(self) -> None:
        await self._print(MODE_PROMPT)
        match await self._key(timeout_s=20):
            case "0":
                self._unit.is_polled = False
                await self._print("0\r\n")
            case "1":
                await self._print(TAG_PROMPT)
                if "A" <= (tag := await self._key()) <= "Z":
                    self._unit.is_polled, self._unit.tag = True, tag
                else:
                    await self._print(" Bad TAG \r\n")
            case "":
                await self._print("Timed out waiting for response. \r\n")
            case _:  # Also the CR that the manual puts after M.
                await self._print("I am confused\r\n")

    async def _number(self, prompt: str) -> int:
        """What was typed before the prompt's last character is lost."""
        await self._print(prompt[:-1])
        self._cable.read()
        self._cable.write(prompt[-1])
        self._typed, number = "", 0
        while (key := await self._key()) != "\r":
            if "0" <= key <= "9":
                number = min(number * 10 + int(key), 10 * MAX_AVERAGING)
        return number

    async def _print_error(self, message: str, pause_s: float) -> None:
        await self._print(f"\n\n{message}\n\n")
        await self._clock.sleep(pause_s)

    async def _print(self, text: str) -> None:
        """At the speed of the line, and in pieces that pay no heed to line ends."""
        for start in range(0, len(text), 64):
            piece = text[start : start + 64]
            await self._clock.sleep(self._line_time_s(piece))
            self._cable.write(piece)

    async def _key(self, timeout_s: float = math.inf) -> str:
        while not self._typed and timeout_s > 0:
            await self._scan(KEY_SCAN_S)
            timeout_s -= KEY_SCAN_S
        key, self._typed = self._typed[:1], self._typed[1:]
        return key

    async def _scan(self, seconds: float) -> None:
        await self._clock.sleep(seconds)
        while self._faults.is_frozen:
            self._cable.read()
            await self._clock.sleep(KEY_SCAN_S)
        self._typed = (self._typed + self._cable.read())[-MAX_TYPED_CHARS:]

    def _take(self, command: str) -> bool:
        was_typed = command in self._typed
        self._typed = self._typed.replace(command, "")
        return was_typed

    def _line_time_s(self, text: str) -> float:
        return len(text) * 10 / self._unit.baud


MAX_DRAIN_STEPS = 200


class SimulatedMeter:
    """Appears as the serial device `path`. Every delay passes on `clock`, which may run fast."""

    def __init__(
        self, path: Path, unit: MeterMemory, clock: Clock, light: Callable[[], float]
    ) -> None:
        self._clock = clock
        self._light = light
        self._plugged: tuple[Cable, asyncio.Task[None]] | None = None
        self.path = path
        self.unit = unit
        self.faults = PlannedFaults()
        self.counts = SampleCount()

    def plug_in(self) -> None:
        cable = Cable(self.path)
        self._plugged = cable, asyncio.create_task(self._run(cable), name="simulated meter")

    async def unplug(self) -> None:
        """A pseudo-terminal discards unread bytes when it closes, so those go first.

        Thus `counts.sent` is what the port delivered.
        """
        if self._plugged is None:
            return
        (cable, task), self._plugged = self._plugged, None
        task.cancel()
        await asyncio.wait([task])
        for _ in range(MAX_DRAIN_STEPS):
            await asyncio.sleep(0.01)
            if not cable.is_open() or not cable.unread_bytes():
                break
        cable.pull()

    async def _run(self, cable: Cable) -> None:
        while True:
            await self._clock.sleep(KEY_SCAN_S)
            if cable.is_open():
                firmware = Firmware(
                    self.unit, cable, self._clock, self._light, self.faults, self.counts
                )
                with suppress(PortClosed):
                    await firmware.run(boots=self.unit.reboots_on_open)
