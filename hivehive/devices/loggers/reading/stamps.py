"""One date and time, and the time zone, as loggers and spreadsheets spell them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from hivehive.core.clock import time_zone
from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.wire import DateOrder

DAY_S = 86_400
YEARS = range(1970, 2100)
MAX_STAMP_CHARS = 80

_EPOCH, _SPREADSHEET_EPOCH = date(1970, 1, 1), date(1899, 12, 30)
# In English, German, French, Spanish, Italian, Portuguese, Dutch, Finnish and the Nordic languages.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari tammikuuta",
    "february februar février fevrier febrero febbraio fevereiro februari helmikuuta",
    "march märz maerz mrz mars marzo março maart mrt marts maaliskuuta",
    "april avril abril aprile huhtikuuta",
    "may mai mayo maggio maio mei maj toukokuuta",
    "june juni juin junio giugno junho kesäkuuta",
    "july juli juillet julio luglio julho heinäkuuta",
    "august août aout agosto augustus augusti elokuuta",
    "september septembre septiembre settembre setembro syyskuuta",
    "october oktober octobre octubre ottobre outubro lokakuuta",
    "november novembre noviembre novembro marraskuuta",
    "december dezember décembre decembre diciembre dicembre dezembro desember joulukuuta",
)
_ENGLISH_MONTHS = [names[:3] for names in _MONTHS]
_BEFORE_NOON = r"a\.?(?: ?m\.?)?|dop\.?|vorm\.?|de\.|fm|ap\.|π\.?μ\.?|上午|午前|오전"
_AFTER_NOON = r"p\.?(?: ?m\.?)?|odp\.?|nachm\.?|du\.|em|ip\.|μ\.?μ\.?|下午|午後|오후"
_HALF = re.compile(rf"{_BEFORE_NOON}|(?P<late>{_AFTER_NOON})", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?:(?P<before>上午|下午|午前|午後|오전|오후) ?)?"
    r"(?:(?P<hour>\d\d?)(?P<mark>[:.h-])(?P<minute>\d\d|(?<=:)\d)"
    r"(?:(?:(?P=mark)|m(?:in)?)(?P<second>\d\d?(?:[.,]\d{1,9}|:\d{3})?)s?)?"
    r"|(?P<packed>\d{6}|\d{4})|(?P<hour_alone>\d\d?)(?= ?[ap]m|$))"
    rf" ?(?:(?P<half>{_BEFORE_NOON}|{_AFTER_NOON})(?![a-z])|uhr|h(?![a-z]))? ?(?P<zone>.*)",
    re.IGNORECASE,
)
_LETTERS = r"[^\W\d_]{3,12}"
_NAME = rf"{_LETTERS}\.?"
_DATE = (
    rf"(?P<first>\d{{4}}|\d\d?|{_NAME})"
    rf"(?P<mark>[-/.年_ ]|(?<=\d)(?=[a-z]{{3}}\d)) ?(?P<middle>\d\d?|{_NAME})"
    r"(?:(?P=mark)|[,月 ]) ?'?(?P<last>\d{4}|\d\d?)[.日]?"
)
_DATE_FIRST = re.compile(rf"{_DATE}(?:(?:,? (?:at |- )?|[T_,:@/-])(?P<clock>.+))?", re.I)
_AFTER_WEEKDAY = re.compile(rf"[^\W\d_]{{2,10}}\.?,? {_DATE_FIRST.pattern}", re.IGNORECASE)
_CLOCK_FIRST = re.compile(rf"(?P<clock>\d\d?:\d\d.*?),? (?:- )?{_DATE}", re.IGNORECASE)
# As C's `ctime` and the command `date` write it: Wed May 13 08:00:00 CEST 2026.
_YEAR_AFTER_CLOCK = re.compile(r"(\D+ \d\d?) (\d\d:\d\d\S*(?: [A-Z]+)?) (\d{4})")
_PACKED = re.compile(r"(\d{8})(?:[T_ -](.+)|(\d\d:\d\d|(?:\d\d){1,3}Z?))?")
_UNIX = re.compile(r"(\d{9}|1\d{9}|2[01]\d{8})(?:[.,](\d+))?|(1\d{9})((?:\d{3}){1,3})(?:\.0+)?")
_SPREADSHEET_DAY = re.compile(r"([2-7]\d{4})(?:[.,](\d+))?(?: (.*:.*))?")
_BARE = re.compile(r"\d+(?:[.,]\d+)?")


class Stamp(NamedTuple):
    """A date's three numbers as they stand, with their order if the spelling tells it."""

    numbers: tuple[int, int, int]
    order: DateOrder | None
    # Since midnight; None for a date alone.
    seconds: float | None = None
    offset_s: int | None = None


