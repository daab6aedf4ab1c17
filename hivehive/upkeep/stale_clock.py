"""Correcting the times that the station gave while its clock was behind.

A Pi has no clock battery, so after a boot its clock still says when the power went. The station
does not wait for a time server, as it may never reach one. It serves at once, and when the answer
comes, it moves what it has dated meanwhile by as much as the clock was behind. `_dated_from_now`
lists all that is dated so, and no feature has a part in it.
"""

import asyncio
import logging
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.devices.greenhouse.nodes import KIND as GREENHOUSE
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.devices.light_meter.means import KIND as LIGHT_METER
from hivehive.devices.mqtt.picks import SOURCE as MQTT
from hivehive.devices.sensors.ingest import SOURCE as SENSOR
from hivehive.devices.weather_stations.consoles import SOURCE as CONSOLE
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.dating import Dated
from hivehive.measurements.measurements import CLOCK_TOLERANCE
from hivehive.upkeep.launch import Launch
from hivehive.web.routes import Feature

log = logging.getLogger(__name__)

CHECK_EVERY_S = 2
# A console's own time is believed up to this far ahead, so a smaller step is left alone.
SMALLEST_STEP = CLOCK_TOLERANCE
MAX_EARLIER_TIMES = 50_000


class _Times(NamedTuple):
    """A column of times, and an SQL condition for the rows in which the station's clock set it."""

    table: str
    column: str
    condition: str


def _dated_from_now(db: Db, now: datetime) -> dict[str, _Times]:
    """All that the clock dates, with conditions that no row meets yet. They are moved in order."""

    def by_id(table: str, column: str, id_column: str, condition: str = "true") -> _Times:
        last = db.value(f"SELECT coalesce(max({id_column}), 0) FROM {table}")
        return _Times(table, column, f"{id_column} > {last} AND {condition}")

    def by_time(table: str, column: str, condition: str = "true") -> _Times:
        """For rows without an id. A stale clock can pass again through the last run's times."""
        # A light meter's mean is dated by the start of its minute.
        since = int(now.timestamp()) // 60 * 60_000_000
        later = f"{condition} AND {column} >= make_timestamp({since})"
        sql = f"SELECT DISTINCT epoch_us({column}) FROM {table} WHERE {later} ORDER BY 1 LIMIT ?"
        earlier = [at for (at,) in db.rows(sql, MAX_EARLIER_TIMES)]
        if len(earlier) == MAX_EARLIER_TIMES:  # Beyond those, old and new cannot be told apart.
            later += f" AND epoch_us({column}) < {earlier[-1]}"
        is_earlier = f"epoch_us({column}) IN (SELECT unnest({earlier}::BIGINT[]))"
        return _Times(table, column, f"{later} AND NOT {is_earlier}")

    without_clock = "context_id IN (SELECT id FROM sensor_contexts WHERE NOT has_own_time)"
    readings = by_id("sensor_readings", "ts", "seq", without_clock)
    in_readings = f"""source = '{SENSOR}' AND (device_id, ts) IN
        (SELECT (device_id, ts) FROM sensor_readings WHERE {readings.condition})"""
    return {
        "photos": by_id("captures", "received_at", "id"),
        "deletions": by_id("bin", "deleted_at", "id"),
        "telemetry": by_id("telemetry", "received_at", "capture_id"),
        "edits": by_id("edits", "made_at", "id"),
        "notes": by_id("record_note", "created_at", "id"),
        "changes of notes": by_time("record_note", "updated_at"),
        "the notebook's history": by_id("record_history", "created_at", "id"),
        "dates of waiting photos": by_time("waiting_photos", "taken_at", "dated_by = 'arrival'"),
        "waiting photos": by_time("waiting_photos", "received_at"),
        "reports of waiting devices": by_id("waiting_reports", "received_at", "id"),
        "heartbeats": by_id("heartbeats", "ts", "id"),
        "further values of readings": _Times("measurements", "ts", in_readings),
        "readings": readings,
        "measurements": by_time(
            "measurements", "ts", f"source IN {GREENHOUSE, MQTT, LIGHT_METER, CONSOLE}"
        ),
        "rain counters": by_time("rain_counters", "read_at"),
    }


