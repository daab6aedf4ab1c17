"""The contract's rate limits, for each client, and the headers that tell of them."""

import math

from aiohttp import web

from hivehive.core.clock import Clock
from hivehive.core.errors import RateLimited
from hivehive.core.wording import Message
from hivehive.devices.light_meter.recording import Sessions
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.web.limits import RateLimit
from hivehive.web.routes import PEER, REPLY_HEADERS

WINDOW_S = 60
REMEMBER_DOWNLOADS_S = 3600
SNAPSHOTS = "/record/snapshots"
DOWNLOAD = "/files/{session_id}/{chunk_name}"
EVENTS = "/events"


class Limits:
    def __init__(self, settings: RecorderSettings, sessions: Sessions, clock: Clock) -> None:
        def per_minute(limit: int) -> RateLimit:
            return RateLimit(limit, WINDOW_S, clock)

        self._settings = settings
        self._sessions = sessions
        self._clock = clock
        self._polls = per_minute(settings.polls_per_minute)
        self._by_path = {
            "/record/start": per_minute(settings.starts_per_minute),
            "/record/stop": per_minute(settings.stops_per_minute),
            "/record/{session_id}": per_minute(settings.stops_per_minute),
            SNAPSHOTS: per_minute(settings.snapshots_per_minute + settings.snapshots_burst),
            DOWNLOAD: per_minute(settings.downloads_per_minute),
        }
        self._first_downloads = RateLimit(1, REMEMBER_DOWNLOADS_S, clock)

    def charge(self, path: str, request: web.Request) -> None:
        """Count a request to the route declared as `path`, and say in the reply what is left."""
        if not self._settings.rate_limits:
            return
        if path == EVENTS:  # Never refused: the newer stream takes the place of the older.
            self._announce(request, limit=1, remaining=0, reset_s=0)
            return
        limit, burst = self._limit_for(path, request)
        key, nominal = (request[PEER].address, path), limit.limit - burst
        is_allowed = (path == DOWNLOAD and self._is_first_download(request)) or limit.hit(key)
        self._announce(request, nominal, max(0, limit.remaining(key) - burst), limit.reset_s(key))
        if not is_allowed:
            raise RateLimited(
                Message(
                    "Rate limit exceeded for {method} {path}. Max {limit} requests per minute.",
                    method=request.method,
                    path=path,
                    limit=nominal,
                ),
                limit.wait_s(key),
                limit=nominal,
                window_s=WINDOW_S,
            )

    def _limit_for(self, path: str, request: web.Request) -> tuple[RateLimit, int]:
        """The limit, and how much of it is a burst allowance, which the headers leave out."""
        if path != SNAPSHOTS:
            return self._by_path.get(path, self._polls), 0
        if self._sessions.layout_of(request.query.get("session_id", "")) == "topside":
            return self._polls, 0  # That client lists as often as every 2 s, and never backs off.
        return self._by_path[path], self._settings.snapshots_burst

    def _is_first_download(self, request: web.Request) -> bool:
        """A chunk's first download is not counted, or catching up could outlast the recording."""
        key = request[PEER].address, hash(request.path)
        return request.method == "HEAD" or self._first_downloads.hit(key)

    def _announce(self, request: web.Request, limit: int, remaining: int, reset_s: float) -> None:
        request[REPLY_HEADERS] = {
            "X-RateLimit-Limit": str(limit),
            "X-RateLimit-Remaining": str(remaining),
            "X-RateLimit-Reset": str(math.ceil(self._clock.now().timestamp() + reset_s)),
        }
