"""Forecasts of openings: which nests they are about, storing them, and how far off they were.

Every forecast is stored before it is shown, so that it can be judged later.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import msgspec
from msgspec.structs import asdict

from hivehive.core.db import Db, Tx
from hivehive.core.events import Event, Events
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.history.broods import Brood
from hivehive.hotels.register import Hotel, HotelRegister
from hivehive.measurements.sites import Sites
from hivehive.seasons import wire
from hivehive.seasons.daily_weather import HotelWeather
from hivehive.seasons.forecast_models import (
    Window,
    from_own_years,
    from_published,
    known_weather,
    model_for,
)
from hivehive.seasons.history import HotelHistory, material
from hivehive.seasons.seasons import SeasonReader
from hivehive.seasons.timing import timing
from hivehive.seasons.wire import Material


class OpeningsNear(Event, frozen=True):
    """Sent every day from a week before a forecast's range. `group` is its species or its plug."""

    name = "openings_near"
    module_id: str
    group: str
    nests: int
    first: date
    last: date
    is_published_model: bool


# A plug that is first seen before this month was made in the year before.
NESTING_FROM_MONTH = 3
# So was one first seen before this month, if its hole had not been seen empty that year.
EMERGED_BY_MONTH = 5
AUTUMN_FROM_MONTH = 9


class NestGroup(NamedTuple):
    """Nests that should open together: those of a species, or else with one kind of plug."""

    species: str | None
    plug: wire.Material | None


Expected = dict[NestGroup, tuple[Window, list[int]]]


def nesting_year(brood: Brood) -> int:
    """The latest in which the plug can have been made."""
    return brood.sealed_on.year - (brood.sealed_on.month < NESTING_FROM_MONTH)


def wintering(history: HotelHistory, year: int) -> list[Brood]:
    """Those of the year before that were still sealed at New Year, or were found so in spring."""
    new_year, spring_end = date(year, 1, 1), date(year, EMERGED_BY_MONTH, 1)

    def has_wintered(brood: Brood) -> bool:
        if new_year <= brood.sealed_on < spring_end and (brood.sealed_after or date.min) < new_year:
            return True
        return nesting_year(brood) == year - 1 and (brood.opened_on or date.max) >= new_year

    return [brood for brood in history.broods if has_wintered(brood)]


def still_sealed(history: HotelHistory, broods: Sequence[Brood]) -> list[Brood]:
    """In the block that hangs there now, and with no opening in sight."""
    current = {block.id for block in history.blocks if block.is_current}
    return [
        brood
        for brood in broods
        if not brood.opened_on
        and history.layout_of[brood.nest_id] in current
        and brood.nest_id not in history.unconfirmed
    ]


def overdue_broods(history: HotelHistory) -> list[Brood]:
    """A photo from after their second summer still shows them sealed."""
    last_photo = max(history.photos, default=date.min)
    return [
        brood
        for brood in still_sealed(history, history.broods)
        if last_photo >= date(nesting_year(brood) + 1, AUTUMN_FROM_MONTH, 1)
    ]


def expect(history: HotelHistory, weather: Sequence[wire.WeatherDay], today: date) -> Expected:
    """With the nests that each forecast is about. A nest that nothing is known for has none."""
    earlier = [
        brood
        for year in history.years
        for brood in wintering(history, year)
        if year < today.year and brood.opened_on and brood.opened_on.year == year
    ]
    means, sums = _means(weather), defaultdict(list)
    for day in weather:
        if day.degree_day_sum is not None:
            sums[day.date.year].append(day.degree_day_sum)

    @cache
    def best(species: str | None, plug: wire.Material) -> tuple[NestGroup, Window] | None:
        kin = [brood for brood in earlier if species and brood.species == species]
        if window := from_own_years(kin, sums, today):
            return NestGroup(species, None), window
        alike = [s for s in earlier if plug == "unknown" or material(s) in (plug, "unknown")]
        if window := from_own_years(alike, sums, today):
            return NestGroup(None, plug), window
        if (method := model_for(species)) and (window := from_published(method, means, today)):
            return NestGroup(species, None), window
        return None

    expected: Expected = {}
    for brood in still_sealed(history, wintering(history, today.year)):
        if found := best(brood.species, material(brood)):
            group, window = found
            expected.setdefault(group, (window, []))[1].append(brood.nest_id)
    return expected


