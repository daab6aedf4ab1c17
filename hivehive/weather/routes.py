"""Finding a town by its name or postcode, to place a hotel."""

from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta

from hivehive.core.errors import Unavailable
from hivehive.core.jobs import Job
from hivehive.measurements.sites import Location, rounded_position
from hivehive.weather.history import WeatherHistory
from hivehive.weather.services import Locator, Upstream
from hivehive.weather.wire import BackfillQuery, BackfillResult, VisitorLocation, WeatherService
from hivehive.web.access import Access, Peer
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


class WeatherRoutes(RouteGroup):
    title = "Weather"

    def __init__(self, history: WeatherHistory, locator: Locator, job: Job, offline: bool) -> None:
        self._history = history
        self._locator = locator
        self._job = job
        self._offline = offline

    @route("GET", "/api/weather", access=Access.PUBLIC)
    async def service(self) -> WeatherService:
        """Whether the station fetches weather from Open-Meteo."""
        if self._offline:
            return WeatherService("offline")
        if not self._job.enabled:
            return WeatherService("off")
        return WeatherService("failing" if self._job.state.last_success is False else "on")

    @route("POST", "/api/admin/weather/backfill")
    @route("POST", "/admin/weather/backfill", service="duckdb-service")
    async def backfill(self, query: BackfillQuery) -> BackfillResult:
        """Fetch past weather for every camera with a location. Check `errors` in the reply."""
        return await self._history.backfill(query.days)

    @route("GET", "/api/user-location", access=Access.PUBLIC, gives=VisitorLocation)
    async def user_location(self, peer: Peer) -> VisitorLocation | web.Response:
        """The visitor's town, by address: 204 on a private network, 503 if no service answers."""
        return await self._locator.locate(peer.address) or web.Response(status=204)
