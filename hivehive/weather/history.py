"""Keeping each hotel's weather complete: the hourly update and the archive backfill."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.photos.dating import EARLIEST
from hivehive.hotels.register import Hotel, HotelRegister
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
        register: HotelRegister,
        sites: Sites,
        measurements: Measurements,
    ) -> None:
        self._open_meteo = open_meteo
        self._store = store
        self._clock = clock
        self._register = register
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
        places = self._hotels_by_position()
        for position, hotels in places.items():
            try:
                for hotel in hotels:
                    since = max(newest.get(hotel.id, hotel.registered_at), now - CATCH_UP_AT_MOST)
                    if now - since > timedelta(days=RECENT_DAYS):
                        for span in _archive_spans(since, now):
                            written += await self._copy_archive(hotel, position, *span)
                values = await self._open_meteo.recent(position, RECENT_DAYS)
                past = [value for value in values if value.at <= now]
                for hotel in hotels:
                    written += await self._add_missing(hotel, past, LIVE_SOURCE)
                for hotel in hotels:
                    written += await self._reach_back_to_autumn(hotel, position)
                    written += await self._reach_back_to_photos(hotel, position)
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
        """Fill in from the archive, for `days` or since each hotel began."""
        result = BackfillResult(0, 0, [])
        if self._is_backfilling:
            result.errors.append(BackfillError(None, Message("backfill already in progress")))
            return result
        self._is_backfilling = True
        try:
            for position, hotels in self._hotels_by_position().items():
                for hotel in hotels:
                    await self._backfill_hotel(hotel, position, days, result)
        finally:
            self._is_backfilling = False
        return result

    async def _reach_back_to_autumn(self, hotel: Hotel, position: Position) -> int:
        """The published models of emergence need the weather since 1 September. They go by
        species, so it is fetched once a sealed brood has one."""
        now = self._clock.now()
        # A day earlier, since the station's 1 September may begin before that of UTC.
        autumn = datetime(now.year - (now.month < 9), 8, 31, tzinfo=UTC)
        oldest = await self._store.value(
            f"""SELECT min(ts) FROM measurements WHERE device_id = $1 AND ts >= $2 AND {_IS_WEATHER}
                AND EXISTS (FROM broods JOIN shown_nests n ON n.id = nest_id WHERE module_id = $1
                    AND is_current AND opened_on IS NULL AND species IS NOT NULL)""",
            hotel.id,
            autumn,
        )
        if oldest is None or oldest <= autumn or now - ARCHIVE_LAG <= autumn:
            return 0
        return await self._copy_archive(hotel, position, autumn, min(oldest, now - ARCHIVE_LAG))

    async def _reach_back_to_photos(self, hotel: Hotel, position: Position) -> int:
        """Photos that are added later may be older than all the weather that the hotel has."""
        now, written = self._clock.now(), 0
        start = await self._day_of_first_photo(hotel, now - CATCH_UP_AT_MOST)
        sql = f"SELECT min(ts) FROM measurements WHERE device_id = ? AND {_IS_WEATHER}"
        oldest = await self._store.value(sql, hotel.id)
        if start and oldest and start < _midnight(oldest):
            # Newest first, so that a failure leaves no gap behind the oldest hour.
            for first, last in reversed(list(_archive_spans(start, now))):
                if first < oldest:
                    written += await self._copy_archive(hotel, position, first, min(last, oldest))
        return written

    async def _day_of_first_photo(self, hotel: Hotel, since: datetime) -> datetime | None:
        sql = "SELECT min(taken_at) FROM captures WHERE module_id = ? AND taken_at >= ?"
        taken_at = await self._store.value(sql, hotel.id, since)
        return _midnight(taken_at) if taken_at else None

    async def _backfill_hotel(
        self, hotel: Hotel, position: Position, days: int | None, result: BackfillResult
    ) -> None:
        now = self._clock.now()
        first_photo = await self._day_of_first_photo(hotel, EARLIEST) or now
        first_day = min(first_photo, _midnight(hotel.registered_at))
        start = now - timedelta(days=days) if days else first_day
        try:
            for span in _archive_spans(start, now):
                result.rows_written += await self._copy_archive(hotel, position, *span)
        except HiveError as error:
            result.errors.append(BackfillError(hotel.id, error.message))
        else:
            result.modules_touched += 1

    def _hotels_by_position(self) -> dict[Position, list[Hotel]]:
        places: dict[Position, list[Hotel]] = {}
        for hotel in self._register.all():
            if position := self._sites.position_of(hotel):
                places.setdefault(position, []).append(hotel)
        return places

    async def _copy_archive(
        self, hotel: Hotel, position: Position, first: datetime, last: datetime
    ) -> int:
        values = await self._open_meteo.archived(position, first.date(), last.date())
        wanted = [value for value in values if first <= value.at <= last]
        return await self._add_missing(hotel, wanted, ARCHIVE_SOURCE)

    async def _add_missing(self, hotel: Hotel, values: list[HourlyValue], source: str) -> int:
        def add(tx: Tx) -> int:
            if not values or self._register.stored(tx, hotel.id) is None:
                return 0
            new = {(value.at, value.metric): value for value in values}
            for stored in tx.rows(
                f"""SELECT ts, metric FROM measurements
                    WHERE device_id = ? AND ts BETWEEN ? AND ? AND {_IS_WEATHER}""",
                hotel.id,
                min(value.at for value in values),
                max(value.at for value in values),
            ):
                new.pop(stored, None)
            rows = [Measurement(hotel.id, *value, source) for value in new.values()]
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
