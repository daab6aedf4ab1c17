"""Every hotel's seasons, worked out when first asked for and kept until their facts change."""

import asyncio
from collections.abc import Hashable
from datetime import date, timedelta, tzinfo

from hivehive.core.clock import Clock
from hivehive.core.errors import NotFound
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.hotels.history.overview import Overview
from hivehive.measurements.devices import Device, Devices
from hivehive.seasons import wire
from hivehive.seasons.chronicle import Chronicle, photographed_months, read_chronicle
from hivehive.seasons.summary import summarise
from hivehive.seasons.weather.hotels import HotelWeather

# A season of 200 holes takes about 0.2 MB.
MAX_KEPT_SEASONS = 100
MAX_KEPT_HOTELS = 100


class Almanac:
    """What it gives is shared between callers, who must not change it."""

    def __init__(
        self,
        store: Store,
        devices: Devices,
        overview: Overview,
        weather: HotelWeather,
        clock: Clock,
        zone: tzinfo,
    ) -> None:
        self._store = store
        self._devices = devices
        self._weather = weather
        self._clock = clock
        self._zone = zone
        self._editions = overview.editions
        self._revision = overview.revision
        self._months: Memo[dict[str, list[date]]] = Memo(1)
        self._chronicles: Memo[Chronicle] = Memo(MAX_KEPT_HOTELS)
        self._seasons: Memo[wire.HotelSeason] = Memo(MAX_KEPT_SEASONS)

    def today(self) -> date:
        return self._clock.now().astimezone(self._zone).date()

    def hotel(self, module_id: str) -> Device:
        if hotel := self._devices.find(module_id, "camera"):
            return hotel
        raise NotFound("Module not found")

    def basis(self, hotel: Device, *, public: bool = False) -> Hashable:
        """Stays the same for as long as all of the hotel's seasons do."""
        weather = self._weather.basis(hotel, public=public)
        return self._editions[hotel.id], hotel.label, self.today(), weather

    async def rough_basis(self, hotel: Device) -> Hashable:
        """It outlasts a photo that shows no change, unless that is the first of its month."""
        months = (await self._photographed()).get(hotel.id, [])
        weather = self._weather.basis(hotel)
        return self._revision(hotel.id), tuple(months), hotel.label, self.today(), weather

    async def hotels(self) -> list[wire.HotelYears]:
        """Those with a photo that could be judged, by name."""
        months = await self._photographed()
        hotels = sorted(self._devices.all("camera"), key=lambda d: (d.label.casefold(), d.id))
        return [
            wire.HotelYears(hotel.id, hotel.label, sorted({day.year for day in months[hotel.id]}))
            for hotel in hotels
            if hotel.id in months
        ]

    async def chronicle(self, module_id: str) -> Chronicle:
        return await self._chronicles.get(
            module_id,
            self._editions[module_id],
            lambda: self._store.read(lambda db: read_chronicle(db, module_id)),
        )

    async def season(self, module_id: str, year: int, *, public: bool = False) -> wire.HotelSeason:
        """With `public`, the weather is only what a visitor may see."""
        hotel = self.hotel(module_id)

        async def work() -> wire.HotelSeason:
            chronicle, today = await self.chronicle(module_id), self.today()
            if year not in chronicle.years:
                raise NotFound(f"This hotel has no clear photo from {year}")
            last = min(date(year, 12, 31), today - timedelta(1))
            weather = await self._weather.between(hotel, date(year, 1, 1), last, public=public)
            return await asyncio.to_thread(summarise, hotel, year, chronicle, weather, today)

        basis = self.basis(hotel, public=public)
        return await self._seasons.get((module_id, year, public), basis, work)

    async def _photographed(self) -> dict[str, list[date]]:
        edition = self._editions.total()
        return await self._months.get(None, edition, lambda: self._store.read(photographed_months))
