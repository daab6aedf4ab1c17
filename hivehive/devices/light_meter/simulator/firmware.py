"""How a unit behaves from power-on: as measured on the hardware, not as its manual says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, get_args

from hivehive.core.clock import Clock
from hivehive.devices.light_meter.protocol import MAX_AVERAGING, AdcRate
from hivehive.devices.light_meter.simulator import unit as texts
from hivehive.devices.light_meter.simulator.cable import Cable
from hivehive.devices.light_meter.simulator.unit import MeterMemory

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
    def __init__(
        self,
        unit: MeterMemory,
        cable: Cable,
        clock: Clock,
        light: Callable[[], float],
        trouble: PlannedFaults,
        tally: SampleCount,
    ) -> None:
        self._unit = unit
        self._cable = cable
        self._clock = clock
        self._light = light
        self._trouble = trouble
        self._tally = tally
        self._typed = ""

    async def run(self, *, boots: bool) -> NoReturn:
        while True:
            has_booted = await self._boot() if boots else True
            boots = True
            if has_booted:
                await (self._answer_polls() if self._unit.is_polled else self._stream())
            if self._trouble.resets:
                self._trouble.resets = False
            else:
                await self._print(self._unit.banner())
                await self._serve_menu()

    async def _boot(self) -> bool:
        await self._print(self._unit.banner())
        if self._trouble.fails_to_boot:
            self._trouble.fails_to_boot = False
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
        if self._trouble.noise:
            self._cable.write(self._trouble.noise)
            self._trouble.noise = ""
        if self._trouble.resets or self._take("\x1b") or self._take("?"):
            self._typed = ""
            return False
        return True

    def _send_sample(self, prefix: str = "") -> str:
        line = prefix + self._unit.sample(self._light())
        if self._cable.write(line):
            self._tally.sent += 1
        else:
            self._tally.overruns += 1
        return line

    async def _serve_menu(self) -> None:
        while True:
            await self._clock.sleep(1)
            await self._print(self._unit.menu() + texts.MENU_PROMPT)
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
                await self._print(self._unit.dump() + texts.MENU_PROMPT)
            elif key not in ("\r", "\n"):
                return key.upper()

    async def _set_averaging(self) -> None:
        number = await self._number(texts.AVERAGING_PROMPT)
        if 1 <= number <= MAX_AVERAGING:
            self._unit.averaging = number
            await self._print(f"{number} was entered\r\n\r\nADC set to averaging {number}\r\n")
        else:
            self._unit.averaging = 12
            await self._scold("****Invalid number, averaging set to 12.  Command ignored ****", 4)

    async def _set_rate(self) -> None:
        number = await self._number(texts.RATE_PROMPT)
        if number not in get_args(AdcRate):
            await self._scold("Invalid rate!!! Command is ignored.", 5)
        elif self._trouble.refuses_rate:
            self._trouble.refuses_rate = False
            await self._scold(
                "**** Oh my goodness! Option ADC rate setting failed. Try again ****", 3
            )
        else:
            self._unit.adc_rate_hz = number
            await self._print(f"\r\nADC rate set to {number}\r\n")

    async def _set_mode(self) -> None:
        await self._print(texts.MODE_PROMPT)
        match await self._key(patience_s=20):
            case "0":
                self._unit.is_polled = False
                await self._print("0\r\n")
            case "1":
                await self._print(texts.TAG_PROMPT)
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

    async def _scold(self, message: str, pause_s: float) -> None:
        await self._print(f"\n\n{message}\n\n")
        await self._clock.sleep(pause_s)

    async def _print(self, text: str) -> None:
        """At the speed of the line, and in pieces that pay no heed to line ends."""
        for start in range(0, len(text), 64):
            piece = text[start : start + 64]
            await self._clock.sleep(self._line_time_s(piece))
            self._cable.write(piece)

    async def _key(self, patience_s: float = math.inf) -> str:
        while not self._typed and patience_s > 0:
            await self._scan(KEY_SCAN_S)
            patience_s -= KEY_SCAN_S
        key, self._typed = self._typed[:1], self._typed[1:]
        return key

    async def _scan(self, seconds: float) -> None:
        await self._clock.sleep(seconds)
        while self._trouble.is_frozen:
            self._cable.read()
            await self._clock.sleep(KEY_SCAN_S)
        self._typed = (self._typed + self._cable.read())[-MAX_TYPED_CHARS:]

    def _take(self, command: str) -> bool:
        was_typed = command in self._typed
        self._typed = self._typed.replace(command, "")
        return was_typed

    def _line_time_s(self, text: str) -> float:
        return len(text) * 10 / self._unit.baud
