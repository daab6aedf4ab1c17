"""Dates and times as loggers and spreadsheets write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from hivehive.core.clock import time_zone
from hivehive.core.errors import Invalid
from hivehive.sensors.loggers.wire import DateOrder

YEARS = range(1970, 2100)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OFFSET = r"(?:UTC|GMT)?\s?(?P<sign>[-+])(?P<zone_h>[01]?\d)(?::?(?P<zone_min>[0-5]\d))?"
_CLOCK = (
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d{1,9})?))?"
    rf"\s?(?:(?P<half>[ap])\.?m\.?)?\s?(?:(?P<utc>Z|UTC|GMT)|{_OFFSET})?"
)
_FLAGS = re.IGNORECASE | re.ASCII
_MOMENT = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s)?"
    r"(?P<first>\d{4}|\d\d?|[a-z]{3,9})(?P<mark>[-/.\s])\s?(?P<middle>\d\d?|[a-z]{3,9})"
    rf"(?:(?P=mark)|,)\s?(?P<last>\d{{4}}|\d\d?)(?:(?:T|,?\s+){_CLOCK})?",
    _FLAGS,
)
_CLOCK_ALONE = re.compile(_CLOCK, _FLAGS)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a spreadsheet counts local days
_COUNT = re.compile(r"(?P<unix>\d{9,10}(?:[.,]\d+)?|\d{12,13})|[2-7]\d{4}(?:[.,]\d+)?", re.ASCII)


class Spelled(NamedTuple):
    """A date's three numbers as they stand, with their order if the spelling tells it."""

    numbers: tuple[int, int, int]
    order: DateOrder | None
    # Points suggest that the day comes first, unless the file or its owner says otherwise.
    is_dotted: bool
    since_midnight: timedelta
    zone: tzinfo | None


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK_ALONE.fullmatch(cell))


def is_count(cell: str) -> bool:
    """Whether it could be Unix time, or a spreadsheet's number of a day."""
    return bool(_COUNT.fullmatch(cell))


def spelled(cell: str) -> Spelled | None:
    found = _MOMENT.fullmatch(" ".join(cell.split()))
    if not found:
        return None
    first, middle, last = found.group("first", "middle", "last")
    order: DateOrder | None = None
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif middle.isalpha():
        order = "dmy"
    try:
        numbers = (_number(first), _number(middle), int(last))
    except ValueError:
        return None
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61:
        return None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] in "pP" else 0)
    zone = UTC if found["utc"] else _offset(found)
    since_midnight = timedelta(0, hour * 3600 + minute * 60 + second)
    return Spelled(numbers, order, found["mark"] == ".", since_midnight, zone)


def read_time(cell: str, order: DateOrder) -> datetime | None:
    """Without a zone, unless the cell names one."""
    if count := _COUNT.fullmatch(cell):
        number = float(cell.replace(",", "."))
        if not count["unix"]:
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86400))
        moment = datetime.fromtimestamp(number / 1000 if number > 1e11 else number, UTC)
    elif parts := spelled(cell):
        named = dict(zip(parts.order or order, parts.numbers, strict=True))
        year = named["y"] + (2000 if named["y"] < 70 else 1900 if named["y"] < 100 else 0)
        try:
            moment = (
                datetime(year, named["m"], named["d"], tzinfo=parts.zone) + parts.since_midnight
            )
        except (ValueError, OverflowError):
            return None
    else:
        return None
    return moment if moment.year in YEARS else None


def zone_named(name: str) -> tzinfo:
    """An IANA name, or an offset like +01:00."""
    found = re.fullmatch(_OFFSET, name.strip(), _FLAGS)
    return (found and _offset(found)) or time_zone(name)


def zone_in_heading(heading: str) -> tzinfo | None:
    """As in `Date Time, GMT+02:00` or `time_utc`."""
    found = re.search(rf"(?<![a-z])(?:UTC|GMT)(?![a-z])(?:{_OFFSET})?", heading, _FLAGS)
    return (_offset(found) or UTC) if found else None


class DateOrderSurvey:
    """Finds whether 05/06/2026 is in May or June from the file's other dates."""

    def __init__(self) -> None:
        self._proofs: dict[DateOrder, str] = {}
        self._doubt: str | None = None

    def note(self, line: int, cell: str) -> None:
        if not cell[:4].isdigit() and (parts := spelled(cell)) and parts.order is None:
            first, middle, _ = parts.numbers
            if first > 12 or middle > 12:
                self._proofs.setdefault("dmy" if first > 12 else "mdy", f"{cell!r} in line {line}")
            elif first != middle and not parts.is_dotted:
                self._doubt = self._doubt or f"{cell!r} in line {line}"

    def order(self) -> DateOrder:
        if len(self._proofs) > 1:
            raise Invalid(f"The file mixes date orders: {' and '.join(self._proofs.values())}")
        if self._doubt and not self._proofs:
            raise Invalid(
                f"{self._doubt} may start with the day or the month; "
                "choose the date order: dmy, mdy or ymd",
                option="dateOrder",
            )
        return next(iter(self._proofs), "dmy")


class LocalClock:
    """Places a file's times, in their order, in a zone whose clocks are changed twice a year."""

    def __init__(self, zone: tzinfo, *, runs_backwards: bool) -> None:
        self._zone = zone
        self._direction = -1 if runs_backwards else 1
        self._previous_s = -self._direction * float("inf")

    def seconds(self, moment: datetime) -> float | None:
        """Unix time; None for a time that the zone skips."""
        if moment.tzinfo:
            return moment.timestamp()
        early, late = (moment.replace(tzinfo=self._zone, fold=f).timestamp() for f in (0, 1))
        if early > late:
            return None
        # An hour that comes twice is at its second coming once the times stop advancing.
        first, second = (early, late)[:: self._direction]
        self._previous_s = first if (first - self._previous_s) * self._direction > 0 else second
        return self._previous_s


def _number(part: str) -> int:
    return int(part) if part.isdigit() else _MONTHS.index(part[:3].lower()) + 1


def _offset(found: re.Match[str]) -> tzinfo | None:
    if not found["sign"]:
        return None
    offset = timedelta(hours=int(found["zone_h"]), minutes=int(found["zone_min"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)
