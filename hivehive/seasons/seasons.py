"""Reading the hotels' seasons, singly and side by side."""

import asyncio
from collections.abc import Hashable, Sequence
from datetime import date, timedelta, tzinfo

from hivehive.core.clock import Clock
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.hotels.history.overview import Overview
from hivehive.measurements.devices import Device, Devices
from hivehive.seasons import wire
from hivehive.seasons.daily_weather import HotelWeather
from hivehive.seasons.history import HotelHistory, photographed_months, read_history
from hivehive.seasons.summary import summarise

# A season of 200 holes takes about 0.2 MB.
MAX_KEPT_SEASONS = 100
MAX_KEPT_HOTELS = 100


class SeasonReader:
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
        self._historys: Memo[HotelHistory] = Memo(MAX_KEPT_HOTELS)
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

    async def history(self, module_id: str) -> HotelHistory:
        return await self._historys.get(
            module_id,
            self._editions[module_id],
            lambda: self._store.read(lambda db: read_history(db, module_id)),
        )

    async def season(self, module_id: str, year: int, *, public: bool = False) -> wire.HotelSeason:
        """With `public`, the weather is only what a visitor may see."""
        hotel = self.hotel(module_id)

        async def work() -> wire.HotelSeason:
            history, today = await self.history(module_id), self.today()
            if year not in history.years:
                raise NotFound(f"This hotel has no clear photo from {year}")
            last = min(date(year, 12, 31), today - timedelta(1))
            weather = await self._weather.between(hotel, date(year, 1, 1), last, public=public)
            return await asyncio.to_thread(summarise, hotel, year, history, weather, today)

        basis = self.basis(hotel, public=public)
        return await self._seasons.get((module_id, year, public), basis, work)

    async def _photographed(self) -> dict[str, list[date]]:
        edition = self._editions.total()
        return await self._months.get(None, edition, lambda: self._store.read(photographed_months))


MAX_SEASONS = 60
# More lines than this cannot be told apart in a chart.
DEFAULT_SEASONS = 6

Choice = tuple[str, int]


async def compare(
    reader: SeasonReader, query: wire.ComparisonQuery, public: bool
) -> wire.Comparison:
    hotels = await reader.hotels()
    chosen = _chosen(reader, hotels, query)
    if len(chosen) > MAX_SEASONS:
        raise Invalid(f"At most {MAX_SEASONS} seasons can be compared at once")
    seasons = [await reader.season(*choice, public=public) for choice in chosen]
    fields = wire.SeasonOutline.__struct_fields__
    outlines = [wire.SeasonOutline(*(getattr(one, name) for name in fields)) for one in seasons]
    return wire.Comparison(hotels, outlines)


def named_seasons(text: str) -> list[Choice]:
    """From `ID:2025,ID:2026`."""
    pairs = (part.rpartition(":") for part in _listed(text))
    return list(dict.fromkeys((module_id, _year(year)) for module_id, _, year in pairs))


def _chosen(
    reader: SeasonReader, hotels: Sequence[wire.HotelYears], query: wire.ComparisonQuery
) -> list[Choice]:
    if query.seasons is not None:
        if query.hotels or query.years:
            raise Invalid("Name either seasons, or hotels and years")
        return named_seasons(query.seasons)
    ids = [reader.hotel(module_id).id for module_id in _listed(query.hotels)]
    years = [_year(text) for text in _listed(query.years)]
    offered = [
        (hotel.module_id, year)
        for hotel in hotels
        for year in hotel.years
        if hotel.module_id in (ids or [hotel.module_id]) and year in (years or [year])
    ]
    if ids or years:
        return offered
    newest = sorted(offered, key=lambda choice: -choice[1])[:DEFAULT_SEASONS]
    return [choice for choice in offered if choice in newest]


def _listed(text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def _year(text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) == 4:
        return int(text)
    raise Invalid("A year has four digits, and a season is written like ID:2026")
