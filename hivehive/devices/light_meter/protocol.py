"""What a Q-Series meter (model 2150, firmware 4.003) prints, and what that means. No I/O."""

import re
from datetime import datetime
from typing import Literal

import msgspec

Mode = Literal["freerun", "polled"]
AdcRate = Literal[4, 8, 16, 33, 62, 125, 250, 500]

MAX_AVERAGING = 65535
MAX_LINE_BYTES = 512
BANNER_START = "Biospherical Instruments"
BOOT_ERRORS = ("SetupADC did not complete", "ADC did not startup")

_USUAL_PREAMBLE = r"(?:\$LITE)?"
_DUMP = re.compile(
    r"^\W*(?P<averaging>\d{1,5}),\d+,[^,\n]*,(?P<model>.*),E,(?P<version>[^,\n]*),G,H,"
    r"(?P<serial>[^,\n]*),(?:[^,\n]*,){3} *(?P<mode>[01]),(?P<tag>[^,\r\n]*)"
    # Units differ in what follows the tag, so the preamble counts only in this one layout.
    r"(?:,(?P<preamble>[^,\n]*),[^,\n]*,\d+,S,)?",
    re.MULTILINE | re.ASCII,
)
_MENU_FACTS = {
    "version": r"Engine v: *(\S+)",
    "serial": r"^Model: *(.*)",
    "averaging": r"averaged before update: *(\d{1,5})\b",
    "tag": r"polled with tag= *([A-Z])",
    "mode": r"operating mode .* currently *([01])",
    "rate": r"set ADC sample rate: *(\d{1,4})\b",
    "temperature": r"temperature is (\w+)",
    "voltage": r"line voltage is (\w+)",
}


class Setup(msgspec.Struct, frozen=True):
    """Who a meter is and how it is set. None stands for what it did not say."""

    sensor_id: str
    model: str
    firmware_version: str
    averaging: int
    adc_rate_hz: int
    mode: Mode
    tag: str
    preamble: str | None = None
    sends_temperature: bool | None = None
    sends_voltage: bool | None = None

    @property
    def sample_period_s(self) -> float:
        return self.averaging / self.adc_rate_hz


class Sample(msgspec.Struct, frozen=True, gc=False):
    """Numbers keep the meter's own digits; those that it did not send are empty."""

    at: datetime
    sensor_id: str
    mode: Mode
    tag: str
    value: str
    temp_c: str
    vin: str


class LineSplitter:
    """Bytes to lines. An endless line is cut short and marked, so that it cannot parse."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = _bounded(rest)
        return [_bounded(line).strip(b"\r").decode("ascii", "replace") for line in lines]


class SampleParser:
    """Takes only whole lines of exactly the form that this meter is set to send.

    The line has no checksum, and banners and menus are full of numbers, so its form is all that
    tells a sample from the rest.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._tag = setup.tag if setup.mode == "polled" else ""
        self._pattern = re.compile(
            (f"{self._tag},?" if self._tag else "")
            + (_USUAL_PREAMBLE if setup.preamble is None else re.escape(setup.preamble))
            + r" *(?P<value>-?\d{1,12}\.\d{1,8})"
            + _extra(r"(?P<temp>-?\d{1,3}\.\d{2})", setup.sends_temperature)
            + _extra(r"(?P<vin>-?\d{1,3}\.\d{3})", setup.sends_voltage)
            + " *",
            re.ASCII,
        )

    def parse(self, line: str, at: datetime) -> Sample | None:
        if match := self._pattern.fullmatch(line):
            setup, fields = self._setup, match.groupdict("")
            extras = fields.get("temp", ""), fields.get("vin", "")
            return Sample(at, setup.sensor_id, setup.mode, self._tag, fields["value"], *extras)
        return None


def parse_setup(text: str) -> Setup | None:
    """From the answer to `^` and the menu after it. The dump wins; the menu has the rate."""
    facts = {
        name: found[1]
        for name, pattern in _MENU_FACTS.items()
        if (found := re.search(pattern, text, re.MULTILINE | re.ASCII))
    }
    if dump := _DUMP.search(text):
        facts |= {name: value for name, value in dump.groupdict().items() if value is not None}
    averaging, rate = int(facts.get("averaging", 0)), int(facts.get("rate", 0))
    if not averaging or not rate or "mode" not in facts:
        return None
    tag = facts.get("tag", "").strip()
    return Setup(
        sensor_id=_label(facts.get("serial", "")) or "unknown",
        model=_label(facts.get("model", "")) or "Q-Series",
        firmware_version=_label(facts.get("version", "")) or "unknown",
        averaging=averaging,
        adc_rate_hz=rate,
        mode="polled" if facts["mode"] == "1" else "freerun",
        tag=tag if re.fullmatch("[A-Z]", tag) else "A",
        preamble=facts["preamble"].strip() if "preamble" in facts else None,
        sends_temperature=_is_enabled(facts.get("temperature")),
        sends_voltage=_is_enabled(facts.get("voltage")),
    )


def _bounded(line: bytes) -> bytes:
    return line if len(line) <= MAX_LINE_BYTES else line[:MAX_LINE_BYTES] + b"~"


def _extra(number: str, is_sent: bool | None) -> str:
    return "" if is_sent is False else f"(?:, *{number}){'' if is_sent else '?'}"


def _is_enabled(word: str | None) -> bool | None:
    return None if word is None else word == "enabled"


def _label(text: str) -> str:
    """Fit for a CSV cell as it stands: no separator, quote or start of a formula."""
    return re.sub(r"[^A-Za-z0-9 #_./-]", "", text).lstrip(" -")[:40].rstrip()
