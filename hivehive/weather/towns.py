"""Finding a town by its name or postcode, to place a hotel."""

from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.core.errors import Unavailable
from hivehive.measurements.sites import rounded_position
from hivehive.measurements.wire import Location
from hivehive.weather.upstream import Upstream
from hivehive.web.routes import RouteGroup, route

MAX_TOWNS = 10


class TownQuery(msgspec.Struct):
    name: Annotated[str, Meta(min_length=2, max_length=100)]
    language: Annotated[str, Meta(pattern=r"^[a-z]{2}$")] = "en"


class Town(msgspec.Struct):
    """`region` tells it from its namesakes."""

    name: str
    region: str
    location: Location


class TownList(msgspec.Struct):
    towns: list[Town]


class _Result(msgspec.Struct):
    """Open-Meteo leaves out every field that is empty."""

    name: str = ""
    latitude: float | None = None
    longitude: float | None = None
    admin3: str = ""
    admin1: str = ""
    country: str = ""


class _TownsReply(msgspec.Struct):
    results: list[_Result] = []


class TownRoutes(RouteGroup):
    title = "Hotels"

    def __init__(self, base_url: str, upstream: Upstream, *, offline: bool) -> None:
        self._url = f"{base_url.rstrip('/')}/v1/search"
        self._upstream = upstream
        self._offline = offline

    @route("GET", "/api/towns")
    async def search(self, query: TownQuery) -> TownList:
        """Towns by name or postcode, from Open-Meteo. 503 if it cannot be asked."""
        if self._offline:
            raise Unavailable("The station is offline, so it looks up no towns", offline=True)
        params = {"name": query.name.strip(), "language": query.language, "count": str(MAX_TOWNS)}
        towns = []
        for found in (await self._upstream.get(self._url, params, _TownsReply)).results[:MAX_TOWNS]:
            if position := rounded_position(found.latitude, found.longitude):
                areas = dict.fromkeys(filter(None, (found.admin3, found.admin1, found.country)))
                towns.append(Town(found.name, ", ".join(areas), Location(*position)))
        return TownList(towns)
