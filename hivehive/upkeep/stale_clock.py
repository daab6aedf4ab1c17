"""The time after a boot in which the clock still says when the power went.

The station does not wait for a time server, as it may never reach one. It serves at once, and when
the answer comes, it moves what it has dated meanwhile by as much as the clock was behind.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Protocol

from hivehive.core.clock import Clock, Step
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.tasks import cancel_all
from hivehive.devices.greenhouse.nodes import KIND as GREENHOUSE
from hivehive.devices.light_meter.means import KIND as LIGHT_METER
from hivehive.devices.mqtt.picks import SOURCE as MQTT
from hivehive.devices.weather_stations.consoles import SOURCE as CONSOLE
from hivehive.measurements.measurements import CLOCK_TOLERANCE
from hivehive.web.routes import Feature

log = logging.getLogger(__name__)

LOOK_EVERY_S = 2
# A console's own time is believed up to this far ahead, so a smaller step is left alone.
SMALLEST_STEP = CLOCK_TOLERANCE
MAX_EARLIER_TIMES = 50_000
_DATED_ON_ARRIVAL = f"source IN {GREENHOUSE, MQTT, LIGHT_METER, CONSOLE}"


class StaleTimes(Protocol):
    """The rows of one feature that are dated by the station's clock."""

    async def begin(self) -> None:
        """What arrives from now on may get a wrong time."""

    async def end(self, step: Step | None) -> int:
        """Correct that, if there was a step. Gives how many things have moved."""


class StaleClock(Feature):
    def __init__(self, core: Core, *parts: StaleTimes) -> None:
        self._clock, self._counters = core.clock, core.counters
        self._parts: Sequence[StaleTimes] = (*parts, _MeasurementTimes(core.store, core.clock))
        self._boot_time = core.started_at
        self._watching: asyncio.Task[None] | None = None

    async def start(self) -> None:
        if self._clock.awaits_time_server():
            await self._begin()
            self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        await cancel_all([self._watching] if self._watching else [])

    async def _begin(self) -> None:
        self._boot_time = self._boot_time_by_the_clock()
        for part in self._parts:
            await part.begin()

    async def _watch(self) -> None:
        had_jumped = False
        while self._clock.awaits_time_server():
            # The system says that it has the time a moment after it has set the clock.
            has_jumped = abs(self._jump()) > SMALLEST_STEP
            if had_jumped and has_jumped:  # By hand, then. What came before stays as it is.
                with suppress(HiveError):
                    await self._begin()
            had_jumped = has_jumped
            await self._clock.sleep(LOOK_EVERY_S)
        by = self._jump()
        await self._end(Step(by, self._clock.now() - by) if by > SMALLEST_STEP else None)

    async def _end(self, step: Step | None) -> None:
        moved = 0
        for part in self._parts:
            try:
                moved += await part.end(step)
            except (HiveError, OSError) as error:
                log.warning("Some times from before the clock was set stay wrong: %s", error)
        if step:
            self._counters.add("stale_times_corrected", moved)
            behind = timedelta(seconds=round(step.by.total_seconds()))
            log.warning("The clock was %s behind; %d times were corrected", behind, moved)

    def _jump(self) -> timedelta:
        return self._boot_time_by_the_clock() - self._boot_time

    def _boot_time_by_the_clock(self) -> datetime:
        return self._clock.now() - timedelta(seconds=self._clock.since_boot())


class _MeasurementTimes:
    """These rows have no id, so they are told from earlier ones by their times."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._since = datetime.max.replace(tzinfo=UTC)
        # A stale clock can pass again through times at which the last run has stored rows.
        self._earlier: list[datetime] = []

    async def begin(self) -> None:
        # A light meter's mean is dated by the start of its minute.
        self._since = self._clock.now().replace(second=0, microsecond=0)
        rows = await self._store.rows(
            f"""SELECT ts FROM measurements WHERE ts >= $1 AND {_DATED_ON_ARRIVAL}
                UNION SELECT read_at FROM rain_counters WHERE read_at >= $1
                ORDER BY 1 LIMIT {MAX_EARLIER_TIMES}""",
            self._since,
        )
        self._earlier = [at.replace(tzinfo=None) for (at,) in rows]

    async def end(self, step: Step | None) -> int:
        earlier, self._earlier = self._earlier, []
        if step is None:
            return 0
        until = step.stale_until
        if len(earlier) == MAX_EARLIER_TIMES:  # Beyond those, old and new cannot be told apart.
            until = min(until, earlier[-1].replace(tzinfo=UTC))

        def move(tx: Tx, table: str, column: str, condition: str) -> int:
            return tx.run(
                f"""UPDATE {table} SET {column} = {column} + ? WHERE {condition}
                    AND {column} BETWEEN ? AND ?
                    AND {column} NOT IN (SELECT unnest(?::TIMESTAMP[]))""",
                *(step.by, self._since, until, earlier),
            )

        def move_all(tx: Tx) -> int:
            move(tx, "rain_counters", "read_at", "true")
            return move(tx, "measurements", "ts", _DATED_ON_ARRIVAL)

        return await self._store.write(move_all)
