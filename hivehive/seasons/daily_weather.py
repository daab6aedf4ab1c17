"""A hotel's weather by day, from the readings of the devices near it.

Each device's year is read into arrays of days, which are cached. Every day then takes each quantity
from the best device that has it.
"""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import accumulate, groupby, product
from statistics import fmean
from typing import Annotated, Any, NamedTuple

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from hivehive.core.config import Section
from hivehive.core.db import Db
from hivehive.core.store import Store
from hivehive.core.sun import SUNRISE_DEG, USUAL_DAYLIGHT_HOURS, sun_height_deg
from hivehive.hotels.register import Hotel
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.measurements import Measurements
from hivehive.measurements.sites import Position, Sites
from hivehive.seasons import wire
from hivehive.seasons.wire import Quantity


class SeasonSettings(Section, frozen=True):
    """Working out a hotel's seasons."""

    degree_day_base_c: Annotated[
        float, Meta(ge=-10, le=30, description="Degree days sum the warmth above this")
    ] = 5.0
    flight_from_c: Annotated[
        float, Meta(ge=0, le=30, description="An hour is fit for flight from this temperature")
    ] = 12.0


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
# A longer gap could hide a warm spell, so no sum is carried across it.
MAX_BRIDGED_DAYS = 5
# A device's year takes 20 kB for each quantity.
MAX_CACHED_YEARS = 500

# When the clocks change, a day has 23 or 25 hours.
_HOURS = np.arange(25)
# What one device says of one quantity on one day. `unfit` marks the hours that are too cold, wet
# or windy for flight.
_DAY = np.dtype(
    [
        ("hours", "u1"),
        ("is_whole", "?"),
        *((name, "f8") for name in ("low", "high", "mean", "total")),
        ("unfit", "?", len(_HOURS)),
    ]
)
Days = NDArray[np.void]


class Source(NamedTuple):
    quantity: Quantity
    device_id: str
    name: str
    is_open_meteo: bool


class HotelWeather:
    """Visitors may not see other devices than cameras, so theirs is `public` weather."""

    def __init__(
        self,
        store: Store,
        measurements: Measurements,
        devices: Devices,
        sites: Sites,
        zone: tzinfo,
        settings: SeasonSettings,
    ) -> None:
        self._years = store.cache(MAX_CACHED_YEARS)
        self._measurements = measurements
        self._devices = devices
        self._sites = sites
        self._zone = zone
        self._settings = settings

    async def between(
        self, hotel: Hotel, first: date, last: date, *, public: bool = False
    ) -> wire.DailyWeather:
        # On New Year's Day the running year has no past day yet, and a later one has none at all.
        last = max(last, first - timedelta(1))
        # Degree days are summed from New Year, so that is where the readings begin.
        start, relation = date(first.year, 1, 1), self._measurements.relation()
        settings, zone = self._settings, self._zone
        sources: dict[Source, Days] = {}
        for device in self._nearby(hotel, public):
            own: defaultdict[tuple[bool, Quantity], Days] = defaultdict(
                lambda: np.zeros((last - start).days + 1, _DAY)
            )
            for year in range(first.year, last.year + 1):
                until, offset = min(last, date(year, 12, 31)), (date(year, 1, 1) - start).days
                found = await self._years.read(
                    _read_year, relation, device.id, until, zone, settings.flight_from_c
                )
                for key, days in found.items():
                    own[key][offset : offset + len(days)] = days
            for is_open_meteo, quantity in sorted(own):
                name = "Open-Meteo" if is_open_meteo else device.label
                source = Source(quantity, device.id, name, is_open_meteo)
                sources[source] = own[is_open_meteo, quantity]
        position = self._sites.position_of(hotel)
        return await asyncio.to_thread(_combine, sources, first, last, position, zone, settings)

    def _nearby(self, hotel: Hotel, public: bool) -> list[Device | Hotel]:
        """The devices that serve it, and last the hotel itself."""
        return [*([] if public else self._devices.weather_sources(hotel.site_id)), hotel]


