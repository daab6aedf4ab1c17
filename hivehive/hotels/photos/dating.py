"""When a photo was taken, which may be months before it arrives.

A stored photo has lost its EXIF and is never written again. Unless its name gives its date, an XMP
file beside it does, so that the date outlasts the database.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path, PurePath
from typing import Literal, NamedTuple, cast, get_args
from zoneinfo import ZoneInfo

from hivehive.core.errors import Invalid
from hivehive.core.files import write_durably
from hivehive.core.wording import Message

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
    rf"(?:(?:[-_ T]|{_AT})?(?P<hour>\d\d|(?<!\d)\d(?=[.:]))[-_.:h]?(?P<minute>\d\d)"
    r"(?:[-_.:]?(?P<second>\d\d))?(?:[_ ]?(?P<half>[AaPp])\.?_?[Mm](?![A-Za-z]))?|(?!\d))",
    re.ASCII,
)
# With dots, the day always comes first. With dashes it is anyone's guess, so none is made.
_DOTTED_DAY = re.compile(r"(?<!\d)(\d\d)\.(\d\d)\.(20\d\d)(?!\d)")


class Dated(NamedTuple):
    at: datetime
    by: DatedBy


class Clues(NamedTuple):
    """`folder` is where the file lay; `saved_at` is EXIF's time of the last editing."""

    name: str
    exif: datetime | None = None
    folder: PurePath = PurePath()
    saved_at: datetime | None = None


def date_photo(clues: Clues, zone: tzinfo, now: datetime) -> Dated | None:
    """By the firmware's file name, EXIF, any other name, the folder's name, or the last editing."""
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
        moment = _in_zone(datetime.fromisoformat(text if len(text) > 10 else f"{text}T12"), zone)
    except ValueError:
        raise Invalid("takenAt must be a time like 2026-05-21T12:00:00Z") from None
    if not is_plausible(moment, now):
        raise Invalid(
            Message(
                "takenAt must lie between {year} and today, which is {today:%Y-%m-%d} by the "
                "station's clock",
                year=EARLIEST.year,
                today=now.astimezone(zone),
            )
        )
    return Dated(moment, "owner")


def is_plausible(moment: datetime, now: datetime) -> bool:
    return EARLIEST <= moment <= now + AHEAD_AT_MOST


def latest_sql(column: str) -> str:
    """SQL for the latest of some arrivals, with the present plus CLOCK_SET_BACK as `$1`.

    What a clock stamped while it was far ahead must not stay the latest until that day comes.
    """
    return f"coalesce(max({column}) FILTER ({column} <= $1), max({column}))"


def _candidates(clues: Clues, zone: tzinfo) -> Iterator[Dated]:
    name, folders = clues.name, clues.folder.parts
    if name.startswith(_FIRMWARE_PREFIX):
        yield from _in_name(name, ZoneInfo(_FIRMWARE_ZONE))
    if clues.exif:
        yield Dated(_in_zone(clues.exif, zone), "exif")
    if not name.startswith("esp_capture_unknown"):  # Its number is an uptime.
        yield from _in_name(name, UTC if name.startswith("PXL_") else zone)
        if folders:
            # A folder for each day, as 2026-06-22 or 2026/06/22. The name may then be the time.
            is_nested = "".join(folders[-3:]).isdecimal() and len(folders[-1]) == 2
            yield from _in_name(f"{'-'.join(folders[-3 if is_nested else -1 :])}_{name}", zone)
    if clues.saved_at:
        yield Dated(_in_zone(clues.saved_at, zone), "exif")


def _in_name(name: str, zone: tzinfo) -> Iterator[Dated]:
    for match in _DATE_IN_NAME.finditer(_DOTTED_DAY.sub(r"\3-\2-\1", name)):
        year, month, day = (int(match[part]) for part in ("year", "month", "day"))
        told = (_hour(match), int(match["minute"] or 0), int(match["second"] or 0))
        # What follows the day may be a counter, not a time.
        for hour, minute, second in (told, (12, 0, 0)):
            try:
                yield Dated(datetime(year, month, day, hour, minute, second, tzinfo=zone), "name")
            except ValueError:
                continue


def _hour(match: re.Match[str]) -> int:
    hour = int(match["hour"] or 12)
    if match["half"] and hour <= 12:
        return hour % 12 + (12 if match["half"] in "Pp" else 0)
    return hour


def _in_zone(moment: datetime, zone: tzinfo) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


SUFFIX = ".xmp"

_MAX_BYTES = 2048
_TEMPLATE = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:hivehive="urn:hivehive:photo:" exif:DateTimeOriginal="{}" hivehive:DatedBy="{}"/>
</rdf:RDF>
</x:xmpmeta>
"""
_DATE = re.compile(
    rf'DateTimeOriginal="([^"]+)" hivehive:DatedBy="({"|".join(get_args(DatedBy))})"'
)


def sidecar_of(photo: Path) -> Path:
    return photo.with_name(photo.name + SUFFIX)


def write_date(photo: Path, dated: Dated) -> None:
    if not is_in_name(photo.name, dated):
        write_durably(sidecar_of(photo), _TEMPLATE.format(dated.at.isoformat(), dated.by).encode())
    else:
        sidecar_of(photo).unlink(missing_ok=True)


def read_date(photo: Path) -> Dated | None:
    """None without a sidecar, or with one that is damaged or another program's."""
    try:
        with sidecar_of(photo).open("rb") as file:
            match = _DATE.search(file.read(_MAX_BYTES).decode(errors="replace"))
        if match and (at := datetime.fromisoformat(match[1])).tzinfo and at >= EARLIEST:
            return Dated(at, cast(DatedBy, match[2]))
    except (OSError, ValueError):
        pass
    return None
