"""A hotel's weather by day, from the readings of the devices near it."""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import partial
from itertools import accumulate, groupby
from statistics import fmean
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.config import Section
from hivehive.core.db import Db
from hivehive.core.store import Store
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


# A longer gap could hide a warm brood, so no sum is carried across it.
MAX_BRIDGED_DAYS = 5
# The air lifts the sun, and its rim shows before its middle.
_SUNRISE = math.radians(-0.83)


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


def sun_is_up(position: Position, new_year: datetime, hours: int) -> NDArray[np.bool_]:
    """For the middle of each hour of a year. It is some minutes off, and more near the poles."""
    latitude, longitude = map(math.radians, position)
    since = np.arange(hours) + 0.5
    from_equinox = 2 * np.pi * (since / 24 - 80) / 365.25
    declination = math.radians(23.44) * np.sin(from_equinox)
    # The equation of time: by so many minutes the sun is ahead of a clock.
    ahead = 9.87 * np.sin(2 * from_equinox) - 7.67 * np.sin(from_equinox + 1.37)
    from_midnight = 2 * np.pi * (new_year.timestamp() / 3600 + since + ahead / 60) / 24 + longitude
    height = math.sin(latitude) * np.sin(declination)
    height -= math.cos(latitude) * np.cos(declination) * np.cos(from_midnight)
    return np.asarray(height > math.sin(_SUNRISE))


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


# Where a hotel has no position, daylight is taken to last from 7 to 19 o'clock.
_USUAL_DAYLIGHT = (1 << 19) - (1 << 7)


@dataclass(frozen=True)
class QuantitySource:
    quantity: wire.Quantity
    device_id: str
    name: str
    is_open_meteo: bool
    days: dict[date, DayReadings]


def daily_weather(
    sources: Sequence[QuantitySource],
    first: date,
    last: date,
    position: Position | None,
    zone: tzinfo,
    settings: SeasonSettings,
) -> wire.DailyWeather:
    """The sources come best first, and hold their readings from the New Year before `first`."""
    days: list[wire.WeatherDay] = []
    used: Counter[int] = Counter()

    def best(quantity: wire.Quantity, day: date) -> DayReadings | None:
        place = _best(sources, quantity, day)
        return None if place is None else sources[place].days[day]

    for year in range(first.year, last.year + 1):
        dates = _dates(date(year, 1, 1), min(last, date(year, 12, 31)))
        daylight = _daylight(position, year, zone)
        of_year = [_day(day, best, daylight, settings.degree_day_base_c) for day in dates]
        sums = accumulate(bridged([day.degree_days for day in of_year]))
        for day, total in zip(of_year, sums, strict=False):
            day.degree_day_sum = round(total, 1)
        days += [day for day in of_year if day.date >= first]

    quantities = dict.fromkeys(source.quantity for source in sources)
    picks = [{q: _best(sources, q, day.date) for q in quantities} for day in days]
    used.update(place for pick in picks for place in pick.values() if place is not None)
    numbers: dict[int | None, int] = {place: number for number, place in enumerate(sorted(used))}
    for day, pick in zip(days, picks, strict=True):
        day.temperature_source = numbers.get(pick.get("temperature"))
        day.rain_source = numbers.get(pick.get("rain"))
    return wire.DailyWeather(
        base_c=settings.degree_day_base_c,
        flight_from_c=settings.flight_from_c,
        totals=totals(days),
        sources=[
            wire.WeatherSource(s.quantity, s.device_id, s.name, s.is_open_meteo, used[place])
            for place, s in enumerate(sources)
            if place in used
        ],
        gaps=_stretches(days, lambda day: not day.whole),
        rain_gaps=_stretches(days, lambda day: day.rain_mm is None),
        days=days,
    )


def totals(days: Sequence[wire.WeatherDay]) -> wire.WeatherTotals:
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


def _best(sources: Sequence[QuantitySource], quantity: wire.Quantity, day: date) -> int | None:
    """The first source with the whole day, or else the one with the most hours of it."""
    found, most_hours = None, 0
    for place, source in enumerate(sources):
        if source.quantity == quantity and (readings := source.days.get(day)):
            if readings.is_whole:
                return place
            if readings.hours > most_hours:
                found, most_hours = place, readings.hours
    return found


