"""Retention: of old photos, one a day stays, and every one that shows a nest's change."""

from datetime import date, timedelta

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.store import Store
from hivehive.hotels.history.contract import telling_captures
from hivehive.hotels.photos.store import Photos
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.settings import DiskSettings

JOB = "thin-photos"
# Small writes, so that devices never wait long behind one.
PHOTOS_PER_WRITE = 500


class Thinning:
    def __init__(self, store: Store, clock: Clock, photos: Photos, settings: DiskSettings) -> None:
        self._store = store
        self._clock = clock
        self._photos = photos
        self._settings = settings

    async def run_job(self) -> str:
        if not (after_days := self._settings.thin_after_days):
            raise Invalid("Nothing is thinned until disk.thin_after_days is set")
        today, count, freed = self._clock.now().date(), 0, 0
        for (module_id,) in await self._store.rows("SELECT id FROM modules"):
            spare = await self._spare(module_id, today, after_days)
            for start in range(0, len(spare), PHOTOS_PER_WRITE):
                freed += await self._photos.thin(spare[start : start + PHOTOS_PER_WRITE])
            count += len(spare)
        return f"Deleted {count} photos ({readable_size(freed)}); what was read from them is kept."

    async def _spare(self, module_id: str, today: date, after_days: int) -> list[int]:
        return await self._store.read(
            lambda db: _spare_photos(db, module_id, today, after_days), patient=True
        )


def _spare_photos(db: Db, module_id: str, today: date, after_days: int) -> list[int]:
    """A day's keeper is a good photo from the middle of that day's series.

    A photo is old only if its camera also has that many later days of photos: a clock that jumps
    ahead by a year must not cost this week's.
    """
    rows = db.rows(
        """WITH photos AS (
               SELECT id, day, file, epoch(c.taken_at) AS s,
                      quality = 'good' AND NOT damaged AS is_good
               FROM captures c JOIN analyses ON capture_id = id
               WHERE c.module_id = ? AND analysed),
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