def is_bare(cell: str) -> bool:
    """Whether only its heading can tell that this is a time, and no value."""
    return bool(_BARE.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return not is_bare(cell) and _clock(cell) is not None and ":" in cell


def is_half(cell: str) -> bool:
    return len(cell) > 1 and bool(_HALF.fullmatch(cell))


def read_stamp(cell: str) -> Stamp | None:
    if len(cell) > MAX_STAMP_CHARS:
        return None
    cell = " ".join(cell.strip("[]").split())
    if found := _YEAR_AFTER_CLOCK.fullmatch(cell):
        cell = f"{found[1]} {found[3]} {found[2]}"
    for pattern in (_DATE_FIRST, _CLOCK_FIRST, _AFTER_WEEKDAY):
        if (found := pattern.fullmatch(cell)) and (stamp := _spelled(found)):
            return stamp
    return _packed(cell) or _counted(cell)


def check_format(formats: str) -> None:
    for form in formats.split("|"):
        try:
            written = datetime(2026, 5, 13, tzinfo=UTC).strftime(form)
            if not re.search("%[YyG]", form) or not read_formatted(written, form):
                raise ValueError(form)
        except (ValueError, re.error):
            raise Invalid(
                Message(
                    "{form!r} is no time format; it needs a year, as in %d.%m.%Y %H:%M", form=form
                ),
                option="timeFormat",
            ) from None


def read_formatted(cell: str, formats: str) -> Stamp | None:
    """By the owner's codes for `strptime`. Several formats are parted by `|`."""
    for form in formats.split("|") if len(cell) <= MAX_STAMP_CHARS else ():
        text = cell
        if re.search("%[bB]", form):
            text, form = re.sub(_LETTERS, _in_english, cell), form.replace("%B", "%b")
        with suppress(ValueError):
            time = datetime.strptime(text, form)  # noqa: DTZ007
            seconds = (
                time - time.replace(hour=0, minute=0, second=0, microsecond=0)
            ).total_seconds()
            offset = time.utcoffset()
            if "%Z" in form:
                offset = timedelta() if re.search("UTC|GMT", text) else None
            has_clock = re.search("%[HI]", form)
            return Stamp(
                _numbers(time),
                "ymd",
                seconds if has_clock else None,
                None if offset is None else int(offset.total_seconds()),
            )
    return None


@lru_cache(maxsize=4096)
def day_number(numbers: tuple[int, int, int], order: DateOrder) -> int | None:
    """Days since 1970; None if there is no such day."""
    named = dict(zip(order, numbers, strict=True))
    year = named["y"] + (2000 if named["y"] < 70 else 1900 if named["y"] < 100 else 0)
    try:
        return (date(year, named["m"], named["d"]) - _EPOCH).days if year in YEARS else None
    except ValueError:
        return None


def _spelled(found: re.Match[str]) -> Stamp | None:
    first, middle, last = found.group("first", "middle", "last")
    order: DateOrder | None = None
    if not first.isdecimal():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif not middle.isdecimal():
        order = "dmy"
    one, two = _number(first), _number(middle)
    if one is None or two is None:
        return None
    return _at((one, two, int(last)), order, found["clock"])


def _packed(cell: str) -> Stamp | None:
    """Without marks, like 2026051306 or 20260513 0600."""
    if not (found := _PACKED.fullmatch(cell)):
        return None
    numbers = (int(cell[:4]), int(cell[4:6]), int(cell[6:8]))
    is_date = numbers[0] in YEARS and day_number(numbers, "ymd")
    return _at(numbers, "ymd", found[2] or found[3]) if is_date else None


def _counted(cell: str) -> Stamp | None:
    """Unix time down to nanoseconds, or a spreadsheet's number of a day."""
    if found := _UNIX.fullmatch(cell):
        days, seconds = divmod(int(found[1] or found[3]), DAY_S)
        fraction = float(f"0.{found[2] or found[4] or 0}")
        return Stamp(_numbers(_EPOCH + timedelta(days)), "ymd", seconds + fraction, 0)
    if found := _SPREADSHEET_DAY.fullmatch(cell):
        numbers = _numbers(_SPREADSHEET_EPOCH + timedelta(int(found[1])))
        if found[2]:
            return Stamp(numbers, "ymd", round(float(f"0.{found[2]}") * DAY_S))
        return _at(numbers, "ymd", found[3])
    return None


def _at(numbers: tuple[int, int, int], order: DateOrder | None, clock: str | None) -> Stamp | None:
    if not clock:
        return Stamp(numbers, order)
    time = _clock(clock)
    return Stamp(numbers, order, *time) if time else None


@lru_cache(maxsize=4096)  # The same times come every day.
def _clock(text: str) -> tuple[float, int | None] | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None
    packed = found["packed"] or ""
    hour = int(found["hour"] or found["hour_alone"] or packed[:2])
    minute = int(found["minute"] or packed[2:4] or 0)
    second = float(re.sub("[,:]", ".", found["second"] or packed[4:] or "0"))
    half = _HALF.fullmatch(found["before"] or found["half"] or "")
    offset = offset_s(found["zone"]) if found["zone"] else None
    if hour > 24 or minute > 59 or second >= 61 or (found["zone"] and offset is None):
        return None
    if half and hour <= 12:
        hour = hour % 12 + (12 if half["late"] else 0)
    elif half and not half["late"]:
        return None
    return hour * 3600 + minute * 60 + second, offset


def _numbers(day: date) -> tuple[int, int, int]:
    return day.year, day.month, day.day


@lru_cache(maxsize=256)
def _number(part: str) -> int | None:
    if part.isdecimal():
        return int(part)
    word = part.lower().removesuffix(".")
    if word in _ENGLISH_MONTHS:
        return _ENGLISH_MONTHS.index(word) + 1
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def _in_english(word: re.Match[str]) -> str:
    month = _number(word[0])
    return _ENGLISH_MONTHS[month - 1] if month else word[0]


class NamedZone(NamedTuple):
    """Software writes `CET` both for that offset and for the `region` that changes its clocks."""

    zone: tzinfo
    region: tzinfo | None = None


# The region, its winter offset in hours, its short names in winter and summer, and its long name.
_REGIONS = [
    ("Europe/Berlin", 1, "CET MEZ", "CEST MESZ", r"(?:central|w\.) europe\w*|mitteleurop\w+"),
    ("Europe/Helsinki", 2, "EET OEZ", "EEST OESZ", r"(?:eastern|e\.) europe\w*|osteurop\w+"),
    ("Europe/Lisbon", 0, "WET WEZ", "WEST WESZ", r"western europe\w*|westeurop\w+"),
    ("Europe/London", 0, "", "BST", "british|greenwich"),
    ("Australia/Sydney", 10, "AEST", "AEDT", r"aus\w* eastern"),
    ("Australia/Adelaide", 9.5, "ACST", "ACDT", r"aus\w* central"),
    ("Australia/Perth", 8, "AWST", "", r"aus\w* western"),
    ("Pacific/Auckland", 12, "NZST", "NZDT", "new zealand"),
    ("Asia/Tokyo", 9, "JST", "", "japan|tokyo"),
    ("Africa/Johannesburg", 2, "SAST", "", "south africa"),
    ("America/Halifax", -4, "", "ADT", "atlantic"),
    ("America/New_York", -5, "EST", "EDT", "eastern"),
    ("America/Chicago", -6, "CST", "CDT", "central"),
    ("America/Denver", -7, "MST", "MDT", "mountain"),
    ("America/Los_Angeles", -8, "PST", "PDT", "pacific"),
    ("America/Anchorage", -9, "AKST", "AKDT", "alaskan?"),
    ("Pacific/Honolulu", -10, "HST", "", r"hawaii\S*"),
]
_OFFSET = r"(?P<sign>[-+−])\s?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?(?![\d.])"
_OFFSET_ALONE = re.compile(rf"(?:UTC|GMT)?\s?{_OFFSET}", re.IGNORECASE)
_UNIVERSAL = re.compile(rf"(?<![a-z])(?:UTC|GMT)(?![a-z])\s?(?:{_OFFSET})?", re.IGNORECASE)
_BARE_OFFSET = re.compile(rf"(?<![^\s(\[,:=])(?=.\d\d:?\d\d){_OFFSET}")
_IANA = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w+-]+){1,2}")
_UNKNOWN = re.compile(r"(?i:\w+ (?:standard|daylight|summer) time)|\((?!LST|DST)[A-Z]{1,3}[SD]T\)")


