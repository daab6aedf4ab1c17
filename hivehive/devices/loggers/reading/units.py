"""Units as files spell them, and the way from each to the station's."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


class FileUnit(NamedTuple):
    """A value in the station's unit, which ends a metric's name, is `factor` times it + `shift`."""

    name: str
    suffix: str
    spellings: str
    factor: float = 1
    shift: float = 0

    def converted(self, values: Values) -> Values:
        if (self.factor, self.shift) == (1, 0):
            return values
        return np.round(values * self.factor + self.shift, 4)

    def unconverted(self, values: Values) -> Values:
        if (self.factor, self.shift) == (1, 0):
            return values
        return np.round((values - self.shift) / self.factor, 3)


# A degree sign that went through the wrong code page comes out as one of these letters.
_DEGREES = r"(?:deg(?:rees?)? ?|grad ?|[oøâ])?"
# The spellings are matched against a heading's words. The first of a suffix is the station's own.
UNITS = {
    unit.name: unit
    for unit in (
        FileUnit("°C", "c", rf"{_DEGREES}(?:c|celsius|celcius|centigrade)"),
        FileUnit("°F", "c", rf"{_DEGREES}(?:f|fahrenheit)", 5 / 9, -160 / 9),
        FileUnit("K", "c", rf"{_DEGREES}(?:k|kelvin)", 1, -273.15),
        FileUnit("0.1 °C", "c", rf"(?:0 1|1 10|tenths(?: of)?) {_DEGREES}(?:c|celsius)", 0.1),
        FileUnit("%", "pct", "pct(?: ?r ?[hf])?|percent|prozent"),
        FileUnit("fraction", "pct", "fraction|m 3 m 3", 100),
        FileUnit("hPa", "hpa", "h ?pa|m ?bars?|mb|millibars?|hectopascals?"),
        FileUnit("kPa", "hpa", "k ?pa", 10),
        FileUnit("Pa", "hpa", "pa|pascals?", 0.01),
        FileUnit("inHg", "hpa", "in(?:ch(?:es)?)? ?hg", 33.8639),
        FileUnit("mmHg", "hpa", "mm ?hg|torr", 1.33322),
        FileUnit("psi", "hpa", "psi", 68.9476),
        FileUnit("0.1 hPa", "hpa", "(?:0 1|1 10) h ?pa", 0.1),
        FileUnit("mm", "mm", "mm|millimet(?:er|re)s?|l m 2"),
        FileUnit("in", "mm", "in|inch(?:es)?", 25.4),
        FileUnit("cm", "mm", "cm", 10),
        FileUnit("0.1 mm", "mm", "(?:0 1|1 10) mm", 0.1),
    )
}
IMPERIAL = {"c": UNITS["°F"], "mm": UNITS["in"], "hpa": UNITS["inHg"]}

_OTHER_UNITS = re.compile(r"m?v|volts?|lux|lx|ppm|m s|km h|mph|w m 2|deg(rees)?|rn|ts|g m 3")
_WORD_BREAK = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)


def words(text: str) -> str:
    """`AirTemp2 (%)` gives `air temp 2 pct`."""
    spaced = _WORD_BREAK.sub(" ", text[:200].replace("%", " pct "))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def units_of(suffix: str) -> list[FileUnit]:
    return [unit for unit in UNITS.values() if unit.suffix == suffix]


def unit_in(text: str, suffix: str) -> FileUnit | None:
    """The unit that some `words` name; of several, the one that ends last and is longest."""
    found = [
        ((match.end(), -match.start()), unit)
        for unit in units_of(suffix)
        for match in re.finditer(rf"(?<!\S)(?:{unit.spellings})(?!\S)", text)
    ]
    return max(found)[1] if found else None


def unit_named(text: str) -> FileUnit | None:
    spelled = words(text)
    return next((unit for unit in UNITS.values() if re.fullmatch(unit.spellings, spelled)), None)


def is_unit(text: str) -> bool:
    return bool(unit_named(text) or _OTHER_UNITS.fullmatch(words(text)))