def _read_year(
    db: Db, relation: str, device_id: str, last: date, zone: tzinfo, flight_from_c: float
) -> dict[tuple[bool, Quantity], Days]:
    """A device's days from New Year to `last`, by whether Open-Meteo gave them, and quantity."""
    midnights = _midnights(date(last.year, 1, 1), last, zone)
    start, end = (datetime.fromtimestamp(at, UTC) for at in (midnights[0], midnights[-1]))
    # Open-Meteo's rain is that of the hour before its time, so the last midnight counts too.
    db.ignores_rows_from(end + timedelta(microseconds=1))
    # Only plain comparisons of `ts` let DuckDB skip the rows of other times unread.
    hourly = db.columns(
        f"""SELECT list_position({list(METRICS)}, metric) - 1 AS metric, is_open_meteo,
                hour - (is_open_meteo AND metric = 'precipitation_mm')::INTEGER AS hour,
                low, high, mean, total
            FROM (
                SELECT metric, starts_with(source, 'open-meteo') AS is_open_meteo,
                    (epoch_us(ts) - epoch_us($2)) // 3600000000 AS hour,
                    min(value) AS low, max(value) AS high, avg(value) AS mean, sum(value) AS total
                FROM {relation}
                WHERE device_id = $1 AND metric IN {tuple(METRICS)} AND ts >= $2 AND ts <= $3
                GROUP BY ALL
            )""",
        device_id,
        start,
        end,
    )
    first_hours = (midnights - midnights[0]) // 3600
    is_inside = (hourly["hour"] >= 0) & (hourly["hour"] < first_hours[-1])
    found = {}
    for (number, quantity), is_open_meteo in product(enumerate(METRICS.values()), (False, True)):
        rows = is_inside & (hourly["metric"] == number) & (hourly["is_open_meteo"] == is_open_meteo)
        if rows.any():
            own = {name: column[rows] for name, column in hourly.items()}
            found[is_open_meteo, quantity] = _by_day(quantity, own, first_hours, flight_from_c)
    return found


def _by_day(
    quantity: Quantity, hourly: dict[str, Any], first_hours: NDArray[np.int64], flight_from_c: float
) -> Days:
    """`first_hours` holds the hour at which each day begins, and then the last day's end."""
    lengths = np.diff(first_hours)
    exists = lengths[:, None] > _HOURS
    day = np.searchsorted(first_hours, hourly["hour"], side="right") - 1
    hour = np.minimum(hourly["hour"] - first_hours[day], _HOURS[-1])

    def table(column: str, missing: float) -> NDArray[np.float64]:
        """A row for each day and a column for each hour."""
        cells = np.full(exists.shape, missing, float)
        cells[day, hour] = hourly[column]
        return cells

    means, totals = table("mean", np.nan), table("total", 0)
    is_measured = ~np.isnan(means)
    pauses = _HOURS - np.maximum.accumulate(np.where(is_measured, _HOURS, -1), axis=1)
    days = np.zeros(len(lengths), _DAY)
    days["hours"] = is_measured.sum(axis=1)
    days["is_whole"] = ((pauses * exists).max(axis=1) <= MAX_PAUSE_HOURS) & (days["hours"] > 0)
    for row in np.flatnonzero((days["hours"] > 0) & (days["hours"] < lengths)):
        means[row] = np.interp(_HOURS, _HOURS[is_measured[row]], means[row, is_measured[row]])
    days["low"], days["high"] = table("low", np.inf).min(axis=1), table("high", -np.inf).max(axis=1)
    days["mean"] = means.sum(axis=1, where=exists) / lengths.clip(1, len(_HOURS))
    days["total"] = totals.sum(axis=1)
    if quantity == "temperature":
        days["unfit"] = means < flight_from_c
    elif quantity == "rain":
        days["unfit"] = totals >= WET_FROM_MM - 1e-9
    elif quantity == "wind":
        days["unfit"] = (means >= WINDY_FROM_M_S) & days["is_whole"][:, None]
    return days


def _combine(
    sources: dict[Source, Days],
    first: date,
    last: date,
    position: Position | None,
    zone: tzinfo,
    settings: SeasonSettings,
) -> wire.DailyWeather:
    """The sources come best first, and hold the days from the New Year before `first`."""
    start = date(first.year, 1, 1)
    daylight = _daylight(_midnights(start, last, zone), position)
    best, picks = {}, {}
    for quantity in METRICS.values():
        best[quantity], picks[quantity] = _best(sources, quantity, len(daylight))
    heat, rain, light = best["temperature"], best["rain"], best["light"]
    flight_hours = (daylight & ~(heat["unfit"] | rain["unfit"] | best["wind"]["unfit"])).sum(axis=1)

    skipped = (first - start).days
    used = Counter(place for pick in picks.values() for place in pick[skipped:] if place >= 0)
    numbers = {place: number for number, place in enumerate(sorted(used))}
    days = [wire.WeatherDay(start + timedelta(offset)) for offset in range(len(daylight))]
    temperatures = heat[["hours", "is_whole", "low", "high", "mean"]].tolist()
    for at, day in enumerate(days):
        hours, is_whole, low, high, mean = temperatures[at]
        if hours:
            day.low_c, day.high_c = round(low, 2), round(high, 2)
            day.temperature_source = numbers.get(picks["temperature"][at])
        if is_whole:
            day.whole, day.mean_c, day.flight_hours = True, round(mean, 2), int(flight_hours[at])
            day.degree_days = round(degree_days(low, high, settings.degree_day_base_c), 2)
        if picks["rain"][at] >= 0:
            day.rain_mm = round(float(rain["total"][at]), 2)
            day.rain_source = numbers.get(picks["rain"][at])
        if picks["light"][at] >= 0:
            day.light = float(light["mean"][at])
    for _, grouped in groupby(days, lambda day: day.date.year):
        year = list(grouped)
        sums = accumulate(bridged([day.degree_days for day in year]))
        for day, total in zip(year, sums, strict=False):
            day.degree_day_sum = round(total, 1)

    days = days[skipped:]
    return wire.DailyWeather(
        base_c=settings.degree_day_base_c,
        flight_from_c=settings.flight_from_c,
        totals=_totals(days),
        sources=[
            wire.WeatherSource(*source, used[place])
            for place, source in enumerate(sources)
            if place in used
        ],
        gaps=_stretches(days, lambda day: not day.whole),
        rain_gaps=_stretches(days, lambda day: day.rain_mm is None),
        days=days,
    )


