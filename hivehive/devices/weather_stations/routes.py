from collections.abc import Sequence
from datetime import timedelta

from aiohttp import web

from hivehive.core.clock import Clock
from hivehive.core.errors import Forbidden, RateLimited
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.weather_stations.consoles import KIND, Consoles
from hivehive.devices.weather_stations.report import read_fields
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.measurements.waiting import WaitingDevices
from hivehive.web.access import Access, Caller, Peer, is_from_page
from hivehive.web.limits import RateLimit
from hivehive.web.routes import DEVICE_ID, Feature, RouteGroup, route

MAX_REPORT_BYTES = 16 * 1024
# The fastest consoles report every eight seconds.
REPORTS_PER_MINUTE = 60
_FORM = "application/x-www-form-urlencoded"
_ECOWITT = "/data/report"
_UNDERGROUND = "/weatherstation/updateweatherstation.php"


class ConsoleRoutes(RouteGroup):
    title = "Weather stations"
    cors = None

    def __init__(self, clock: Clock, consoles: Consoles) -> None:
        self._consoles = consoles
        self._limit = RateLimit(REPORTS_PER_MINUTE, 60, clock)

    @route(
        "POST",
        _ECOWITT,
        access=Access.TRUSTED,
        max_body=MAX_REPORT_BYTES,
        takes_type=_FORM,
        gives_type="text/plain",
    )
    async def ecowitt(
        self, request: web.Request, body: bytes, peer: Peer, caller: Caller
    ) -> web.Response:
        """A console's report in Ecowitt's form. An unknown console is registered, or waits."""
        await self._record(request, body.decode(errors="replace"), peer, caller)
        return web.Response(text="OK")

    @route("GET", _UNDERGROUND, access=Access.TRUSTED, gives_type="text/plain")
    @route("GET", _UNDERGROUND + "{fields:.+}", access=Access.TRUSTED, gives_type="text/plain")
    async def underground(self, request: web.Request, peer: Peer, caller: Caller) -> web.Response:
        """A report in Weather Underground's form, with or without the question mark."""
        await self._record(request, _form_after(_UNDERGROUND, request, caller), peer, caller)
        return web.Response(text="success\n")

    @route("GET", _ECOWITT, access=Access.TRUSTED, gives_type="text/plain")
    @route("GET", _ECOWITT + "{fields:.+}", access=Access.TRUSTED, gives_type="text/plain")
    async def ambient(self, request: web.Request, peer: Peer, caller: Caller) -> web.Response:
        """A report in Ambient Weather's form: Ecowitt's fields in the address."""
        await self._record(request, _form_after(_ECOWITT, request, caller), peer, caller)
        return web.Response(text="OK")

    async def _record(self, request: web.Request, form: str, peer: Peer, caller: Caller) -> None:
        fields = read_fields(form)
        device_id = request[DEVICE_ID] = await self._consoles.id_of(fields)
        sender = device_id, peer.address
        if not self._limit.hit(sender):
            reason = Message("More than {limit} reports in a minute", limit=REPORTS_PER_MINUTE)
            raise RateLimited(reason, self._limit.wait_s(sender))
        await self._consoles.record(device_id, fields, peer.address, is_admin=caller.is_admin)


OFFLINE_AFTER = timedelta(minutes=30)


def _form_after(path: str, request: web.Request, caller: Caller) -> str:
    """Consoles join their fields to the path with `?`, `&`, both or nothing."""
    # The gate lets any page GET, as reading changes nothing. Here it would.
    if is_from_page(request) and caller.via not in ("key", "token"):
        raise Forbidden("A browser may not send weather reports")
    return request.raw_path.partition(path)[2].lstrip("/?&")


class WeatherStations(Feature):
    def __init__(self, core: Core, fleet: Fleet, waiting: WaitingDevices) -> None:
        consoles = Consoles(core, fleet, waiting)
        self._routes = ConsoleRoutes(core.clock, consoles)
        fleet.devices.add_kind(Kind(KIND, OFFLINE_AFTER, weather="station", needs_answer=True))

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]
