"""The station's metric for a column's heading, and the way to its unit."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivehive.fleet.metrics import metric_name, numbered
from hivehive.sensors.uploads import METRIC_OF_SENSOR


class Meaning(NamedTuple):
    """The metric's value is the column's times `factor`, plus `shift`."""

    metric: str
    factor: float = 1
    shift: float = 0
    is_unit_assumed: bool = False

    def converted(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if (self.factor, self.shift) == (1, 0):
            return values
        return np.round(values * self.factor + self.shift, 4)


_CELSIUS, _FAHRENHEIT = (1, 0), (5 / 9, -160 / 9)
_TEMPERATURE_UNITS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("c", "oc", "degc", "deg_c", "celsius"), _CELSIUS),
    **dict.fromkeys(("f", "of", "degf", "deg_f", "fahrenheit"), _FAHRENHEIT),
    **dict.fromkeys(("k", "kelvin"), (1, -273.15)),
}
_PERCENT: dict[str, tuple[float, float]] = dict.fromkeys(
    ("pct", "percent", "pct_rh", "rh", "pct_rf", "rh_pct"), (1, 0)
)
_PRESSURE_UNITS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("hpa", "h_pa", "mbar", "mb"), (1, 0)),
    "kpa": (10, 0),
    "pa": (0.01, 0),
    "inhg": (33.8639, 0),
    "mmhg": (1.33322, 0),
}
_QUANTITIES: list[tuple[str, str, dict[str, tuple[float, float]]]] = [
    ("temperature_c", "(?:air_?|luft)?(?:t|temp|temp[eé]ratur[ea]?)|celsius", _TEMPERATURE_UNITS),
    ("probe_temperature_c", "(?:probe|soil)_?temp(?:erature)?|bodentemperatur", _TEMPERATURE_UNITS),
    (
        "humidity_pct",
        "(?:rel(?:ative)?_?)?(?:rh|hum|humidity|humidité|(?:luft)?feucht(?:e|igkeit))",
        _PERCENT,
    ),
    ("soil_moisture_pct", "soil(?:_?moisture)?|bodenfeuchte", _PERCENT),
    ("pressure_hpa", "(?:air_?|barometric_)?pressure|luftdruck|pression", _PRESSURE_UNITS),
    (
        "precipitation_mm",
        "rain(?:fall)?|precipitation|niederschlag|regen",
        {"mm": (1, 0), "in": (25.4, 0)},
    ),
]
# HOBO's software adds the logger's serial number, which would part one series from the next.
_SERIAL_NUMBERS = re.compile(r"\(LGR S/N.*")


def with_unit(heading: str, unit: str) -> str:
    is_named = metric_name(heading).endswith(f"_{metric_name(unit)}")
    return " ".join((heading if is_named else f"{heading} {unit}").split())


def meaning_of(heading: str, unit_of_cells: str = "") -> Meaning:
    name = metric_name(with_unit(_SERIAL_NUMBERS.sub("", heading), unit_of_cells))
    for metric, words, units in _QUANTITIES:
        pattern = rf"(?:{words})(?:_?([0-9]{{1,2}}))?(?:_?({'|'.join(units)}))?"
        if found := re.fullmatch(pattern, name):
            number, unit = found.groups()
            factor, shift = units.get(unit, (1, 0))
            return Meaning(numbered(metric, int(number or 1)), factor, shift, unit is None)
    return Meaning(METRIC_OF_SENSOR.get(name, name))