def zone_named(name: str) -> tzinfo:
    """An IANA name, an offset like +01:00, or a short name like CEST."""
    if found := _OFFSET_ALONE.fullmatch(name.strip()):
        return _offset(found)
    try:
        return time_zone(name.strip())
    except Invalid as error:
        if (seconds := offset_s(name.strip())) is None:
            raise Invalid(error.message, option="timeZone") from None
        return timezone(timedelta(seconds=seconds))


def own_names(zone: tzinfo, year: int) -> dict[str, int]:
    """The zone's short names that mean another offset elsewhere, like China's CST, with its own."""
    seasons = (datetime(year, month, 1, tzinfo=zone) for month in (1, 7))
    own = {
        at.tzname() or "": int((at.utcoffset() or timedelta()).total_seconds()) for at in seasons
    }
    return {name: offset for name, offset in own.items() if offset_s(name) not in (None, offset)}


def name_of(zone: tzinfo) -> str:
    return str(getattr(zone, "key", zone) or "this computer's time zone")


@lru_cache(maxsize=64)
def offset_s(text: str) -> int | None:
    """Of what follows a time in its cell; None if that is no zone."""
    if text.upper() in ("Z", "UTC", "GMT", "UT"):
        return 0
    if found := _OFFSET_ALONE.match(text):
        return int(_offset(found).utcoffset(None).total_seconds())
    for _, hours, winter, summer, _ in _REGIONS:
        if text in f"{winter} {summer}".split():
            return int((hours + (text in summer.split())) * 3600)
    return None


