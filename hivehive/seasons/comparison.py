"""Choosing the seasons to put side by side."""

from collections.abc import Sequence

from hivehive.core.errors import Invalid
from hivehive.seasons import wire
from hivehive.seasons.almanac import Almanac

MAX_SEASONS = 60
# More lines than this cannot be told apart in a chart.
DEFAULT_SEASONS = 6

Choice = tuple[str, int]


async def compare(almanac: Almanac, query: wire.ComparisonQuery, public: bool) -> wire.Comparison:
    hotels = await almanac.hotels()
    chosen = _chosen(almanac, hotels, query)
    if len(chosen) > MAX_SEASONS:
        raise Invalid(f"At most {MAX_SEASONS} seasons can be compared at once")
    seasons = [await almanac.season(*choice, public=public) for choice in chosen]
    fields = wire.SeasonOutline.__struct_fields__
    outlines = [wire.SeasonOutline(*(getattr(one, name) for name in fields)) for one in seasons]
    return wire.Comparison(hotels, outlines)


def named_seasons(text: str) -> list[Choice]:
    """From `ID:2025,ID:2026`."""
    pairs = (part.rpartition(":") for part in _listed(text))
    return list(dict.fromkeys((module_id, _year(year)) for module_id, _, year in pairs))


def _chosen(
    almanac: Almanac, hotels: Sequence[wire.HotelYears], query: wire.ComparisonQuery
) -> list[Choice]:
    if query.seasons is not None:
        if query.hotels or query.years:
            raise Invalid("Name either seasons, or hotels and years")
        return named_seasons(query.seasons)
    ids = [almanac.hotel(module_id).id for module_id in _listed(query.hotels)]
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
