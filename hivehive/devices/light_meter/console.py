"""Working the meter's menu, which was made for a person at a terminal.

Keys go bare and numbers end in CR. A number is lost unless its prompt has ended, and every
command but X redraws the whole menu, which takes seconds.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.devices.light_meter.faults import MeterFault
from hivehive.devices.light_meter.line import TICK_S, SerialLine
from hivehive.devices.light_meter.protocol import MAX_AVERAGING, AdcRate, Mode, Setup, parse_setup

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
_WAYS_INTO_MENU = ((ESC, 4), (ESC, REDRAW_S), ("\r" + ESC, REDRAW_S))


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
    def __init__(self, line: SerialLine) -> None:
        self._line = line
        # The menu as it was drawn on the way in; empty once a setting has changed.
        self._menu = ""

    async def await_boot(self) -> None:
        """Opening the port may have rebooted the meter."""
        await self._line.expect(f"{_SAMPLING_BEGINS}|{_MENU_PROMPT}", BOOT_S)

    async def open_menu(self) -> None:
        for keys, patience_s in _WAYS_INTO_MENU:
            self._line.send(keys)
            if text := await self._line.expect(_MENU_PROMPT, patience_s):
                self._menu = text
                return
        raise MeterFault("SerialTimeout", "No meter answers; check its power, cable and baud rate")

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
        raise MeterFault("MalformedResponse", "The meter's menu does not show its settings")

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
            raise MeterFault("MeterError", "The meter fell back into its menu instead of sampling")

    async def _ask(self, keys: str, prompt: str) -> str:
        self._line.send(keys)
        text = await self._line.expect(prompt, COMMAND_S)
        if text is None:
            raise MeterFault("SerialTimeout", f"The meter did not answer {keys.strip()!r}")
        await self._line.pause(TICK_S)  # For the space or line end that closes the prompt.
        return text
