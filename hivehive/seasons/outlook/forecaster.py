"""Makes each hotel's forecasts, and keeps every one before it is shown."""

import asyncio
from datetime import date, timedelta

from msgspec.structs import asdict

from hivehive.core.db import Tx
from hivehive.core.events import Events
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.sites import Sites
from hivehive.seasons.almanac import MAX_KEPT_HOTELS, Almanac
from hivehive.seasons.chronicle import Chronicle
from hivehive.seasons.events import OpeningsNear
from hivehive.seasons.outlook import broods, wire
from hivehive.seasons.outlook.kept import KeptForecast, judged, keep, kept_forecasts
from hivehive.seasons.weather.hotels import HotelWeather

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
        devices: Devices,
        sites: Sites,
        almanac: Almanac,
        weather: HotelWeather,
    ) -> None:
        self._store = store
        self._events = events
        self._devices = devices
        self._sites = sites
        self._almanac = almanac
        self._weather = weather
        self._outlooks: Memo[wire.HotelOutlook] = Memo(MAX_KEPT_HOTELS)

    async def outlook(self) -> list[wire.HotelOutlook]:
        hotels = sorted(self._devices.all("camera"), key=lambda d: (d.label.casefold(), d.id))
        outlooks = [await self._of(hotel) for hotel in hotels if self._is_northern(hotel)]
        return [one for one in outlooks if one.expected or one.settled or one.overdue]

    async def forecasts(self, hotel: Device, year: int | None) -> list[wire.Forecast]:
        """All that were kept, with their outcomes."""
        if self._is_northern(hotel):
            await self._of(hotel)
        kept = await self._store.read(lambda db: kept_forecasts(db, hotel.id, year))
        chronicle = await self._almanac.chronicle(hotel.id)
        return await asyncio.to_thread(lambda: [judged(one, chronicle) for one in kept])

    async def run_job(self) -> str:
        today = self._almanac.today()
        expected = [forecast for hotel in await self.outlook() for forecast in hotel.expected]
        for one in expected:
            if one.first - ALERT_AHEAD <= today:
                brood = one.species or one.plug or ""
                near = OpeningsNear(
                    one.module_id, brood, one.still_sealed, one.first, one.last, not one.years
                )
                self._events.publish(near)
        return f"{len(expected)} forecasts stand"

    def _is_northern(self, hotel: Device) -> bool:
        """The months here are those of the north, where a hotel without a place is taken to be."""
        position = self._sites.position_of(hotel)
        return position is None or position.latitude >= 0

    async def _of(self, hotel: Device) -> wire.HotelOutlook:
        basis = await self._almanac.rough_basis(hotel)
        return await self._outlooks.get(hotel.id, basis, lambda: self._work_out(hotel))

    async def _work_out(self, hotel: Device) -> wire.HotelOutlook:
        chronicle, today = await self._almanac.chronicle(hotel.id), self._almanac.today()
        overdue = [
            wire.OverdueNest(**asdict(chronicle.names[s.nest]), sealed_since=s.sealed_on)
            for s in broods.overdue(chronicle)
        ]
        outlook = wire.HotelOutlook(hotel.id, hotel.label, [], [], overdue, False)
        if today.month not in NEWS_MONTHS:
            return outlook
        kept = await self._store.read(lambda db: kept_forecasts(db, hotel.id, today.year))
        waiting = broods.still_sealed(chronicle, broods.wintering(chronicle, today.year))
        if waiting and today.month in FORECAST_MONTHS:
            standing, outlook.uses_open_meteo = await self._renew(hotel, chronicle, kept, today)
            outlook.expected = [judged(one, chronicle) for one in standing if today <= one.last_day]
        # The first of a year looked furthest ahead, and so is the one to be judged by.
        firsts = (judged(one, chronicle) for one in {k.brood: k for k in kept[::-1]}.values())
        outlook.settled = [forecast for forecast in firsts if forecast.outcome]
        return outlook

    async def _renew(
        self, hotel: Device, chronicle: Chronicle, kept: list[KeptForecast], today: date
    ) -> tuple[list[KeptForecast], bool]:
        """The forecast that stands for each brood, and whether Open-Meteo is due its credit."""
        since = max(min(chronicle.years[0], today.year - 1), today.year - MAX_YEARS_OF_WEATHER)
        weather = await self._weather.between(hotel, date(since, 1, 1), today - timedelta(1))
        expected = await asyncio.to_thread(broods.expect, chronicle, weather.days, today)
        newest = {forecast.brood: forecast for forecast in kept}
        standing, new = [], []
        for brood, ((method, first, middle, last, years), nests) in expected.items():
            made = KeptForecast(
                hotel.id, today, *brood, method, first, middle, last, list(years), sorted(nests)
            )
            old = newest.get(brood)
            # Once its range has begun, a new forecast would be hindsight.
            if old and (
                (old.first_day <= today and old.made_on < today) or old.says_the_same(made)
            ):
                standing.append(old)
            elif today <= last:
                new.append(made)

        def write(tx: Tx) -> None:
            if self._devices.stored(tx, hotel.id):
                for forecast in new:
                    keep(tx, forecast)

        if new:
            await self._store.write(write)
        standing = sorted([*standing, *new], key=lambda forecast: forecast.first_day)
        is_credited = any(source.open_meteo for source in weather.sources)
        return standing, is_credited and any(one.method != "own_dates" for one in standing)
