from aiohttp import web

from hivehive.core.jobs import Job
from hivehive.weather.history import WeatherHistory
from hivehive.weather.locator import Locator
from hivehive.weather.wire import BackfillQuery, BackfillResult, VisitorLocation, WeatherService
from hivehive.web.access import Access, Peer
from hivehive.web.routes import RouteGroup, route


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
        """The visitor's town, by address: 204 on a private network, 503 if the lookup fails."""
        return await self._locator.locate(peer.address) or web.Response(status=204)
