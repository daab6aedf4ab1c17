"""Time, as an object that tests can replace, and the spellings that the contracts want."""

import asyncio
import io
import os
import re
import struct
import time
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from email.utils import format_datetime
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message

# Of systemd-timesyncd, which sets the clock on Raspberry Pi OS and Debian.
TIME_SERVICE = Path("/run/systemd/timesync")


class Clock:
    def now(self) -> datetime:
        """Wall time in UTC. It can jump: a Pi has no clock battery."""
        return datetime.now(UTC)

    def monotonic(self) -> float:
        """Seconds for intervals and limits."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def since_boot(self) -> float:
        """Seconds that, unlike monotonic ones, go on while the computer sleeps."""
        return time.clock_gettime(time.CLOCK_BOOTTIME)

    def awaits_time_server(self) -> bool:
        """Whether the system asks for the time, and has had no answer since the boot."""
        return TIME_SERVICE.is_dir() and not (TIME_SERVICE / "synchronized").exists()


def time_zone(name: str) -> tzinfo:
    """The named IANA zone, or this computer's for an empty name."""
    if not name:
        return _system_zone()
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Invalid(
            Message("Unknown time zone {zone!r}; use a name like Europe/Berlin", zone=name)
        ) from None


def _system_zone() -> tzinfo:
    """As the C library finds it: `TZ` is a name, a file or a POSIX rule, and else it is UTC."""
    told = os.environ.get("TZ", "/etc/localtime").removeprefix(":")
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        if not told.startswith("/"):
            return ZoneInfo(told)
        with Path(told).open("rb") as file:
            return ZoneInfo.from_file(file)
    # A zone file without transitions follows the rule in its last line.
    empty = b"TZif2" + struct.pack(">15x6l6x", 0, 0, 0, 0, 1, 4) + b"UTC\0"
    with suppress(ValueError):
        return ZoneInfo.from_file(io.BytesIO(2 * empty + f"\n{told}\n".encode()))
    return UTC


def zone_name(zone: tzinfo, now: datetime) -> str:
    """As browsers know it. A zone that is only a rule or a copied file gives its present offset."""
    if name := getattr(zone, "key", None):
        return str(name)
    file = os.path.realpath(os.environ.get("TZ", "/etc/localtime").removeprefix(":"))
    if linked := re.search(r"/zoneinfo/(?:posix/|right/)?(.+)", file):
        return linked[1]
    offset = now.astimezone(zone).strftime("%z")
    return f"Etc/GMT{-int(offset[:3]):+}" if offset[3:] == "00" else f"{offset[:3]}:{offset[3:5]}"


def iso_seconds(moment: datetime) -> str:
    """2026-04-25T12:34:56Z"""
    return iso_bare(moment) + "Z"


def iso_millis(moment: datetime) -> str:
    """2026-04-25T12:34:56.000Z"""
    return naive_utc(moment).isoformat(timespec="milliseconds") + "Z"


def iso_bare(moment: datetime, separator: str = "T") -> str:
    """2026-04-25T12:34:56, in UTC without saying so."""
    return naive_utc(moment).isoformat(separator, timespec="seconds")


def http_date(moment: datetime) -> str:
    """Sat, 25 Apr 2026 12:34:56 GMT"""
    return format_datetime(moment.astimezone(UTC), usegmt=True)


def naive_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
