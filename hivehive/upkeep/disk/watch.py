"""Judging the room that is left, and saying when that judgement changes."""

import asyncio
import logging
import shutil
from typing import Literal

import msgspec

from hivehive.alerts.events import DiskLow, DiskRecovered
from hivehive.core.clock import Clock
from hivehive.core.drives import nearest_existing
from hivehive.core.events import Events
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.wording import Message
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.disk.usage import DiskUsage, Use, survey
from hivehive.upkeep.settings import DiskSettings

log = logging.getLogger(__name__)

State = Literal["ok", "low", "full"]

CHECK_EVERY_S = 60
# A survey looks at every file: seldom for the watch, and afresh for someone who is looking.
WATCH_SURVEY_AGE_S = 6 * 3600
PAGE_SURVEY_AGE_S = 60
# A warning ends only this far above its threshold, so that it does not come and go.
RECOVERY_MARGIN = 1.2
MAX_DAYS_LEFT = 36500


class DiskReport(msgspec.Struct, rename="camel"):
    """When `state` is full, photos are refused. The forecast is null on a station's first day.

    With a `drive_problem` no room can be used, so the state is full and the sizes are 0.
    """

    state: State
    message: Message
    total_bytes: int
    free_bytes: int
    reserve_bytes: int
    bytes_per_day: int | None
    days_left: int | None
    use: Use
    thin_after_days: int | None
    drive_problem: Message | None = None


def assess(
    folder: DataFolder,
    found: DiskUsage,
    settings: DiskSettings,
    reserve_mb: int,
    before: State = "ok",
) -> DiskReport:
    """Blocks."""
    total, _, free = shutil.disk_usage(nearest_existing(folder.root))
    reserve, days_left = reserve_mb * MEGABYTE, None
    if found.bytes_per_day:
        days_left = min(max(0, free - reserve) // found.bytes_per_day, MAX_DAYS_LEFT)
    margin = 1 if before == "ok" else RECOVERY_MARGIN
    is_filling = days_left is not None and days_left < settings.warn_days_left * margin
    room = f"{readable_size(free)} of {readable_size(total)} are free"
    if days_left is not None:
        span = f"{days_left} days" if days_left != 1 else "a day"
        room += ", enough for " + ("years" if days_left > 730 else f"about {span}")
    state: State = "ok"
    message = f"{room}."
    if free < max(reserve, MEGABYTE):
        state = "full"
        readings = "readings go on" if free >= MEGABYTE else "so are readings"
        message = f"The disk is full ({readable_size(free)} free): photos are refused, {readings}."
    elif is_filling or free < settings.warn_free_mb * MEGABYTE * margin:
        state, message = "low", f"The disk is filling up: {room}."
    return DiskReport(
        state=state,
        message=message,
        total_bytes=total,
        free_bytes=free,
        reserve_bytes=reserve,
        bytes_per_day=found.bytes_per_day,
        days_left=days_left,
        use=found.use,
        thin_after_days=settings.thin_after_days or None,
    )


class DiskWatch:
    def __init__(
        self,
        folder: DataFolder,
        clock: Clock,
        events: Events,
        settings: DiskSettings,
        reserve_mb: int,
    ) -> None:
        self._folder = folder
        self._clock = clock
        self._events = events
        self._settings = settings
        self._reserve_mb = reserve_mb
        self._surveying = asyncio.Lock()
        self._survey: DiskUsage | None = None
        self._surveyed_at = 0.0
        self._state: State | None = None
        self._has_been_full = False

    async def report(self, max_age_s: float = PAGE_SURVEY_AGE_S) -> DiskReport:
        """Free space is always current; use and growth may be this old."""
        if problem := await self._folder.drive_problem():
            return self._without_drive(problem)
        async with self._surveying:
            if self._survey is None or self._clock.monotonic() - self._surveyed_at >= max_age_s:
                self._survey = await asyncio.to_thread(survey, self._folder, self._clock.now())
                self._surveyed_at = self._clock.monotonic()
        return await asyncio.to_thread(
            assess,
            self._folder,
            self._survey,
            self._settings,
            self._reserve_mb,
            self._state or "ok",
        )

    async def check(self) -> None:
        """An incident is announced when it begins, when it first gets full, and when it ends.

        The first check announces whatever it finds, as an incident may have ended meanwhile.
        """
        report = await self.report(WATCH_SURVEY_AGE_S)
        if report.drive_problem:
            return
        before, self._state = self._state, report.state
        if report.state == "ok":
            self._has_been_full = False
            if before != "ok":
                self._events.publish(DiskRecovered(f"The disk has room: {report.message}"))
        elif before in (None, "ok") or (report.state == "full" and not self._has_been_full):
            self._has_been_full = report.state == "full"
            log.warning("%s", report.message)
            self._events.publish(
                DiskLow(report.state, report.message, report.free_bytes, report.days_left)
            )

    def _without_drive(self, problem: str) -> DiskReport:
        return DiskReport(
            state="full",
            message=f"{problem}.",
            total_bytes=0,
            free_bytes=0,
            reserve_bytes=self._reserve_mb * MEGABYTE,
            bytes_per_day=None,
            days_left=None,
            use=Use(0, 0, 0, 0, 0),
            thin_after_days=self._settings.thin_after_days or None,
            drive_problem=problem,
        )
