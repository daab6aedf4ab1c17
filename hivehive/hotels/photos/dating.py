"""When a photo was taken, which may be months before it arrives."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import PurePath
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.vision.metadata import first_time

DatedBy = Literal["owner", "name", "exif", "file", "arrival"]

# A clock that was never set says 1970, 1980 or 2000.
EARLIEST = datetime(2001, 1, 1, tzinfo=UTC)
# A wrong time zone explains this much. A date further ahead is early: see `EarlyDates`.
AHEAD_AT_MOST = timedelta(days=1)
# A Pi has no clock battery, so after a winter in the shed its clock can be months behind.
CLOCK_BEHIND_AT_MOST = timedelta(days=400)

_FIRMWARE_PREFIX = "esp_capture_2"
_FIRMWARE_ZONE = "Europe/Berlin"
# As messengers and screenshots say it, once accents are gone.
_AT = r"[_ ](?:at|um|om|a|as|alle|kl\.?|a[_ ]la_?s?)[_ ]+"
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>20\d\d)(?P<dash>[-_.]?)(?P<month>\d\d)(?P=dash)(?P<day>\d\d)"
    rf"(?:(?:T|[-_ ]{{1,3}}|{_AT})?"
    r"(?P<hour>\d\d|(?<!\d)\d(?=[.:]|_\d\d_\d\d_[AP]M))[-_.:h]?(?P<minute>\d\d)"
    r"(?:[-_.:m]?(?P<second>\d\d))?(?:[_ ]?(?P<half>[AaPp])\.?_?[Mm](?![A-Za-z]))?|(?!\d))",
    re.ASCII,
)
_MONTHS = (
    *("jan(?:uary?)?", "feb(?:ruary?)?", "mar(?:ch|z)?", "apr(?:il)?", "ma[yi]", "jun[ei]?"),
    *("jul[yi]?", "aug(?:ust)?", "sep(?:t|tember)?", "o[ck]t(?:ober)?", "nov(?:ember)?"),
    "de[cz](?:ember)?",
)
_MONTH = rf"(?<![a-z])(?:{'|'.join(_MONTHS)})"
_YEAR_LAST = re.compile(
    rf"(?<!\d)(?<!20\d\d[-_.])(\d\d?|{_MONTH})([-_. ]+)(\d\d?|{_MONTH})[-_. ]+(20\d\d)(?!\d)",
    re.ASCII | re.IGNORECASE,
)
# In `cam_1_15_2026-05-21` or `cam_1_15_2026_05_21_1015`, the year begins a date of its own.
_WHOLE_DAY = re.compile(r"20\d\d(?:([-.])[01]\d\1[0-3]\d|_[01]\d_[0-3]\d_\d\d_?\d\d)")
# Seconds or milliseconds since 1970, from mid-2014 on. Ten digits are more often an id, so they
# must be the name's only number.
_UNIX_TIME = re.compile(
    r"(?<![0-9])([12]\d{9})\d{3}(?![0-9A-Za-z])|^(?!Snapchat)\D*([12]\d{9})(?:\.|-\d\.|_\d_)",
    re.ASCII,
)
_FIRST_UNIX_TIME = 1_400_000_000
# A camera that has lost its clock starts again at New Year's midnight of some year.
_RESET_UNTIL_HOUR = 6
_JUMP_BACK = timedelta(days=30)
_NUMBERED = re.compile(r"(\D*)(\d{3,6})\.\w+")


class Dated(NamedTuple):
    """A time that came without a zone keeps the offset that the station's zone gave it."""

    at: datetime
    by: DatedBy
    assumed_offset_s: int | None = None

    def in_zone(self, zone: tzinfo) -> "Dated":
        """As it would have been dated by a station in this zone."""
        if self.assumed_offset_s is None:
            return self
        local = self.at.astimezone(timezone(timedelta(seconds=self.assumed_offset_s)))
        return _dated(local.replace(tzinfo=None), self.by, zone)


class Clues(NamedTuple):
    """`folder` is where the file lay, `saved_at` is when it was made or last edited, and `sidecar`
    is the time in a photo manager's file beside it."""

    name: str
    exif: datetime | None = None
    folder: PurePath = PurePath()
    saved_at: datetime | None = None
    sidecar: datetime | None = None


class ResetWatch:
    """Notices a camera's clock that was reset, in photos that come in the order of their names."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._last: dict[tuple[PurePath, str], tuple[int, str, datetime]] = {}

    def doubt(self, path: PurePath, at: datetime) -> Message | None:
        if not (numbered := _NUMBERED.fullmatch(path.name)):
            return None
        series, number = (path.parent, numbered[1]), int(numbered[2])
        last_number, last_name, last_at = self._last.get(series, (number, path.name, at))
        self._last[series] = number, path.name, at
        if number <= last_number or last_at - at < _JUMP_BACK:
            return None
        return Message(
            "It is dated {day:%-d %B %Y}, long before {name}, which it follows. If the camera's "
            "clock was reset, correct the dates of this photo and the next ones.",
            day=at.astimezone(self._zone),
            name=last_name,
        )


def date_photo(clues: Clues, zone: tzinfo, now: datetime) -> Dated | None:
    """By a sidecar, the firmware's file name, the photo's own metadata, any other name, the
    folder's name, or the last editing."""
    return next((d for d in _candidates(clues, zone) if is_plausible(d.at, now)), None)


