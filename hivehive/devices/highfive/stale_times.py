"""Correcting photos and heartbeats that arrived while the station's clock was behind."""

from contextlib import suppress

from hivehive.core.clock import Step
from hivehive.core.db import Tx
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.photo_counts import PhotoCounts
from hivehive.hotels.photos.store import Photos

# A photo's own date may have been held back only because it lay ahead of the stale clock.
_TRUE_DATES = """
    SELECT filename, coalesce(e.taken_at, c.taken_at + $1), coalesce(e.dated_by, 'arrival')
    FROM captures c LEFT JOIN early_dates e ON capture_id = id AND e.taken_at <= $3 + $1
    WHERE id > $2 AND c.dated_by = 'arrival' AND c.taken_at = received_at AND received_at <= $3
    ORDER BY id"""


class StalePhotoTimes:
    def __init__(
        self, store: Store, photos: Photos, photo_counts: PhotoCounts, heartbeats: Heartbeats
    ) -> None:
        self._store = store
        self._photos = photos
        self._photo_counts = photo_counts
        self._heartbeats = heartbeats
        self._last_capture_id = self._last_heartbeat_id = 0

    async def begin(self) -> None:
        self._last_capture_id = await self._store.value("SELECT max(id) FROM captures") or 0
        self._last_heartbeat_id = await self._store.value("SELECT max(id) FROM heartbeats") or 0

    async def end(self, step: Step | None) -> int:
        if step is None:
            return 0

        def move(tx: Tx, table: str, column: str, id_column: str, last_id: int) -> int:
            return tx.run(
                f"""UPDATE {table} SET {column} = {column} + ?
                    WHERE {id_column} > ? AND {column} <= ?""",
                *(step.by, last_id, step.stale_until),
            )

        def move_arrivals(tx: Tx) -> int:
            move(tx, "captures", "received_at", "id", self._last_capture_id)
            move(tx, "telemetry", "received_at", "capture_id", self._last_capture_id)
            self._photo_counts.recount(tx)
            return move(tx, "heartbeats", "ts", "id", self._last_heartbeat_id)

        dates = await self._store.rows(
            _TRUE_DATES, step.by, self._last_capture_id, step.stale_until
        )
        for filename, *dated in dates:
            with suppress(NotFound):  # It was deleted meanwhile.
                await self._photos.redate(filename, Dated(*dated))
        if heartbeats := await self._store.write(move_arrivals):
            await self._heartbeats.open()
        return len(dates) + heartbeats
