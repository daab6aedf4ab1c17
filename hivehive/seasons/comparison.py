"""Choosing the seasons to put side by side."""

from collections.abc import Sequence

from hivehive.core.errors import Invalid, NotFound
from hivehive.seasons import wire
from hivehive.seasons.almanac import Almanac

MAX_SEASONS = 60
# More lines than this cannot be told apart in a chart.
DEFAULT_SEASONS = 6

Choice = tuple[str, int]


async def compare(almanac: Almanac, query: wire.ComparisonQuery, public: bool) -> wire.Comparison:
    hotels = await almanac.hotels()
    chosen = _chosen(hotels, query)
    if len(chosen) > MAX_SEASONS:
        raise Invalid(f"At most {MAX_SEASONS} seasons can be compared at once")
    seasons = [await almanac.season(*choice, public=public) for choice in chosen]
    fields = wire.SeasonOutline.__struct_fields__
    outlines = [wire.SeasonOutline(*(getattr(one, name) for name in fields)) for one in seasons]
    return wire.Comparison(hotels, outlines)


def _chosen(hotels: Sequence[wire.HotelYears], query: wire.ComparisonQuery) -> list[Choice]:
    if query.seasons is not None:
        if query.hotels or query.years:
            raise Invalid("Name either seasons, or hotels and years")
        pairs = (text.rpartition(":") for text in _listed(query.seasons))
        return list(dict.fromkeys((module_id, _year(year)) for module_id, _, year in pairs))
    ids, years = _listed(query.hotels), [_year(text) for text in _listed(query.years)]
    if set(ids) - {hotel.module_id for hotel in hotels}:
        raise NotFound("One of these hotels does not exist, or has no clear photo")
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
