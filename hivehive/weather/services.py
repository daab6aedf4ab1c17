"""Calls to outside services: hourly weather from Open-Meteo, and a visitor's rough position."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from ipaddress import ip_network
from typing import Annotated, NamedTuple, TypeVar

import aiohttp
import msgspec
from msgspec import Meta

from hivehive import __version__
from hivehive.core.clock import Clock
from hivehive.core.config import Section, Trait
from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable
from hivehive.core.wording import Message
from hivehive.measurements.sites import Position
from hivehive.weather.wire import VisitorLocation
from hivehive.web.access import parse_address
from hivehive.web.body import clamped
from hivehive.web.limits import RateLimit
from hivehive.web.settings import LOCAL_NETWORKS

_URL = r"^https?://"


class WeatherSettings(Section, frozen=True):
    """Outside services: weather at each hotel, the search for towns, and a visitor's location."""

    enabled: Annotated[bool, Meta(description="Fetch the weather every hour"), Trait.AT_ONCE] = True
    forecast_url: Annotated[
        str, Meta(pattern=_URL, description="Open-Meteo's forecast API"), Trait.AT_ONCE
    ] = "https://api.open-meteo.com"
    archive_url: Annotated[
        str, Meta(pattern=_URL, description="Open-Meteo's archive API"), Trait.AT_ONCE
    ] = "https://archive-api.open-meteo.com"
    geocoding_url: Annotated[str, Meta(pattern=_URL, description="Open-Meteo's town search")] = (
        "https://geocoding-api.open-meteo.com"
    )
    locator_url: Annotated[
        str,
        Meta(
            pattern=rf"{_URL}|^\Z",
            description="Is sent a visitor's address to find their town, like https://ipapi.co",
        ),
    ] = ""


T = TypeVar("T")

MAX_REPLY_BYTES = 4 * 1024 * 1024
FIRST_PAUSE_S = 60
LONGEST_PAUSE_S = 6 * 3600


class _Complaint(msgspec.Struct):
    reason: str = ""


class Upstream:
    """One JSON service. Calls are bounded, are not made when offline, and pause after a 429."""

    def __init__(
        self, name: str, timeout_s: float, offline: bool, clock: Clock, counters: Counters
    ) -> None:
        self._name = name
        self._timeout = aiohttp.ClientTimeout(total=timeout_s)
        self._offline = offline
        self._clock = clock
        self._counters = counters
        self._pause_s = 0
        self._paused_until = 0.0

    async def get(self, url: str, params: Mapping[str, str], shape: type[T]) -> T:
        """Every failure is an Unavailable that names its cause."""
        if self._offline:
            raise Unavailable(
                Message("The station is offline, so it does not call {service}", service=self._name)
            )
        if (wait_s := self._paused_until - self._clock.monotonic()) > 0:
            raise Unavailable(
                Message(
                    "{service} is rate-limiting us; next try in {seconds:.0f} s",
                    service=self._name,
                    seconds=wait_s,
                )
            )
        try:
            return msgspec.json.decode(await self._fetch(url, params), type=shape)
        except (aiohttp.ClientError, TimeoutError) as error:
            problem = Message(
                "{service} cannot be reached ({cause})",
                service=self._name,
                cause=type(error).__name__,
            )
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            problem = Message(
                "{service} sent an unexpected reply ({cause})", service=self._name, cause=error
            )
        raise self._failure(problem)

    async def _fetch(self, url: str, params: Mapping[str, str]) -> bytearray:
        # ipapi.co refuses the default User-Agent of HTTP libraries.
        headers = {"User-Agent": f"hivehive/{__version__}"}
        async with (
            aiohttp.ClientSession(timeout=self._timeout, headers=headers) as session,
            session.get(url, params=params, allow_redirects=False) as response,
        ):
            body = bytearray()
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise self._failure(
                        Message("{service} sent too large a reply", service=self._name)
                    )
        if response.status == 429:
            self._pause_s = min(max(FIRST_PAUSE_S, self._pause_s * 4), LONGEST_PAUSE_S)
            asked_s = clamped(response.headers.get("Retry-After"), 0, 0, LONGEST_PAUSE_S)
            self._paused_until = self._clock.monotonic() + max(self._pause_s, asked_s)
        if response.status != 200:
            answer = f"{response.status} {_reason(body)}".rstrip()
            raise self._failure(
                Message("{service} answered {answer}", service=self._name, answer=answer)
            )
        self._pause_s = 0
        return body

    def _failure(self, problem: Message) -> Unavailable:
        self._counters.add("outside_calls_failed")
        return Unavailable(problem)


def _reason(body: bytearray) -> str:
    try:
        return msgspec.json.decode(body, type=_Complaint).reason[:200]
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return ""


METRIC_OF_VARIABLE = {
    "temperature_2m": "temperature_c",
    "relative_humidity_2m": "humidity_pct",
    "precipitation": "precipitation_mm",
}
ARCHIVE_BEGINS = datetime(1940, 1, 1, tzinfo=UTC)


class HourlyValue(NamedTuple):
    at: datetime
    metric: str
    value: float


class _Hourly(msgspec.Struct):
    time: list[Annotated[int, msgspec.Meta(gt=-(2**32), lt=2**33)]]
    temperature_2m: tuple[float | None, ...] = ()
    relative_humidity_2m: tuple[float | None, ...] = ()
    precipitation: tuple[float | None, ...] = ()


class _HourlyReply(msgspec.Struct):
    hourly: _Hourly


class OpenMeteo:
    def __init__(self, settings: WeatherSettings, upstream: Upstream) -> None:
        self._settings = settings
        self._upstream = upstream

    async def recent(self, position: Position, past_days: int) -> list[HourlyValue]:
        """Includes the rest of today, which is a forecast."""
        days = {"past_days": str(past_days), "forecast_days": "1"}
        return await self._hours(self._settings.forecast_url, "/v1/forecast", position, days)

    async def archived(self, position: Position, first: date, last: date) -> list[HourlyValue]:
        days = {"start_date": first.isoformat(), "end_date": last.isoformat()}
        return await self._hours(self._settings.archive_url, "/v1/archive", position, days)

    async def _hours(
        self, base_url: str, path: str, position: Position, days: dict[str, str]
    ) -> list[HourlyValue]:
        params = {
            "latitude": f"{position.latitude:.2f}",
            "longitude": f"{position.longitude:.2f}",
            "hourly": ",".join(METRIC_OF_VARIABLE),
            "timeformat": "unixtime",
        }
        url = base_url.rstrip("/").removesuffix(path) + path
        hourly = (await self._upstream.get(url, params | days, _HourlyReply)).hourly
        hours = [datetime.fromtimestamp(seconds, UTC) for seconds in hourly.time]
        return [
            HourlyValue(hour, metric, value)
            for variable, metric in METRIC_OF_VARIABLE.items()
            for hour, value in zip(hours, getattr(hourly, variable), strict=False)
            if value is not None
        ]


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
    """Finds a visitor's town from their public address, to centre the map."""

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
        if not self._base_url:
            raise Unavailable("No location service is set")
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
