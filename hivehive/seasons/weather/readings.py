"""Each device's weather readings by day, kept in memory and read again only where they change."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import partial
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.store import Store
from hivehive.measurements.measurements import Measurements
from hivehive.seasons.wire import Quantity

METRICS: dict[str, Quantity] = {
    "temperature_c": "temperature",
    "precipitation_mm": "rain",
    "wind_speed_m_s": "wind",
    "light_level": "light",
}
# A day is whole if its readings never pause for more hours than this.
MAX_PAUSE_HOURS = 4
WET_FROM_MM = 0.1
WINDY_FROM_M_S = 8.0
_HOUR = timedelta(hours=1)
_LONG_AGO = datetime(1800, 1, 1, tzinfo=UTC)


class DayReadings(msgspec.Struct, frozen=True, gc=False):
    """`unfit` has a bit for each hour from midnight that is too cold, wet or windy to fly."""

    hours: int
    is_whole: bool
    low: float
    high: float
    mean: float
    total: float
    unfit: int


# By the quantity, and whether Open-Meteo gave it.
YearReadings = dict[tuple[Quantity, bool], dict[date, DayReadings]]


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone)


def hours_of(day: date, zone: tzinfo) -> range:
    """Counted from New Year. When the clocks change, a day has 23 or 25."""
    start, end, new_year = (
        midnight(one, zone).timestamp() for one in (day, day + timedelta(1), date(day.year, 1, 1))
    )
    return range(int(start - new_year) // 3600, int(end - new_year) // 3600)


def hour_bits(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class WeatherReadings:
    def __init__(
        self,
        store: Store,
        measurements: Measurements,
        clock: Clock,
        zone: tzinfo,
        flight_from_c: float,
    ) -> None:
        self._store = store
        self._measurements = measurements
        self._clock = clock
        self._zone = zone
        self._flight_from_c = flight_from_c
        self._years: defaultdict[str, dict[int, YearReadings]] = defaultdict(dict)
        # For each device and year that is kept, the first day that has to be read again.
        self._outdated: defaultdict[str, dict[int, date]] = defaultdict(dict)
        self._revisions: Counter[str] = Counter()
        self._reading = asyncio.Lock()

    def changed(self, device_id: str, since: datetime | None = None) -> None:
        """Without a time, any of its readings may be different."""
        if device_id not in self._years:
            return
        now = self._clock.now()
        # Open-Meteo's rain is that of the hour before its time.
        moment = min(max(since or _LONG_AGO, _LONG_AGO), now) - _HOUR
        day = moment.astimezone(self._zone).date()
        outdated = self._outdated[device_id]
        for year in self._years[device_id]:
            if year >= day.year:
                outdated[year] = min(outdated.get(year, date.max), max(day, date(year, 1, 1)))
        self._revisions[device_id] += day < now.astimezone(self._zone).date()

    def revision(self, device_id: str) -> int:
        """Grows whenever a day before today changes."""
        return self._revisions[device_id]

    async def of(self, device_id: str, year: int) -> YearReadings:
        """What it gives is never changed afterwards, so another thread may read it."""
        async with self._reading:
            years, outdated = self._years[device_id], self._outdated[device_id]
            first = outdated.pop(year, None) if year in years else date(year, 1, 1)
            kept = years.setdefault(year, {})
            if first:
                try:
                    years[year] = await self._store.read(
                        partial(self._read, device_id, first, kept)
                    )
                except BaseException:
                    outdated[year] = min(first, outdated.get(year, first))
                    raise
            return years[year]

    def _read(self, device_id: str, first: date, kept: YearReadings, db: Db) -> YearReadings:
        new_year, start, end = (
            midnight(day, self._zone)
            for day in (date(first.year, 1, 1), first, date(first.year + 1, 1, 1))
        )
        # Only plain comparisons of `ts` let DuckDB skip the rows of other times unread.
        series = db.rows(
            f"""SELECT metric, is_open_meteo, list([hour, low, high, mean, total] ORDER BY hour)
                FROM (
                    SELECT metric, starts_with(source, 'open-meteo') AS is_open_meteo,
                        floor((epoch(ts) - ?) / 3600)
                            - (is_open_meteo AND metric = 'precipitation_mm')::INTEGER AS hour,
                        min(value) AS low, max(value) AS high, avg(value) AS mean,
                        sum(value) AS total
                    FROM {self._measurements.relation()}
                    WHERE device_id = ? AND metric IN {tuple(METRICS)} AND ts >= ? AND ts <= ?
                    GROUP BY ALL
                ) GROUP BY ALL""",
            new_year.timestamp(),
            device_id,
            start,
            end,
        )
        year = {key: {d: r for d, r in days.items() if d < first} for key, days in kept.items()}
        for metric, is_open_meteo, hours in series:
            days = self._by_day(METRICS[metric], first, np.array(hours))
            year.setdefault((METRICS[metric], is_open_meteo), {}).update(days)
        return year

    def _by_day(
        self, quantity: Quantity, first: date, hours: NDArray[Any]
    ) -> Iterator[tuple[date, DayReadings]]:
        for ordinal in range(first.toordinal(), date(first.year + 1, 1, 1).toordinal()):
            day = date.fromordinal(ordinal)
            span = hours_of(day, self._zone)
            start, stop = np.searchsorted(hours[:, 0], [span.start, span.stop])
            if start < stop:
                yield day, self._day(quantity, span, hours[start:stop])

    def _day(self, quantity: Quantity, span: range, hours: NDArray[Any]) -> DayReadings:
        at, lows, highs, means, totals = hours.T
        steps = np.diff([span.start - 1, *at, span.stop])
        hourly = np.interp(span, at, means)
        if quantity == "rain":
            unfit = sum(1 << int(hour - span.start) for hour in at[totals >= WET_FROM_MM - 1e-9])
        elif quantity == "wind":
            unfit = hour_bits(hourly >= WINDY_FROM_M_S)
        else:
            unfit = hour_bits(hourly < self._flight_from_c) if quantity == "temperature" else 0
        return DayReadings(
            hours=len(at),
            is_whole=bool(steps.max() - 1 <= MAX_PAUSE_HOURS),
            low=float(lows.min()),
            high=float(highs.max()),
            mean=float(hourly.mean()),
            total=float(totals.sum()),
            unfit=unfit,
        )