def zone_in(text: str) -> NamedZone | None:
    """As in `Date Time, GMT+02:00`, `time_utc` or `Date-Time (Pacific Standard Time)`."""
    text = re.sub(r"GMT Offset: (-?)(\d+) Hr (\d+) Min", _as_offset, text)
    for name in _IANA.findall(text):
        with suppress(Invalid):
            return NamedZone(time_zone(name))
    if found := _UNIVERSAL.search(text) or _BARE_OFFSET.search(text):
        if "BST" in text and not found["sign"]:
            return NamedZone(time_zone("Europe/London"))
        return NamedZone(_offset(found) if found["sign"] else UTC)
    words, lower = set(re.findall(r"[A-Za-z]+", text)), text.lower()
    for region, hours, winter, summer, long_name in _REGIONS:
        is_winter, is_summer = (bool(words & set(names.split())) for names in (winter, summer))
        if re.search(rf"(?:{long_name}) (?:\w+ )?(?:time|\w*zeit)", lower):
            is_winter = bool(re.search("standard|normal|mean", lower))
            is_summer = bool(re.search("daylight|summer|sommer", lower))
        elif not (is_winter or is_summer):
            continue
        if is_winter == is_summer:
            return NamedZone(time_zone(region))
        return NamedZone(timezone(timedelta(hours=hours + is_summer)), time_zone(region))
    if unknown := _UNKNOWN.search(text):
        raise Invalid(
            Message("{zone!r} is no zone that the station knows", zone=unknown[0]),
            option="timeZone",
        )
    return None


def _as_offset(found: re.Match[str]) -> str:
    """HOBOware's details say `GMT Offset: 1 Hr 0 Min`."""
    return f"GMT{found[1] or '+'}{found[2]}:{found[3]:0>2}"


def _offset(found: re.Match[str]) -> timezone:
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)
