"""When each camera is asked: at its cron line's times in daylight, and again after a failure."""

import asyncio
import logging
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import partial
from math import prod

from hivehive.core.errors import HiveError, NotFound
from hivehive.core.jobs import next_time
from hivehive.core.services import Core
from hivehive.core.sun import SUNRISE_DEG, USUAL_DAYLIGHT_HOURS, sun_height_deg
from hivehive.core.tasks import cancel_all
from hivehive.core.wording import Message
from hivehive.devices.cameras.attempt import NoPhoto
from hivehive.devices.cameras.client import CameraClient
from hivehive.devices.cameras.source import Source, Sources
from hivehive.devices.cameras.wire import Failure, Taken
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.feature import Fleet
from hivehive.measurements.sites import Position

AROUND_MIDDAY = "0 10,12,14 * * *"
RETRY_AFTER = tuple(timedelta(minutes=minutes) for minutes in (10, 30, 60, 120))
_NIGHT_STEP = timedelta(minutes=5)
_MAX_NIGHT_STEPS = 300


@dataclass(frozen=True)
class Schedule:
    cron: str
    zone: tzinfo
    position: Position | None

    def is_daylight(self, moment: datetime) -> bool:
        if self.position is None:
            return moment.astimezone(self.zone).hour in USUAL_DAYLIGHT_HOURS
        return bool(sun_height_deg(moment.timestamp(), *self.position) > SUNRISE_DEG)

    def next_after(self, moment: datetime) -> datetime:
        """In a polar night, or with a line for the night alone, this is a time in the dark."""
        due = next_time(self.cron, moment, self.zone)
        for _ in range(_MAX_NIGHT_STEPS):
            if self.is_daylight(due):
                break
            due = next_time(self.cron, due + _NIGHT_STEP - timedelta(seconds=1), self.zone)
        return due

    def retry_after(self, moment: datetime, retries: int) -> datetime | None:
        """Later that day, if there is time."""
        if retries >= len(RETRY_AFTER):
            return None
        due = moment + RETRY_AFTER[retries]
        is_today = due.astimezone(self.zone).date() == moment.astimezone(self.zone).date()
        return due if is_today and self.is_daylight(due) else None


log = logging.getLogger(__name__)


@dataclass
class NextPhoto:
    schedule: Schedule
    made_at: datetime
    regular_at: datetime
    retry_at: datetime | None = None
    retries: int = 0

    @property
    def next_at(self) -> datetime:
        return min(self.regular_at, self.retry_at or self.regular_at)


class Scheduler:
    def __init__(
        self,
        core: Core,
        fleet: Fleet,
        hotels: HotelRegister,
        sources: Sources,
        client: CameraClient,
    ) -> None:
        self._clock, self._zone, self._counters = core.clock, core.zone, core.counters
        self._fleet = fleet
        self._hotels = hotels
        self._sources = sources
        self._client = client
        self._plans: dict[int, NextPhoto] = {}
        self._taking: dict[int, asyncio.Task[Taken | HiveError]] = {}
        core.counters.gauge("sources_being_asked", lambda: len(self._taking))

    def open(self) -> None:
        """Any number of times that were missed while the station was off make one photo."""
        now = self._clock.now()
        for source in self._sources.all():
            plan = self._plan_from(source, min(source.last_tried_at or now, now))
            if source.last_tried_at and _wants_retry(source):
                plan.retry_at = plan.schedule.retry_after(source.last_tried_at, 0)

    async def close(self) -> None:
        await cancel_all(self._taking.values())

    def schedule(self, module_id: str | None, cron: str) -> Schedule:
        hotel = self._hotels.find(module_id) if module_id else None
        return Schedule(cron, self._zone, self._fleet.sites.position_of(hotel) if hotel else None)

    def plan(self, source: Source) -> NextPhoto:
        """Made anew for another cron line or location, and when the clock was set back."""
        plan, now = self._plans.get(source.id), self._clock.now()
        schedule = self.schedule(source.module_id, source.schedule)
        is_current = plan and plan.schedule == schedule and plan.made_at <= now
        return plan if plan and is_current else self._plan_from(source, now)

    def is_taking(self, source: Source) -> bool:
        return source.id in self._taking

    async def ask_those_due(self) -> None:
        now, sources = self._clock.now(), self._sources.all()
        self._plans = {source.id: self.plan(source) for source in sources}
        for source in sources:
            plan = self._plans[source.id]
            if plan.next_at > now:
                continue
            if plan.regular_at <= now:
                self._plan_from(source, now)
            else:
                plan.retry_at, plan.retries = None, plan.retries + 1
            if plan.schedule.is_daylight(now):
                self.ask(source)

    def ask(self, source: Source) -> asyncio.Task[Taken | HiveError]:
        """Joins the try that is under way, if there is one."""
        if source.id not in self._taking:
            task = self._taking[source.id] = asyncio.create_task(self._try(source))
            task.add_done_callback(lambda _: self._taking.pop(source.id))
        return self._taking[source.id]

    def _plan_from(self, source: Source, moment: datetime) -> NextPhoto:
        schedule = self.schedule(source.module_id, source.schedule)
        plan = self._plans[source.id] = NextPhoto(schedule, moment, schedule.next_after(moment))
        return plan

    async def _try(self, source: Source) -> Taken | HiveError:
        outcome = await self._take(source)
        try:
            source = await self._record(self._sources.get(source.id), outcome)
        except NotFound as deleted:
            return deleted
        except HiveError as error:
            log.warning("How the camera %s answered was not saved: %s", source.name, error)
        plan, is_poor = self.plan(source), isinstance(outcome, NoPhoto) or _wants_retry(source)
        retry_at = plan.schedule.retry_after(self._clock.now(), plan.retries)
        plan.retry_at = retry_at if is_poor else None
        return outcome

    async def _take(self, source: Source) -> Taken | NoPhoto:
        try:
            return await self._client.take(source, partial(self._sources.get, source.id))
        except NoPhoto as failure:
            return NoPhoto(failure.cause, failure.message)  # Its traceback holds the photo.
        except HiveError as error:
            return NoPhoto("not_stored", error.message)
        except Exception:
            log.exception("Asking the camera %s failed", source.name)
            return NoPhoto("not_stored", Message("Unexpected error; see the log"))

    async def _record(self, source: Source, outcome: Taken | NoPhoto) -> Source:
        now = self._clock.now()
        change = partial(self._sources.change, source.id, last_tried_at=now)
        if isinstance(outcome, Taken):
            self._counters.add("source_photos")
            self._fleet.devices.seen(source.device_id)
            size = outcome.width, outcome.height
            return await change(
                last_photo_at=now,
                last_quality=outcome.quality,
                failure=None,
                last_size=size,
                largest_size=max(size, source.largest_size or size, key=prod),
            )
        self._counters.add("source_failures")
        self._counters.add(f"source_failures_{outcome.cause}")
        self._fleet.refusals.note(
            source.device_id, Message("No photo: {reason}", reason=outcome.message)
        )
        log.warning("No photo from the camera %s: %s", source.name, outcome.message)
        since = source.failure.since if source.failure else now
        failure = Failure(outcome.cause, outcome.message, since)
        return await change(failure=failure, failures=source.failures + 1)


def _wants_retry(source: Source) -> bool:
    return source.failure is not None or source.last_quality in ("dark", "blurred")
