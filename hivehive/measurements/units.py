"""The units that devices and files use, and the way from each to the station's own."""

import re
from typing import NamedTuple, TypeVar
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

_Numbers = TypeVar("_Numbers", float, NDArray[np.float64])


class Unit(NamedTuple):
    """`suffix` is the station's unit for the same thing, as it ends a metric's name."""

    name: str
    suffix: str
    # A pattern for how the unit is written, once `words` has simplified it.
    spellings: str
    factor: float = 1
    shift: float = 0

    def converted(self, values: _Numbers) -> _Numbers:
        """Into the station's unit."""
        if (self.factor, self.shift) == (1, 0):
            return values
        exact = values * self.factor + self.shift
        return round(exact, 4) if isinstance(exact, float) else exact.round(4)


# A degree sign that went through the wrong code page comes out as one of these letters.
_DEGREES = r"(?:deg(?:rees?)? ?|grad ?|[oøâ])?"
_TENTHS = r"(?:0 1|1 10|tenths(?: of)?) "
_PER_HOUR = r"(?: per)? ?h(?:r|our)?"
_M_S = r"m ?s(?: 1)?|mps|m(?:et(?:er|re)s?)?(?: per)? sec(?:ond)?"
# The first of each suffix is the station's own.
UNITS = {
    unit.name: unit
    for unit in (
        Unit("°C", "c", rf"{_DEGREES}(?:c|celsius|celcius|centigrade)"),
        Unit("°F", "c", rf"{_DEGREES}(?:f|fahrenheit)", 5 / 9, -160 / 9),
        Unit("K", "c", rf"{_DEGREES}(?:k|kelvin)", 1, -273.15),
        Unit("0.1 °C", "c", rf"{_TENTHS}{_DEGREES}(?:c|celsius)", 0.1),
        Unit("%", "pct", "pct(?: ?r ?[hf])?|percent|prozent"),
        Unit("fraction", "pct", "fraction|m 3 m 3", 100),
        Unit("hPa", "hpa", "h ?pa|m ?bars?|mb|millibars?|hectopascals?"),
        Unit("kPa", "hpa", "k ?pa", 10),
        Unit("Pa", "hpa", "pa|pascals?", 0.01),
        Unit("inHg", "hpa", "in(?:ch(?:es)?)? ?hg", 33.8639),
        Unit("mmHg", "hpa", "mm ?hg|torr", 1.33322),
        Unit("psi", "hpa", "psi", 68.9476),
        Unit("0.1 hPa", "hpa", f"{_TENTHS}h ?pa", 0.1),
        Unit("mm", "mm", "mm|millimet(?:er|re)s?|l m 2"),
        Unit("in", "mm", "in|inch(?:es)?", 25.4),
        Unit("cm", "mm", "cm", 10),
        Unit("0.1 mm", "mm", f"{_TENTHS}mm", 0.1),
        Unit("mm/h", "mm_h", f"mm{_PER_HOUR}"),
        Unit("in/h", "mm_h", f"in(?:ch(?:es)?)?{_PER_HOUR}", 25.4),
        Unit("m/s", "m_s", _M_S),
        Unit("km/h", "m_s", f"km{_PER_HOUR}(?: 1)?|km?ph", 1 / 3.6),
        Unit("mph", "m_s", f"(?:wind[a-z]+)?mph|mi(?:les)?{_PER_HOUR}", 0.44704),
        Unit("kn", "m_s", "kn|kts?|knots?|knoten", 1852 / 3600),
        Unit("ft/s", "m_s", "ft s|fps", 0.3048),
        Unit("0.1 m/s", "m_s", f"{_TENTHS}(?:{_M_S})", 0.1),
        Unit("°", "deg", "deg(?:rees?)?|deg t|grad|ø"),
        Unit("lx", "lux", "lux|lx"),
        Unit("klx", "lux", "k ?(?:lux|lx)", 1000),
        Unit("fc", "lux", "fc|lum ft 2|foot ?candles?", 10.7639),
        Unit("W/m²", "w_m2", "w ?m 2|watts? m 2"),
        Unit("kW/m²", "w_m2", "k ?w m 2", 1000),
        Unit("V", "v", "v|volts?"),
        Unit("mV", "v", "m ?v|millivolts?", 0.001),
    )
}

_SUFFIX = re.compile(rf"_({'|'.join({unit.suffix for unit in UNITS.values()})})$")
_WORD_BREAK = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)


def words(text: str) -> str:
    """`AirTemp2 (%)` gives `air temp 2 pct`."""
    spaced = _WORD_BREAK.sub(" ", normalize("NFKC", text[:200]).replace("%", " pct "))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def suffix_of(metric: str) -> str:
    """`m_s` for `wind_speed_m_s`; empty if the name ends in none of the station's units."""
    found = _SUFFIX.search(metric)
    return found[1] if found else ""


def units_of(metric: str) -> list[Unit]:
    """Those that can be converted into the metric's unit, which comes first."""
    suffix = suffix_of(metric)
    return [unit for unit in UNITS.values() if unit.suffix == suffix]


def unit_named(text: str) -> Unit | None:
    spelled = words(text)
    found = (unit for unit in UNITS.values() if re.fullmatch(unit.spellings, spelled))
    return UNITS.get(text) or next(found, None)


def unit_in(name: str, metric: str) -> Unit | None:
    """The metric's unit that a name holds; of several, the one that ends last and is longest."""
    found = [
        ((match.end(), -match.start()), unit)
        for unit in units_of(metric)
        for match in re.finditer(rf"(?<!\S)(?:{unit.spellings})(?!\S)", words(name))
    ]
    return max(found)[1] if found else None
