"""Which columns hold a row's time: one, a date and a clock, or one for each of its parts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.stamps import (
    YEARS,
    is_bare,
    is_clock,
    is_half,
    offset_s,
    read_stamp,
)

TIME_WORD = re.compile(
    r"(?<!up)(?<!run)time|date|zeit|datum|epoch|unix|heure|fecha|hora|tijd|czas|aika|stamp|yymmdd"
    r"|created|changed|updated|時|时|日付|дата|время"
    r"|^(ts|dt|when|day|tag|year|jahr|yy(yy)?|data|ora|tid|dato|čas|utc|gmt|valid)(?![^\W_])",
    re.IGNORECASE,
)
_PARTS = {
    "year": "year|yr|yy|yyyy|jahr|année|año|jaar",
    "month": "month|mon?|mm|monat|mois|mes|maand",
    "day": "day|dd|dy|tag|jour|d[ií]a|dag",
    "yday": "doy|jday|julian( day)?|day of year|yday",
    "hour": "hour|hr|hh|h|stunde|uur",
    "minute": "minute|min|mi|mn|mm",
    "second": "second|sec|ss|sekunde",
}
_CLOCK_WORD = re.compile(
    r"^((utc|lst|local)[ _])?(time|(uhr)?zeit|heure|hora|ora|tijd|tid|klo"
    r"|hh:?mm|hrmn|hour[ _/]?min)(?! ?zone)(?![^\W_])",
    re.IGNORECASE,
)
_ZONE_WORD = re.compile(r"zone|^tz|utc.?offset", re.IGNORECASE)
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-4])[0-5]\d")
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}")


@dataclass(frozen=True)
class TimeColumns:
    """For each part of a time, its column. A `date` may be a whole time.

    Columns that the owner's format reads together have numbers in place of parts.
    """

    parts: dict[str, int]

    @property
    def columns(self) -> list[int]:
        return list(self.parts.values())

    def text(self, cells: list[str]) -> str:
        """The parts, put together as `read_stamp` reads them."""
        if len(self.parts) == 1 or "0" in self.parts:
            return " ".join([cells[column] for column in self.parts.values()])
        cell = {part: cells[column] for part, column in self.parts.items()}
        day = cell["date"] if "date" in cell else _date_of_parts(cell)
        clock = cell.get("clock", "")
        if "hour" in cell:
            clock = cell["hour"]
            if clock.isdecimal() and len(clock) <= 2:
                clock = f"{clock}:{cell.get('minute', 0)}:{cell.get('second', 0)}"
        if clock.isdecimal():
            clock = clock.zfill(4 if len(clock) <= 4 else 6)
        elif _DAY_FRACTION.fullmatch(clock):
            clock = str(timedelta(seconds=round(float(clock.replace(",", ".")) * 86_400)))
        if day and not clock and self.parts.keys() & {"clock", "hour"}:
            clock = "(no time of day)"
        if "clock" in cell:
            day = re.sub(r"[ T]00:00(:00)?$", "", day)  # A spreadsheet's date has a time too.
        return " ".join(filter(None, (day, clock, cell.get("half"), cell.get("zone"))))


def has_parts(headings: Sequence[str]) -> bool:
    parts = _named_parts(headings).keys()
    return parts >= {"year", "month", "day"} or parts >= {"year", "yday"}


def find_time(headings: list[str], rows: list[list[str]], dated: Sequence[int]) -> TimeColumns:
    """Of the `dated` columns, the one that tells most rows apart and needs no zone."""
    every = range(len(headings))
    found = [_completed({"date": column}, headings, rows, every) for column in dated]
    if has_parts(headings):
        found.append(_completed(_named_parts(headings), headings, rows, every))

    def merit(time: TimeColumns) -> tuple[int, bool]:
        stamps = {stamp for cells in rows if (stamp := read_stamp(time.text(cells)))}
        is_zoned = any(stamp.offset_s is not None for stamp in stamps)
        return len(stamps), is_zoned or "utc" in headings[time.columns[0]].lower()

    return max(found, key=merit)


def chosen_time(choice: str, headings: list[str], rows: list[list[str]]) -> TimeColumns:
    names = [choice] if choice in headings else re.split(r"\+(?!\d\d:)", choice)
    columns = [column_named(name, headings, "timeColumn") for name in names]
    named = [heading if column in columns else "" for column, heading in enumerate(headings)]
    dates = [column for column in columns if any(read_stamp(cells[column]) for cells in rows)]
    if has_parts(named):
        time = _completed(_named_parts(named), headings, rows, columns)
    elif dates:
        among = columns if len(columns) > 1 else range(len(headings))
        time = _completed({"date": dates[0]}, headings, rows, among)
    else:
        raise Invalid(
            Message(
                "The column {column!r} holds no dates; give the time format, like %d.%m.%Y %H:%M",
                column=choice,
            ),
            option="timeFormat",
        )
    if unused := [column for column in columns if column not in time.columns]:
        return TimeColumns(time.parts | {_clock_part(rows, unused[0]): unused[0]})
    return time


def column_named(name: str, headings: list[str], option: str) -> int:
    """By its heading, or its number from 1."""
    for column, heading in enumerate(headings):
        if name.strip().casefold() == heading.casefold():
            return column
    if re.fullmatch(r"\d{1,3}", name.strip()) and 0 < int(name) <= len(headings):
        return int(name) - 1
    known = ", ".join(map(repr, headings))
    raise Invalid(
        Message("The file has no column {column!r}, but {known}", column=name, known=known),
        option=option,
    )


def _completed(
    parts: dict[str, int], headings: list[str], rows: list[list[str]], among: Sequence[int]
) -> TimeColumns:
    """Adds the time of day to a date that has none. One that cannot be read is added too."""
    filled = {c: [cells[c] for cells in rows if cells[c]] for c in range(len(headings))}
    start = next(iter(parts.values()))
    others = [c for c in among if c not in parts.values() and filled[c]]
    others.sort(key=lambda column: (abs(column - start), column < start))

    def mostly(test: Callable[[str], object], column: int) -> bool:
        return sum(bool(test(cell)) for cell in filled[column]) * 2 > len(filled[column])

    stamps = [read_stamp(cell) for cell in filled[parts["date"]]] if "date" in parts else []
    if "hour" not in parts and not any(stamp and stamp.seconds for stamp in stamps):
        clocks = [c for c in others if mostly(is_clock, c) and not _is_extreme(headings[c])]
        named = [c for c in others if _CLOCK_WORD.search(headings[c])]
        if "date" in parts and start + 1 in others and mostly(is_bare, start):
            is_packed = all(map(_PACKED_CLOCK.fullmatch, filled[start + 1]))  # 20260513 0800
            named += (
                [start + 1] if is_packed and any(c[0] == "0" for c in filled[start + 1]) else []
            )
        hours = {p: c for p, c in _named_parts(headings).items() if c in others}
        if clock := [c for c in clocks if c in named] or clocks or named:
            if not mostly(lambda cell: read_stamp(cell) and not is_bare(cell), clock[0]):
                parts = parts | {_clock_part(rows, clock[0]): clock[0]}
        elif "hour" in hours and mostly(lambda cell: cell[:1].isdecimal(), hours["hour"]):
            parts = parts | {p: hours[p] for p in ("hour", "minute", "second") if p in hours}
    lacks_zone = not any(stamp and stamp.offset_s is not None for stamp in stamps)
    for column in others:
        if mostly(is_half, column) and abs(column - max(parts.values())) == 1:
            parts = parts | {"half": column}
        elif lacks_zone and _ZONE_WORD.search(headings[column]) and mostly(_is_zone, column):
            parts = parts | {"zone": column}
    return TimeColumns(parts)


def _clock_part(rows: list[list[str]], column: int) -> str:
    """A number up to 24 is an hour; 830 is half past eight."""
    cells = [cells[column] for cells in rows if cells[column]]
    is_hour = all(cell.isdecimal() and len(cell) <= 2 and int(cell) < 25 for cell in cells)
    return "hour" if is_hour else "clock"


def _is_zone(cell: str) -> bool:
    return offset_s(cell) is not None


def _is_extreme(heading: str) -> bool:
    """A table of days may say when the highest value or the sunrise came."""
    return bool(re.search(r"max|high|low|sun|dur|^min|_tm[nx]", heading, re.IGNORECASE))


def _named_parts(headings: Sequence[str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for column, heading in enumerate(headings):
        word = re.sub(r"\s*[(\[].*", "", heading).lower().replace("_", " ")
        for part, names in _PARTS.items():
            is_due = part not in parts and (part not in ("minute", "second") or "hour" in parts)
            if is_due and re.fullmatch(rf"({names})( ({names}|utc))?", word):
                parts[part] = column
                break
    return parts


def _date_of_parts(cell: dict[str, str]) -> str:
    year = cell["year"] if len(cell["year"]) != 2 else f"20{cell['year']}"
    if "month" in cell and "day" in cell:
        return f"{year}-{cell['month']}-{cell['day']}".strip("-")
    if re.fullmatch(r"\d{4} \d{1,3}", f"{year} {cell['yday']}") and int(year) in YEARS:
        return str(date(int(year), 1, 1) + timedelta(int(cell["yday"]) - 1))
    return f"{year} {cell['yday']}".strip()
