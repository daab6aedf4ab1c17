"""What the module list says about each module's photos, in memory. It changes after a commit."""

from datetime import datetime

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.hotels.photos.captures import Capture
from hivehive.hotels.photos.dating import latest_sql
from hivehive.measurements.devices import CLOCK_SET_BACK


class PhotoCount(msgspec.Struct, frozen=True):
    photos: int = 0
    last_received_at: datetime | None = None
    last_is_damaged: bool = False


class PhotoCounts:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._counts: dict[str, PhotoCount] = {}
        self.version = 0

    def of(self, module_id: str) -> PhotoCount:
        return self._counts.get(module_id, PhotoCount())

    def count(self, tx: Tx, capture: Capture) -> None:
        """For one that was just added."""

        def count() -> None:
            before = self.of(capture.module_id)
            latest = before.last_received_at
            if not (latest and capture.received_at < latest <= self._clock.now() + CLOCK_SET_BACK):
                latest = capture.received_at
            self._counts[capture.module_id] = PhotoCount(before.photos + 1, latest)
            self.version += 1

        tx.after_commit(count)

    def recount(self, tx: Tx) -> None:
        """After any other change."""
        counts = self.read(tx)
        tx.after_commit(lambda: self.replace(counts))

    def replace(self, counts: dict[str, PhotoCount]) -> None:
        self._counts = counts
        self.version += 1

    def read(self, db: Db) -> dict[str, PhotoCount]:
        rows = db.rows(
            f"""SELECT module_id, count(*) FILTER (file != 'thinned'), {latest_sql("received_at")},
                       arg_max(damaged, id)
                FROM captures GROUP BY module_id""",
            self._clock.now() + CLOCK_SET_BACK,
        )
        return {module_id: PhotoCount(*values) for module_id, *values in rows}
