from aiohttp import web

from hivehive.weather.history import WeatherHistory
from hivehive.weather.locator import Locator
from hivehive.weather.wire import BackfillQuery, BackfillResult, VisitorLocation
from hivehive.web.access import Access
from hivehive.web.peers import Peer
from hivehive.web.routes import RouteGroup, route


class WeatherRoutes(RouteGroup):
    title = "Weather"

    def __init__(self, history: WeatherHistory, locator: Locator) -> None:
        self._history = history
        self._locator = locator

    @route("POST", "/api/admin/weather/backfill")
    @route("POST", "/admin/weather/backfill", service="duckdb-service")
    async def backfill(self, query: BackfillQuery) -> BackfillResult:
        """Fetch past weather for every camera with a location. Check `errors` in the reply."""
        return await self._history.backfill(query.days)

    @route("GET", "/api/user-location", access=Access.PUBLIC, gives=VisitorLocation)
    async def user_location(self, peer: Peer) -> VisitorLocation | web.Response:
        """The visitor's town, by address: 204 on a private network, 503 if the lookup fails."""
        return await self._locator.locate(peer.address) or web.Response(status=204)