class StaleClock(Feature):
    def __init__(
        self, core: Core, hotels: Hotels, heartbeats: Heartbeats, launch: Launch[Any]
    ) -> None:
        self._launch = launch
        self._store, self._clock, self._counters = core.store, core.clock, core.counters
        self._hotels = hotels
        self._heartbeats = heartbeats
        self._boot_time = core.started_at
        self._stale: dict[str, _Times] = {}
        self._watching: asyncio.Task[None] | None = None

    async def start(self) -> None:
        before_restart, self._launch.stale_times = self._launch.stale_times, None
        if before_restart and not self._launch.swap:  # A restore brings other rows.
            self._boot_time, self._stale = before_restart
        elif self._clock.awaits_time_server():
            await self._begin()
        if self._stale:
            self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        await cancel_all([self._watching] if self._watching else [])
        if self._stale:
            self._launch.stale_times = self._boot_time, self._stale

    async def _begin(self) -> None:
        boot_time, now = self._boot_time_by_the_clock(), self._clock.now()
        self._stale = await self._store.read(lambda db: _dated_from_now(db, now))
        self._boot_time = boot_time

    async def _watch(self) -> None:
        had_jumped = False
        while self._clock.awaits_time_server():
            # The system says that it has the time a moment after it has set the clock. A jump that
            # lasts without that was made by hand, and what came before it stays as it is.
            has_jumped = abs(self._jump()) > SMALLEST_STEP
            if had_jumped and has_jumped:
                with suppress(HiveError):
                    await self._begin()
            had_jumped = has_jumped
            await self._clock.sleep(CHECK_EVERY_S)
        stale, self._stale = self._stale, {}  # So that no restart moves them a second time.
        if (step := self._jump()) > SMALLEST_STEP:
            try:
                await self._correct(stale, step)
            except (HiveError, OSError) as error:
                log.warning("Some times from before the clock was set stay wrong: %s", error)

    async def _correct(self, stale: dict[str, _Times], step: timedelta) -> None:
        now = self._clock.now()
        # A later time was given by the clock after it was set.
        stale_until = now - step
        is_stale_photo = stale["photos"].condition

        def move(tx: Tx) -> tuple[int, dict[str, Dated]]:
            photos = tx.rows(
                f"""SELECT filename, taken_at + ? FROM captures WHERE {is_stale_photo}
                    AND dated_by = 'arrival' AND taken_at = received_at AND received_at <= ?
                    ORDER BY id""",
                *(step, stale_until),
            )
            # A photo that seemed on time by the stale clock proved nothing against other dates.
            tx.run(
                f"""UPDATE early_dates SET is_doubted = false
                    WHERE capture_id IN (SELECT id FROM captures WHERE {is_stale_photo})"""
            )
            moved = 0
            for table, column, condition in stale.values():
                sql = f"UPDATE {table} SET {column} = {column} + ?"
                moved += tx.run(f"{sql} WHERE {condition} AND {column} <= ?", step, stale_until)
            return moved, {filename: Dated(at, "arrival") for filename, at in photos}

        moved, arrivals = await self._store.write(move)
        self._counters.add("stale_times_corrected", moved)
        behind = timedelta(seconds=round(step.total_seconds()))
        log.warning("The clock was %s behind; %d times were corrected", behind, moved)
        await self._heartbeats.open()
        # A photo's date is also in a file and in its holes' history, so each is moved by itself.
        await self._hotels.photos.early_dates.clock_is_right(None, now, arrivals)

    def _jump(self) -> timedelta:
        return self._boot_time_by_the_clock() - self._boot_time

    def _boot_time_by_the_clock(self) -> datetime:
        return self._clock.now() - timedelta(seconds=self._clock.since_boot())
