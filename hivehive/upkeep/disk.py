"""The room on the disk: what fills it, warnings, missing drives, and thinning of old photos."""

import asyncio
import logging
import shutil
from collections import Counter
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

import msgspec

from hivehive.alerts.events import DiskLow, DiskRecovered, DriveBack, DriveLost
from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.drives import nearest_existing, sign_of_absent_drive
from hivehive.core.errors import HiveError, Invalid
from hivehive.core.events import Events
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.services import StationSettings
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.history.contract import telling_captures
from hivehive.hotels.photos.captures import BIN_FOLDER
from hivehive.hotels.photos.store import Photos
from hivehive.upkeep.contents import aside, bytes_in, database_files, files_in, readable_size
from hivehive.upkeep.settings import DiskSettings
from hivehive.web.routes import RouteGroup, route

FORECAST_FROM_DAYS = 14
_DAY_S = 86400
log = logging.getLogger(__name__)
State = Literal["ok", "low", "full"]
CHECK_EVERY_S = 60
# A survey reads the size of every file, so the watch reuses one for longer than the page does.
WATCH_SURVEY_AGE_S = 6 * 3600
PAGE_SURVEY_AGE_S = 60
# A warning ends only this far above its threshold, so that it does not come and go.
RECOVERY_MARGIN = 1.2
MAX_DAYS_LEFT = 36500
THINNING_JOB = "thin-photos"
# Small writes, so that devices never wait long behind one.
PHOTOS_PER_WRITE = 500


class Use(msgspec.Struct, frozen=True):
    """In bytes."""

    photos: int
    bin: int
    database: int
    recordings: int
    backups: int
    other: int


class DiskUsage(msgspec.Struct, frozen=True):
    use: Use
    bytes_per_day: int | None


