"""Reading the hotels' seasons, singly and side by side."""

import asyncio
from collections.abc import Collection, Sequence
from datetime import date, timedelta, tzinfo

from hivehive.core.clock import Clock
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.register import Hotel, HotelRegister
from hivehive.seasons import wire
from hivehive.seasons.daily_weather import HotelWeather
from hivehive.seasons.history import HotelHistory, photographed_years, read_histories
from hivehive.seasons.summary import summarise

# The history of 200 holes and three years takes about 0.2 MB.
MAX_CACHED_HISTORIES = 16
MAX_SEASONS = 60
# More lines than this cannot be told apart in a chart.
DEFAULT_SEASONS = 6

Choice = tuple[str, int]


class SeasonReader:
    def __init__(
        self,
        store: Store,
        register: HotelRegister,
        weather: HotelWeather,
        clock: Clock,
        zone: tzinfo,
    ) -> None:
        self._register = register
        self._weather = weather
        self._clock = clock
        self._zone = zone
        self._cache = store.cache(MAX_CACHED_HISTORIES)

    def today(self) -> date:
        return self._clock.now().astimezone(self._zone).date()

    def hotel(self, module_id: str) -> Hotel:
        if hotel := self._register.find(module_id):
            return hotel
        raise NotFound("Module not found")

    async def hotels(self) -> list[wire.HotelYears]:
        """Those with a photo that could be judged, by name."""
        years = await self._cache.read(photographed_years)
        hotels = sorted(self._register.all(), key=lambda d: (d.label.casefold(), d.id))
        return [wire.HotelYears(h.id, h.label, years[h.id]) for h in hotels if h.id in years]

    async def histories(self, module_ids: Collection[str]) -> dict[str, HotelHistory]:
        """They are shared between callers, who must not change them."""
        # Larger choices share one result, which bounds the memory that the cache can take.
        only = tuple(sorted(module_ids)) if len(module_ids) <= DEFAULT_SEASONS else None
        found = await self._cache.read(read_histories, only)
        return {module_id: found.get(module_id, HotelHistory()) for module_id in module_ids}

    async def history(self, module_id: str) -> HotelHistory:
        return (await self.histories([module_id]))[module_id]

    async def seasons(
        self, chosen: Sequence[Choice], *, public: bool = False
    ) -> list[wire.HotelSeason]:
        """With `public`, the weather is only what a visitor may see."""
        hotels = {module_id: self.hotel(module_id) for module_id, _ in chosen}
        histories, today, seasons = await self.histories(hotels), self.today(), []
        for module_id, year in chosen:
            hotel, history = hotels[module_id], histories[module_id]
            if year not in history.years:
                raise NotFound(Message("This hotel has no clear photo from {year}", year=year))
            last = min(date(year, 12, 31), today - timedelta(1))
            weather = await self._weather.between(hotel, date(year, 1, 1), last, public=public)
            seasons.append(await asyncio.to_thread(summarise, hotel, year, history, weather, today))
        return seasons

    async def season(self, module_id: str, year: int, *, public: bool = False) -> wire.HotelSeason:
        return (await self.seasons([(module_id, year)], public=public))[0]


async def compare(
    reader: SeasonReader, query: wire.ComparisonQuery, public: bool
) -> wire.Comparison:
    hotels = await reader.hotels()
    chosen = _chosen(reader, hotels, query)
    if len(chosen) > MAX_SEASONS:
        raise Invalid(Message("At most {limit} seasons can be compared at once", limit=MAX_SEASONS))
    seasons = await reader.seasons(chosen, public=public)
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
