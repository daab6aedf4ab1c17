"""Numbers as they are written around the world."""

import re
from functools import lru_cache

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.wire import DecimalMark

# Some loggers write the largest 32-bit float, 3.4e38, for "no value".
LARGEST = 1e30
MAX_NUMBER_CHARS = 48

_CELL = re.compile(
    r"(?P<sign>[-+−–]?)\s?(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]{0,30}[0-9])?[.,]?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,3})?\s?"
    r"(?P<unit>%\s?(?i:r[hf])?|(?:[°o*]|deg)?\s?[CFK]|[hk]?Pa|mb(?:ar)?|(?:in|mm)\s?Hg|mm|in"
    r"|lux|lx|m?V|ppm|mph|km/h|kph|m/s|kn|kts?|(?:mm|in)/hr?|[wW]/m2|°)?"
)
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.*[0-9])-")
_GROUP_GAP = re.compile(r"(?<=[0-9])['’\s](?=[0-9]{3}(?![0-9]))")
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]*)?"),
    "comma": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]*)?"),
}


def is_number(cell: str) -> bool:
    return any(read_number(cell, mark) for mark in _SPELLINGS)


def read_number(cell: str, mark: DecimalMark) -> tuple[float, str] | None:
    """The value, and the unit that follows it."""
    return _read_short(cell, mark) if len(cell) <= MAX_NUMBER_CHARS else None


@lru_cache(maxsize=4096)  # A logger writes the same few values over and over.
def _read_short(cell: str, mark: DecimalMark) -> tuple[float, str] | None:
    if negative := _ACCOUNTANTS_MINUS.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if not (found := _CELL.fullmatch(cell)):
        return None
    digits = _GROUP_GAP.sub("", found["digits"])
    if not _SPELLINGS[mark].fullmatch(digits):
        return None
    digits = (
        digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", ".")
    )
    value = float(("" if found["sign"] in "+" else "-") + digits + (found["exponent"] or ""))
    return (value, found["unit"] or "") if abs(value) <= LARGEST else None


class DecimalSurvey:
    """Finds a file's decimal mark, which `1,013` alone does not give away."""

    def __init__(self) -> None:
        self._proofs: dict[DecimalMark, tuple[int, str]] = {}
        self._doubts: dict[DecimalMark, tuple[int, str]] = {}

    def note(self, line: int, cell: str, *, is_small: bool) -> None:
        """`is_small` is for a quantity that never runs into thousands."""
        if ("." not in cell or "point" in self._proofs) and (
            "," not in cell or "comma" in self._proofs
        ):
            return
        marks = [mark for mark in _SPELLINGS if read_number(cell, mark)]
        if is_small and len(marks) > 1:
            marks = ["point" if "." in cell else "comma"]
        if len(marks) == 1:
            self._proofs.setdefault(marks[0], (line, cell))
        elif marks:
            self._doubts.setdefault("point" if "." in cell else "comma", (line, cell))

    def mark(self, delimiter: str) -> DecimalMark:
        if len(self._proofs) > 1:
            (line, first), (other_line, second) = self._proofs.values()
            raise Invalid(
                Message(
                    "The file mixes decimal marks: {first!r} in line {line} and {second!r} in line "
                    "{other_line}",
                    first=first,
                    line=line,
                    second=second,
                    other_line=other_line,
                )
            )
        if self._proofs:
            return next(iter(self._proofs))
        if delimiter == ",":  # Where commas part the columns, a point parts the decimals.
            self._doubts.pop("point", None)
        for line, example in self._doubts.values():
            raise Invalid(
                Message(
                    "{example!r} in line {line} may have decimals or thousands; choose the decimal "
                    "mark: point or comma",
                    example=example,
                    line=line,
                ),
                option="decimal",
                answers=["point", "comma"],
            )
        return "point"
