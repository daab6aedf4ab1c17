"""A unit's settings, which outlast a reset, and what it prints about them."""

from dataclasses import dataclass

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
