"""A visitor's rough position from their public address, to centre the map."""

from ipaddress import ip_network

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.errors import Unavailable
from hivehive.weather.upstream import Upstream
from hivehive.weather.wire import VisitorLocation
from hivehive.web.access import parse_address
from hivehive.web.limits import RateLimit
from hivehive.web.settings import LOCAL_NETWORKS

REMEMBER_S = 3600
MAX_REMEMBERED = 1000
# The route is public, and the service's free tier ends at about 1,000 calls a day.
MAX_LOOKUPS_PER_HOUR = 40
_UNLOCATABLE = [ip_network(network) for network in (*LOCAL_NETWORKS, "100.64.0.0/10")]


class _LocationReply(msgspec.Struct):
    """Some errors come with HTTP 200."""

    error: bool = False
    latitude: float | None = None
    longitude: float | None = None


class Locator:
    def __init__(self, base_url: str, upstream: Upstream, clock: Clock) -> None:
        self._base_url = base_url.rstrip("/")
        self._upstream = upstream
        self._clock = clock
        self._lookups = RateLimit(MAX_LOOKUPS_PER_HOUR, 3600, clock)
        self._remembered: dict[str, tuple[float, VisitorLocation]] = {}

    async def locate(self, visitor: str) -> VisitorLocation | None:
        """None for an address in a private network, about which nobody is asked."""
        address = parse_address(visitor.partition("%")[0])
        if address is None or any(address in network for network in _UNLOCATABLE):
            return None
        key, now = str(address), self._clock.monotonic()
        if key in self._remembered and now < self._remembered[key][0]:
            return self._remembered[key][1]
        if not self._lookups.hit(None):
            raise Unavailable("Too many location lookups this hour")
        reply = await self._upstream.get(f"{self._base_url}/{key}/json/", {}, _LocationReply)
        if reply.error or reply.latitude is None or reply.longitude is None:
            raise Unavailable("The location service has no answer for this address")
        location = VisitorLocation(reply.latitude, reply.longitude)
        self._remembered[key] = (now + REMEMBER_S, location)
        if len(self._remembered) > MAX_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]
        return location
