"""From the readings of several devices to one weather for each day. Pure."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from itertools import accumulate, groupby
from statistics import fmean

from hivehive.measurements.sites import Position
from hivehive.seasons import wire
from hivehive.seasons.settings import SeasonSettings
from hivehive.seasons.weather.readings import DayReadings, hour_bits, hours_of, midnight
from hivehive.seasons.weather.warmth import bridged, degree_days, sun_is_up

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
