"""Time zones as files name them."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from hivehive.core.clock import time_zone
from hivehive.core.errors import Invalid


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
        raise Invalid(f"{unknown[0]!r} is no zone that the station knows", option="timeZone")
    return None


def _offset(found: re.Match[str]) -> timezone:
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)