def _day(
    day: date,
    best: Callable[[wire.Quantity, date], DayReadings | None],
    daylight: Callable[[date], int],
    base_c: float,
) -> wire.WeatherDay:
    heat, rain, wind = best("temperature", day), best("rain", day), best("wind", day)
    light = best("light", day)
    weather = wire.WeatherDay(
        day, rain_mm=round(rain.total, 2) if rain else None, light=light.mean if light else None
    )
    if heat:
        weather.low_c, weather.high_c = round(heat.low, 2), round(heat.high, 2)
    if heat and heat.is_whole:
        unfit = heat.unfit | (rain.unfit if rain else 0)
        unfit |= wind.unfit if wind and wind.is_whole else 0
        weather.whole, weather.mean_c = True, round(heat.mean, 2)
        weather.degree_days = round(degree_days(heat.low, heat.high, base_c), 2)
        weather.flight_hours = (daylight(day) & ~unfit).bit_count()
    return weather


def _daylight(position: Position | None, year: int, zone: tzinfo) -> Callable[[date], int]:
    if position is None:
        return lambda day: _USUAL_DAYLIGHT
    is_up = sun_is_up(position, midnight(date(year, 1, 1), zone), 367 * 24)

    def on(day: date) -> int:
        hours = hours_of(day, zone)
        return hour_bits(is_up[hours.start : hours.stop])

    return on


def _dates(first: date, last: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _stretches(
    days: Sequence[wire.WeatherDay], is_wanted: Callable[[wire.WeatherDay], bool]
) -> list[wire.Stretch]:
    runs = (list(run) for wanted, run in groupby(days, is_wanted) if wanted)
    return [wire.Stretch(run[0].date, run[-1].date) for run in runs]


class HotelWeather:
    """Visitors may not see other devices than cameras, so theirs is `public` weather."""

    def __init__(
        self,
        readings: WeatherReadings,
        devices: Devices,
        sites: Sites,
        zone: tzinfo,
        settings: SeasonSettings,
    ) -> None:
        self._readings = readings
        self._devices = devices
        self._sites = sites
        self._zone = zone
        self._settings = settings

    async def between(
        self, hotel: Device, first: date, last: date, *, public: bool = False
    ) -> wire.DailyWeather:
        sources: list[QuantitySource] = []
        for device in self._nearby(hotel, public):
            own: dict[tuple[wire.Quantity, bool], QuantitySource] = {}
            for year in range(first.year, last.year + 1):
                for key, days in (await self._readings.of(device.id, year)).items():
                    quantity, is_open_meteo = key
                    name = "Open-Meteo" if is_open_meteo else device.label
                    own.setdefault(
                        key, QuantitySource(quantity, device.id, name, is_open_meteo, {})
                    )
                    own[key].days.update(days)
            sources += sorted(own.values(), key=lambda one: (one.is_open_meteo, one.quantity))
        position = self._sites.position_of(hotel)
        return await asyncio.to_thread(
            daily_weather, sources, first, last, position, self._zone, self._settings
        )

    def basis(self, hotel: Device, *, public: bool = False) -> Hashable:
        """Stays the same for as long as the hotel's weather before today does."""
        nearby = self._nearby(hotel, public)
        revisions = tuple((d.id, d.label, self._readings.revision(d.id)) for d in nearby)
        return self._sites.position_of(hotel), revisions

    def _nearby(self, hotel: Device, public: bool) -> list[Device]:
        """Those at its site, those that serve the whole station, and last the hotel itself."""

        def serves(device: Device) -> bool:
            kind = self._devices.kind_of(device)
            if kind.weather == "none" or (public and not kind.public):
                return False
            if device.site_id is None:
                return kind.weather == "station"
            return device.site_id == hotel.site_id

        others = filter(serves, self._devices.all())
        return [*sorted(others, key=lambda d: (d.site_id is None, d.kind, d.label, d.id)), hotel]