def _best(sources: dict[Source, Days], quantity: Quantity, count: int) -> tuple[Days, list[int]]:
    """Each day from the first source that has all of it, or else from the one with most hours.

    Also gives that source's place among the sources, or -1 for a day that none has.
    """
    best, places = np.zeros(count, _DAY), np.full(count, -1)
    for place, (source, days) in enumerate(sources.items()):
        if source.quantity == quantity:
            is_better = ~best["is_whole"] & (days["is_whole"] | (days["hours"] > best["hours"]))
            best[is_better], places[is_better] = days[is_better], place
    return best, places.tolist()


def _midnights(first: date, last: date, zone: tzinfo) -> NDArray[np.int64]:
    """When each day begins and when the last one ends, in Unix time."""
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 2))
    return np.array([datetime.combine(day, time(), zone).timestamp() for day in days], np.int64)


def _daylight(midnights: NDArray[np.int64], position: Position | None) -> NDArray[np.bool_]:
    """For each day and hour, whether the sun is up in the middle of that hour."""
    middles = midnights[:-1, None] + 3600 * (_HOURS + 0.5)
    exists = middles < midnights[1:, None]
    if position is None:
        return exists & np.isin(_HOURS, USUAL_DAYLIGHT_HOURS)
    return exists & (sun_height_deg(middles, *position) > SUNRISE_DEG)


def degree_days(low_c: float, high_c: float, base_c: float) -> float:
    """By the single sine: the day swings between its extremes, and all above the base counts."""
    mean, swing = (low_c + high_c) / 2, (high_c - low_c) / 2
    if high_c <= base_c:
        return 0.0
    if low_c >= base_c:
        return mean - base_c
    crossing = math.asin((base_c - mean) / swing)
    return ((mean - base_c) * (math.pi / 2 - crossing) + swing * math.cos(crossing)) / math.pi


def bridged(values: Sequence[float | None]) -> list[float]:
    """The values up to the first long gap, with a straight line across each short one."""
    known = [at for at, value in enumerate(values) if value is not None]
    end = 0
    for at in known:
        if at - end > MAX_BRIDGED_DAYS:
            break
        end = at + 1
    if end == 0:
        return []
    if len(values) - end <= MAX_BRIDGED_DAYS:
        end = len(values)
    line = np.interp(range(end), known, [value for value in values if value is not None])
    return [float(value) for value in line]


def _totals(days: Sequence[wire.WeatherDay]) -> wire.WeatherTotals:
    whole = [day for day in days if day.whole]
    rain = [day.rain_mm for day in days if day.rain_mm is not None]
    return wire.WeatherTotals(
        days=len(days),
        whole_days=len(whole),
        rain_days=len(rain),
        mean_c=round(fmean(day.mean_c or 0 for day in whole), 1) if whole else None,
        degree_days=round(sum(day.degree_days or 0 for day in whole), 1) if whole else None,
        flight_hours=sum(day.flight_hours or 0 for day in whole) if whole else None,
        rain_mm=round(sum(rain), 1) if rain else None,
    )


def _stretches(
    days: Sequence[wire.WeatherDay], is_wanted: Callable[[wire.WeatherDay], bool]
) -> list[wire.Stretch]:
    runs = (list(run) for wanted, run in groupby(days, is_wanted) if wanted)
    return [wire.Stretch(run[0].date, run[-1].date) for run in runs]