def _means(weather: Sequence[wire.WeatherDay]) -> dict[date, float]:
    return {day.date: day.mean_c for day in weather if day.mean_c is not None}


def reasons(
    broods: Sequence[Brood], weather: Sequence[wire.WeatherDay], today: date, *, is_placed: bool
) -> list[wire.NoForecast]:
    """Why these have no forecast."""

    @cache
    def lack(species: str | None) -> wire.Lack:
        if (method := model_for(species)) is None:
            return "model" if species else "species"
        if known_weather(method, _means(weather), today) is not None:
            return "date"
        return "weather" if is_placed else "place"

    return [wire.NoForecast(*pair) for pair in Counter(lack(b.species) for b in broods).items()]


# Some nests never open. A forecast is judged without them once a photo is this far past its range.
WAIT_FOR_STRAGGLERS = timedelta(30)


class StoredForecast(msgspec.Struct, frozen=True):
    module_id: str
    made_on: date
    species: str | None
    plug: Material | None
    method: wire.Method
    first_day: date
    middle_day: date
    last_day: date
    years: list[int]
    nest_ids: list[int]

    @property
    def group(self) -> NestGroup:
        return NestGroup(self.species, self.plug)

    def says_the_same(self, other: "StoredForecast") -> bool:
        return self == msgspec.structs.replace(other, made_on=self.made_on)


def stored_forecasts(db: Db, module_id: str, year: int | None) -> list[StoredForecast]:
    """Oldest first."""
    sql = """SELECT * FROM opening_forecasts
             WHERE module_id = ? AND coalesce(year(made_on) = ?, true) ORDER BY ALL"""
    return db.all(StoredForecast, sql, module_id, year)


def store_forecast(tx: Tx, forecast: StoredForecast) -> None:
    """A later one of the same day takes the earlier one's place."""
    tx.run(
        """DELETE FROM opening_forecasts WHERE module_id = ? AND made_on = ?
           AND species IS NOT DISTINCT FROM ? AND plug IS NOT DISTINCT FROM ?""",
        forecast.module_id,
        forecast.made_on,
        *forecast.group,
    )
    tx.insert("opening_forecasts", forecast)


def judged(forecast: StoredForecast, history: HotelHistory) -> wire.Forecast:
    nests = set(forecast.nest_ids)
    broods = [
        brood for brood in wintering(history, forecast.made_on.year) if brood.nest_id in nests
    ]
    is_late = max(history.photos, default=date.min) >= forecast.last_day + WAIT_FOR_STRAGGLERS
    is_over = bool(broods) and (is_late or all(brood.opened_on for brood in broods))
    return wire.Forecast(
        module_id=forecast.module_id,
        made_on=forecast.made_on,
        species=forecast.species,
        plug=forecast.plug,
        method=forecast.method,
        years=forecast.years,
        first=forecast.first_day,
        middle=forecast.middle_day,
        last=forecast.last_day,
        nests=len(nests),
        still_sealed=len(still_sealed(history, broods)),
        outcome=_outcome(forecast, broods) if is_over else None,
    )


def _outcome(forecast: StoredForecast, broods: Sequence[Brood]) -> wire.ForecastOutcome:
    ends = ((brood.opened_after, brood.opened_on) for brood in broods)
    opened = [(a, by) for a, by in ends if a and by and a.year <= forecast.made_on.year]
    half = timing(opened, min_events=1).at(50)
    eve, last = forecast.first_day - timedelta(1), forecast.last_day
    return wire.ForecastOutcome(
        opened=len(opened),
        inside=sum(eve <= after and eve < by <= last for after, by in opened),
        outside=sum(by <= eve or (after >= last and by > last) for after, by in opened),
        half=half,
        error_days=(half.date - forecast.middle_day).days if half and half.date else None,
    )


# Forecasts are made from February to July. Their outcome is news until the end of August.
FORECAST_MONTHS = range(2, 8)
NEWS_MONTHS = range(2, 9)
MAX_YEARS_OF_WEATHER = 5
ALERT_AHEAD = timedelta(7)


