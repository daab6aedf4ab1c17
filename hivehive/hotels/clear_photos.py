"""When each hotel was last seen clearly, and whether that is too long ago for its camera.

A camera can send every heartbeat and still show nothing: no photos, black ones, or the sky.
"""

import asyncio
import logging
from datetime import datetime, timedelta
from typing import NamedTuple

from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError
from hivehive.core.events import Events
from hivehive.core.store import Store
from hivehive.hotels.events import NestsRevised, PhotoAnalysed
from hivehive.measurements.devices import CLOCK_SET_BACK, Device

log = logging.getLogger(__name__)

# A camera that takes a photo at noon is overdue on the night after it has missed two.
OVERDUE_AFTER_GAPS = 2.5
USUAL_GAP_FROM_DAYS = 15
# A photo this close to the last clear one, or older, can wait for the next regular look.
_NO_NEWS_WITHIN = timedelta(hours=1)
# Dates from a clock that was far off must not pass for days on which a camera could have delivered.
_CONTACTS_COUNT_FOR = timedelta(days=180)

_SQL = f"""
    WITH clear AS (
        SELECT module_id, capture_id, day, taken_at FROM analyses
        WHERE quality = 'good' AND layout_id IS NOT NULL AND taken_at <= $1),
    latest AS (SELECT module_id, max(taken_at) AS last_clear_at FROM clear GROUP BY 1),
    gaps AS (
        SELECT module_id, day - lag(day) OVER (PARTITION BY module_id ORDER BY day) AS days
        FROM (SELECT DISTINCT module_id, day FROM clear
              WHERE capture_id IN (SELECT id FROM captures WHERE by_camera))
        QUALIFY row_number() OVER (PARTITION BY module_id ORDER BY day DESC)
            <= {USUAL_GAP_FROM_DAYS}),
    usual AS (SELECT module_id, quantile_disc(days, 0.5) AS days FROM gaps GROUP BY 1),
    contacts AS (
        SELECT device_id AS module_id, ts FROM heartbeats
        UNION ALL SELECT module_id, received_at FROM captures WHERE by_camera)
    SELECT module_id, any_value(last_clear_at), coalesce(any_value(days), 1), min(ts),
        count(DISTINCT ts::DATE) FILTER (
            ts BETWEEN $2 AND $1 AND (last_clear_at IS NULL OR ts::DATE > last_clear_at::DATE))
    FROM contacts FULL JOIN latest USING (module_id) LEFT JOIN usual USING (module_id)
    GROUP BY module_id"""


class CameraSighting(NamedTuple):
    last_clear_at: datetime | None = None
    usual_gap_days: int = 1
    first_contact_at: datetime | None = None
    days_in_contact_since: int = 0


class Sightings:
    def __init__(self, store: Store, clock: Clock, events: Events) -> None:
        self._store = store
        self._clock = clock
        self._sightings: dict[str, CameraSighting] = {}
        self._refreshing = asyncio.Lock()
        self._outdated = asyncio.Event()
        events.on(PhotoAnalysed, self._photo_analysed)
        events.on(NestsRevised, lambda _: self._outdated.set())

    def of(self, module_id: str) -> CameraSighting:
        return self._sightings.get(module_id, CameraSighting())

    def is_overdue(self, hotel: Device) -> bool:
        """Never for a hotel that is only photographed by hand."""
        if hotel.last_seen is None:
            return False
        seen = self.of(hotel.id)
        since = max(
            filter(None, (seen.last_clear_at, seen.first_contact_at)), default=hotel.registered_at
        )
        return self._clock.now() - since > timedelta(days=seen.usual_gap_days * OVERDUE_AFTER_GAPS)

    async def refresh(self) -> None:
        async with self._refreshing:
            self._outdated.clear()
            now = self._clock.now()
            rows = await self._store.rows(_SQL, now + CLOCK_SET_BACK, now - _CONTACTS_COUNT_FOR)
            self._sightings = {module_id: CameraSighting(*values) for module_id, *values in rows}

    async def catch_up(self) -> None:
        """Wait for what the latest photo has changed."""
        if self._outdated.is_set():
            await self.refresh()
        async with self._refreshing:
            pass

    async def keep_current(self) -> None:
        while await self._outdated.wait():
            try:
                await self.refresh()
            except HiveError as error:
                log.warning("The hotels' last clear photos were not looked up: %s", error)

    def _photo_analysed(self, event: PhotoAnalysed) -> None:
        last = self.of(event.module_id).last_clear_at
        if last is None or event.taken_at > last + _NO_NEWS_WITHIN:
            self._outdated.set()
