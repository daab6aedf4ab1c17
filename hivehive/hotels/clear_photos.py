"""When each hotel was last seen clearly, and whether that is too long ago for its camera.

A camera can send every heartbeat and still show nothing: no photos, black ones, or the sky.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.store import Store
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.devices import CLOCK_SET_BACK

# A camera that takes a photo at noon is overdue on the night after it has missed two.
OVERDUE_AFTER_GAPS = 2.5
USUAL_GAP_FROM_DAYS = 15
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


class LastClearPhoto(NamedTuple):
    taken_at: datetime | None = None
    usual_gap_days: int = 1
    first_contact_at: datetime | None = None
    days_in_contact_since: int = 0
    # Never for a hotel without a camera.
    is_overdue: bool = False


class ClearPhotos:
    def __init__(self, store: Store, clock: Clock, hotels: HotelRegister) -> None:
        self._clock = clock
        self._hotels = hotels
        # The query reads every heartbeat, and the device list asks often.
        self._cache = store.cache(1)

    async def latest(self) -> dict[str, LastClearPhoto]:
        """For every hotel, by its id."""
        now, latest = self._clock.now(), {}
        stored = await self._cache.read(_read, now.replace(minute=0, second=0, microsecond=0))
        for hotel in self._hotels.all():
            last = stored.get(hotel.id, LastClearPhoto())
            times = filter(None, (last.taken_at, last.first_contact_at))
            waited = now - max(times, default=hotel.registered_at)
            is_late = waited > timedelta(days=last.usual_gap_days * OVERDUE_AFTER_GAPS)
            has_camera = self._hotels.last_seen(hotel) is not None
            latest[hotel.id] = last._replace(is_overdue=is_late and has_camera)
        return latest

    async def overdue(self) -> set[str]:
        return {hotel_id for hotel_id, last in (await self.latest()).items() if last.is_overdue}


def _read(db: Db, hour: datetime) -> dict[str, LastClearPhoto]:
    rows = db.rows(_SQL, hour + CLOCK_SET_BACK, hour - _CONTACTS_COUNT_FOR)
    return {hotel_id: LastClearPhoto(*values) for hotel_id, *values in rows}