class Forecaster:
    def __init__(
        self,
        store: Store,
        events: Events,
        register: HotelRegister,
        sites: Sites,
        reader: SeasonReader,
        weather: HotelWeather,
    ) -> None:
        self._store = store
        self._events = events
        self._register = register
        self._sites = sites
        self._reader = reader
        self._weather = weather

    async def outlook(self) -> list[wire.HotelOutlook]:
        hotels = sorted(self._register.all(), key=lambda d: (d.label.casefold(), d.id))
        hotels = list(filter(self._is_northern, hotels))
        histories = await self._reader.histories([hotel.id for hotel in hotels])
        outlooks = [await self._of(hotel, histories[hotel.id]) for hotel in hotels]
        return [
            one
            for one in outlooks
            if one.expected or one.settled or one.overdue or one.without_forecast
        ]

    async def forecasts(self, hotel: Hotel, year: int | None) -> list[wire.Forecast]:
        """All that were made, with their outcomes."""
        history = await self._reader.history(hotel.id)
        if self._is_northern(hotel):
            await self._of(hotel, history)
        stored = await self._store.read(lambda db: stored_forecasts(db, hotel.id, year))
        return await asyncio.to_thread(lambda: [judged(one, history) for one in stored])

    async def run_job(self) -> Message:
        today = self._reader.today()
        expected = [forecast for hotel in await self.outlook() for forecast in hotel.expected]
        for one in expected:
            if one.first - ALERT_AHEAD <= today:
                group = one.species or one.plug or ""
                near = OpeningsNear(
                    one.module_id, group, one.still_sealed, one.first, one.last, not one.years
                )
                self._events.publish(near)
        return Message.plural(
            "{count} forecast stands", "{count} forecasts stand", count=len(expected)
        )

    def _is_northern(self, hotel: Hotel) -> bool:
        """The months here are those of the north, where a hotel without a place is taken to be."""
        position = self._sites.position_of(hotel)
        return position is None or position.latitude >= 0

    async def _of(self, hotel: Hotel, history: HotelHistory) -> wire.HotelOutlook:
        today = self._reader.today()
        overdue = [
            wire.OverdueNest(**asdict(history.names[s.nest_id]), sealed_since=s.sealed_on)
            for s in overdue_broods(history)
        ]
        outlook = wire.HotelOutlook(hotel.id, hotel.label, [], [], overdue, False, [])
        if today.month not in NEWS_MONTHS:
            return outlook
        stored = await self._store.read(lambda db: stored_forecasts(db, hotel.id, today.year))
        waiting = still_sealed(history, wintering(history, today.year))
        if waiting and today.month in FORECAST_MONTHS:
            since = max(min(history.years[0], today.year - 1), today.year - MAX_YEARS_OF_WEATHER)
            weather = await self._weather.between(hotel, date(since, 1, 1), today - timedelta(1))
            expected = await asyncio.to_thread(expect, history, weather.days, today)
            standing = await self._renew(hotel, expected, stored, today)
            outlook.expected = [judged(one, history) for one in standing if today <= one.last_day]
            is_credited = any(source.open_meteo for source in weather.sources)
            outlook.uses_open_meteo = is_credited and any(f.method != "own_dates" for f in standing)
            if today.month <= EMERGED_BY_MONTH:
                covered = {nest for _, nests in expected.values() for nest in nests}
                others = [brood for brood in waiting if brood.nest_id not in covered]
                is_placed = self._sites.position_of(hotel) is not None
                outlook.without_forecast = reasons(others, weather.days, today, is_placed=is_placed)
        # The first of a year looked furthest ahead, and so is the one to be judged by.
        firsts = (judged(one, history) for one in {k.group: k for k in stored[::-1]}.values())
        outlook.settled = [forecast for forecast in firsts if forecast.outcome]
        return outlook

    async def _renew(
        self, hotel: Hotel, expected: Expected, stored: list[StoredForecast], today: date
    ) -> list[StoredForecast]:
        """The forecast that stands for each group."""
        newest = {forecast.group: forecast for forecast in stored}
        standing, new = [], []
        for group, ((method, first, middle, last, years), nests) in expected.items():
            made = StoredForecast(
                hotel.id, today, *group, method, first, middle, last, list(years), sorted(nests)
            )
            old = newest.get(group)
            # Once its range has begun, a new forecast would be hindsight.
            if old and (
                (old.first_day <= today and old.made_on < today) or old.says_the_same(made)
            ):
                standing.append(old)
            elif today <= last:
                new.append(made)

        def write(tx: Tx) -> None:
            if self._register.stored(tx, hotel.id):
                for forecast in new:
                    store_forecast(tx, forecast)

        if new:
            await self._store.write(write)
        return sorted([*standing, *new], key=lambda forecast: forecast.first_day)