def early_date(clues: Clues, zone: tzinfo, now: datetime) -> Dated | None:
    """For a photo with no plausible date: the one that it has if the station's clock is behind."""
    return date_photo(clues, zone, now + CLOCK_BEHIND_AT_MOST)


def is_in_name(filename: str, dated: Dated) -> bool:
    """Whether the name alone gives this date, in any station."""
    return filename.startswith(_FIRMWARE_PREFIX) and dated in _candidates(Clues(filename), UTC)


def date_by_owner(text: str, zone: tzinfo, now: datetime) -> Dated:
    """An ISO 8601 time, in the station's zone unless it names one. A day alone means its noon."""
    text = text.strip()
    try:
        moment = datetime.fromisoformat(text if len(text) > 10 else f"{text}T12")
    except ValueError:
        raise Invalid("takenAt must be a time like 2026-05-21T12:00:00Z") from None
    dated = _dated(moment, "owner", zone)
    if not is_plausible(dated.at, now):
        raise Invalid(
            Message(
                "takenAt must lie between {year} and today, which is {today:%Y-%m-%d} by the "
                "station's clock",
                year=EARLIEST.year,
                today=now.astimezone(zone),
            )
        )
    return dated


def is_plausible(moment: datetime, now: datetime) -> bool:
    return EARLIEST <= moment <= now + AHEAD_AT_MOST


def is_reset(moment: datetime) -> bool:
    """Whether a clock that reads so has most likely just lost its time."""
    return (moment.month, moment.day) == (1, 1) and moment.hour < _RESET_UNTIL_HOUR


def latest_sql(column: str) -> str:
    """SQL for the latest of some arrivals, with the present plus CLOCK_SET_BACK as `$1`.

    What a clock stamped while it was far ahead must not stay the latest until that day comes.
    """
    return f"coalesce(max({column}) FILTER ({column} <= $1), max({column}))"


def _candidates(clues: Clues, zone: tzinfo) -> Iterator[Dated]:
    def dated(by: DatedBy, *moments: datetime | None) -> list[Dated]:
        return [_dated(moment, by, zone) for moment in moments if moment and not is_reset(moment)]

    name, folders = clues.name, clues.folder.parts
    if clues.sidecar:
        yield from dated("exif", first_time(clues.sidecar, clues.exif))
    if name.startswith(_FIRMWARE_PREFIX):
        yield from (Dated(at, "name") for at in _in_name(name, ZoneInfo(_FIRMWARE_ZONE)))
    yield from dated("exif", clues.exif)
    if not name.startswith("esp_capture_unknown"):  # Its number is an uptime.
        yield from dated("name", *_in_name(name, UTC if name.startswith("PXL_") else None))
        for milliseconds, seconds in _UNIX_TIME.findall(name):
            if (since_1970 := int(milliseconds or seconds)) >= _FIRST_UNIX_TIME:
                yield Dated(datetime.fromtimestamp(since_1970, UTC), "name")
        if folders:
            # A folder for each day, as 2026-06-22 or 2026/06/22. The name may then be the time.
            is_nested = "".join(folders[-3:]).isdecimal() and len(folders[-1]) == 2
            day = "-".join(folders[-3 if is_nested else -1 :])
            yield from dated("name", *_in_name(f"{day}_{name}", None))
    yield from dated("exif", clues.saved_at)


def _in_name(name: str, zone: tzinfo | None) -> Iterator[datetime]:
    for match in _DATE_IN_NAME.finditer(_YEAR_LAST.sub(_year_first, name)):
        year, month, day = (int(match[part]) for part in ("year", "month", "day"))
        told = (_hour(match), int(match["minute"] or 0), int(match["second"] or 0))
        # What follows the day may be a counter, not a time.
        for hour, minute, second in (told, (12, 0, 0)):
            with suppress(ValueError):
                yield datetime(year, month, day, hour, minute, second, tzinfo=zone)
                break


def _year_first(match: re.Match[str]) -> str:
    """With dots, the day comes first. A date like 05-06-2026 is anyone's guess, so none is made."""
    first, separator, second, year = match.groups()
    if separator == "_" and _WHOLE_DAY.match(match.string, match.start(4)):
        return match[0]
    for day, month, is_usual in ((first, second, separator == "."), (second, first, False)):
        named = (n for n, name in enumerate(_MONTHS, 1) if re.fullmatch(name, month, re.I))
        number = int(month) if month.isdecimal() else next(named)
        if not day.isdecimal() or number > 12:
            continue
        if is_usual or not month.isdecimal() or int(day) > 12 or int(day) == number:
            return f"{year}-{number:02}-{int(day):02}"
    return match[0]


def _hour(match: re.Match[str]) -> int:
    hour = int(match["hour"] or 12)
    if match["half"] and hour <= 12:
        return hour % 12 + (12 if match["half"] in "Pp" else 0)
    return hour


def _dated(moment: datetime, by: DatedBy, zone: tzinfo) -> Dated:
    if moment.tzinfo:
        return Dated(moment, by)
    offset = zone.utcoffset(moment) or timedelta()
    return Dated(moment.replace(tzinfo=timezone(offset)), by, int(offset.total_seconds()))
