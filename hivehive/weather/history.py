"""Keeping each camera's weather complete: the hourly update and the archive backfill."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.measurements.sites import Position, Sites
from hivehive.weather.services import ARCHIVE_BEGINS, HourlyValue, OpenMeteo
from hivehive.weather.wire import BackfillError, BackfillResult

LIVE_SOURCE = "open-meteo"
ARCHIVE_SOURCE = "open-meteo-backfill"
ARCHIVE_LAG = timedelta(days=5)
RECENT_DAYS = 7
# A first day from a clock that was never set must not fetch decades unasked.
CATCH_UP_AT_MOST = timedelta(days=2 * 366)
ARCHIVE_SPAN = timedelta(days=366)  # For one call, and so for one write.
_IS_WEATHER = f"source IN ('{LIVE_SOURCE}', '{ARCHIVE_SOURCE}')"


class WeatherHistory:
    def __init__(
        self,
        open_meteo: OpenMeteo,
        store: Store,
        clock: Clock,
        devices: Devices,
        sites: Sites,
        measurements: Measurements,
    ) -> None:
        self._open_meteo = open_meteo
        self._store = store
        self._clock = clock
        self._devices = devices
        self._sites = sites
        self._measurements = measurements
        self._is_backfilling = False

    async def update(self) -> Message:
        """Fetch the last week for every position, and from the archive what an outage left."""
        now, written, problems = self._clock.now(), 0, []
        newest: dict[str, datetime] = dict(
            await self._store.rows(
                f"SELECT device_id, max(ts) FROM measurements WHERE {_IS_WEATHER} GROUP BY 1"
            )
        )
        places = self._cameras_by_position()
        for position, cameras in places.items():
            try:
                for camera in cameras:
                    since = max(newest.get(camera.id, camera.registered_at), now - CATCH_UP_AT_MOST)
                    if now - since > timedelta(days=RECENT_DAYS):
                        for span in _archive_spans(since, now):
                            written += await self._copy_archive(camera, position, *span)
                values = await self._open_meteo.recent(position, RECENT_DAYS)
                past = [value for value in values if value.at <= now]
                for camera in cameras:
                    written += await self._add_missing(camera, past, LIVE_SOURCE)
            except HiveError as error:
                problems.append(error.message)
        if problems:
            raise Unavailable(
                Message(
                    "{failed} of {places} places failed: {reason}",
                    failed=len(problems),
                    places=len(places),
                    reason=problems[0],
                )
            )
        return Message(
            "{values} for {places}",
            values=Message.plural("{count} new value", "{count} new values", written),
            places=Message.plural("{count} place", "{count} places", len(places)),
        )

    async def backfill(self, days: int | None) -> BackfillResult:
        """Fill in from the archive, for `days` or since each camera first came online."""
        result = BackfillResult(0, 0, [])
        if self._is_backfilling:
            result.errors.append(BackfillError(None, Message("backfill already in progress")))
            return result
        self._is_backfilling = True
        try:
            for position, cameras in self._cameras_by_position().items():
                for camera in cameras:
                    await self._backfill_camera(camera, position, days, result)
        finally:
            self._is_backfilling = False
        return result

    async def _backfill_camera(
        self, camera: Device, position: Position, days: int | None, result: BackfillResult
    ) -> None:
        now = self._clock.now()
        start = now - timedelta(days=days) if days else _midnight(camera.registered_at)
        try:
            for span in _archive_spans(start, now):
                result.rows_written += await self._copy_archive(camera, position, *span)
        except HiveError as error:
            result.errors.append(BackfillError(camera.id, error.message))
        else:
            result.modules_touched += 1

    def _cameras_by_position(self) -> dict[Position, list[Device]]:
        places: dict[Position, list[Device]] = {}
        for camera in self._devices.all("camera"):
            if position := self._sites.position_of(camera):
                places.setdefault(position, []).append(camera)
        return places

    async def _copy_archive(
        self, camera: Device, position: Position, first: datetime, last: datetime
    ) -> int:
        values = await self._open_meteo.archived(position, first.date(), last.date())
        wanted = [value for value in values if first <= value.at <= last]
        return await self._add_missing(camera, wanted, ARCHIVE_SOURCE)

    async def _add_missing(self, camera: Device, values: list[HourlyValue], source: str) -> int:
        def add(tx: Tx) -> int:
            if not values or self._devices.stored(tx, camera.id) is None:
                return 0
            new = {(value.at, value.metric): value for value in values}
            for stored in tx.rows(
                f"""SELECT ts, metric FROM measurements
                    WHERE device_id = ? AND ts BETWEEN ? AND ? AND {_IS_WEATHER}""",
                camera.id,
                min(value.at for value in values),
                max(value.at for value in values),
            ):
                new.pop(stored, None)
            rows = [Measurement(camera.id, *value, source) for value in new.values()]
            self._measurements.append(tx, rows)
            return len(rows)

        return await self._store.write(add)


def _archive_spans(start: datetime, now: datetime) -> Iterator[tuple[datetime, datetime]]:
    first, end = max(start, ARCHIVE_BEGINS), now - ARCHIVE_LAG
    while first < end:
        yield first, min(first + ARCHIVE_SPAN, end)
        first += ARCHIVE_SPAN


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time(), moment.tzinfo)