def survey(folder: DataFolder, now: datetime) -> DiskUsage:
    """What fills the disk, and how fast by the dates of the files. Blocks."""
    added: Counter[int] = Counter()
    sizes = dict.fromkeys((folder.photos, folder.recordings, folder.keys), 0)
    for place in sizes:
        for _, status in files_in(place):
            sizes[place] += status.st_size
            added[int((now.timestamp() - status.st_mtime) // _DAY_S)] += status.st_size
    in_bin = bytes_in(folder.photos / BIN_FOLDER)
    use = Use(
        photos=max(0, sizes[folder.photos] - in_bin),
        bin=in_bin,
        database=bytes_in(*database_files(folder)),
        recordings=sizes[folder.recordings],
        backups=bytes_in(folder.backups),
        other=sizes[folder.keys] + bytes_in(folder.firmware, folder.logs, aside(folder)),
    )
    # The keys are made on the first start, so the oldest file is as old as the station.
    age_days = max(added, default=0)
    if age_days < 1:
        return DiskUsage(use, None)
    days = sorted(added[day] for day in range(min(age_days, FORECAST_FROM_DAYS)))
    usual = days[:-1] or days  # The busiest day may be an import, which will not repeat.
    return DiskUsage(use, round(sum(usual) / len(usual) + use.database / age_days))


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
    room = _room(readable_size(free), readable_size(total), days_left)
    state: State = "ok"
    message = Message("{reason}.", reason=room)
    if free < max(reserve, MEGABYTE):
        state = "full"
        message = Message(
            "The disk is full ({free} free): photos are refused, readings go on."
            if free >= MEGABYTE
            else "The disk is full ({free} free): photos are refused, so are readings.",
            free=readable_size(free),
        )
    elif is_filling or free < settings.warn_free_mb * MEGABYTE * margin:
        state, message = "low", Message("The disk is filling up: {room}.", room=room)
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
                self._events.publish(
                    DiskRecovered(Message("The disk has room: {room}", room=report.message))
                )
        elif before in (None, "ok") or (report.state == "full" and not self._has_been_full):
            self._has_been_full = report.state == "full"
            log.warning("%s", report.message)
            self._events.publish(
                DiskLow(report.state, report.message, report.free_bytes, report.days_left)
            )

    def _without_drive(self, problem: Message) -> DiskReport:
        return DiskReport(
            state="full",
            message=Message("{reason}.", reason=problem),
            total_bytes=0,
            free_bytes=0,
            reserve_bytes=self._reserve_mb * MEGABYTE,
            bytes_per_day=None,
            days_left=None,
            use=Use(0, 0, 0, 0, 0, 0),
            thin_after_days=self._settings.thin_after_days or None,
            drive_problem=problem,
        )


class DiskRoutes(RouteGroup):
    title = "Disk"

    def __init__(self, watch: DiskWatch) -> None:
        self._watch = watch

    @route("GET", "/api/disk")
    async def disk(self) -> DiskReport:
        """What fills the disk, and how many days are left until photos are refused."""
        return await self._watch.report()


def require_data_drive(station: StationSettings) -> None:
    """Refuse to begin a new station where the drive of the old one should be. Blocks."""
    root = station.folder().root
    given = Path(station.data_dir).expanduser().absolute() if station.data_dir else root
    with suppress(OSError):  # Opening the folder will say what is wrong with it.
        is_new = station.require_mount and not station.folder().database.exists()
        if is_new and (sign := sign_of_absent_drive(given)):
            raise HiveError(
                Message(
                    "The drive of the data folder {given} seems to be missing: {sign}. Mount the "
                    "drive, or set station.require_mount = false to begin a new station there",
                    given=given,
                    sign=sign,
                )
            )


def _room(free: Message, total: Message, days_left: int | None) -> Message:
    if days_left is None:
        return Message("{free} of {total} are free", free=free, total=total)
    if days_left > 730:
        return Message("{free} of {total} are free, enough for years", free=free, total=total)
    return Message.plural(
        "{free} of {total} are free, enough for about a day",
        "{free} of {total} are free, enough for about {count} days",
        days_left,
        free=free,
        total=total,
    )


class DriveWatch:
    def __init__(self, folder: DataFolder, events: Events) -> None:
        self._folder = folder
        self._events = events
        self._has_checked = False
        self._problem: Message | None = None

    async def check(self) -> None:
        """The first check announces whatever it finds, as an incident may have ended meanwhile."""
        problem = await self._folder.drive_problem()
        if self._has_checked and problem == self._problem:
            return
        self._has_checked, self._problem = True, problem
        if problem:
            log.error("%s", problem)
            self._events.publish(DriveLost(Message("{reason}.", reason=problem)))
        else:
            self._events.publish(DriveBack(Message("The station can store its data again.")))


class Thinning:
    def __init__(self, store: Store, clock: Clock, photos: Photos, settings: DiskSettings) -> None:
        self._store = store
        self._clock = clock
        self._photos = photos
        self._settings = settings

    async def run_job(self) -> Message:
        if not (after_days := self._settings.thin_after_days):
            raise Invalid("Nothing is thinned until disk.thin_after_days is set")
        today, count, freed = self._clock.now().date(), 0, 0
        for (module_id,) in await self._store.rows("SELECT id FROM hotels"):
            spare = await self._spare(module_id, today, after_days)
            for start in range(0, len(spare), PHOTOS_PER_WRITE):
                freed += await self._photos.trash.thin(spare[start : start + PHOTOS_PER_WRITE])
            count += len(spare)
        return Message.plural(
            "Deleted {count} photo ({size}); what was read from it is kept.",
            "Deleted {count} photos ({size}); what was read from them is kept.",
            count=count,
            size=readable_size(freed),
        )

    async def _spare(self, module_id: str, today: date, after_days: int) -> list[int]:
        return await self._store.read(
            lambda db: _spare_photos(db, module_id, today, after_days), patient=True
        )


def _spare_photos(db: Db, module_id: str, today: date, after_days: int) -> list[int]:
    """The photos that can go. Those that show a change stay, and a good one from each day.

    A photo is old only if its camera also has that many later days of photos: a clock that jumps
    ahead by a year must not cost this week's.
    """
    rows = db.rows(
        """WITH photos AS (
               SELECT id, day, file, epoch(c.taken_at) AS s,
                      quality = 'good' AND NOT damaged AS is_good
               FROM captures c JOIN analyses ON capture_id = id
               WHERE c.module_id = ?),
           ranked AS (
               SELECT *, abs(s - avg(s) OVER (PARTITION BY day)) AS off_middle,
                      dense_rank() OVER (ORDER BY day DESC) - 1 AS later_days
               FROM photos)
           SELECT id FROM ranked WHERE file = 'stored' AND day < ? AND later_days > ?
           QUALIFY row_number() OVER (PARTITION BY day ORDER BY is_good DESC, off_middle, id) > 1
        """,
        module_id,
        today - timedelta(days=after_days),
        after_days,
    )
    return sorted({capture_id for (capture_id,) in rows} - telling_captures(db, module_id))
