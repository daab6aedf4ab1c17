"""What the contract's routes share: their error shape and their rate limits."""

import math
from typing import Literal

from aiohttp import web

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError, RateLimited
from hivehive.recorder.settings import RecorderSettings
from hivehive.recorder.wire import FIELD_ERRORS
from hivehive.web.limits import RateLimit
from hivehive.web.peers import Peer
from hivehive.web.routes import REPLY_HEADERS, Cors, RouteGroup, json_response

Allowance = Literal["start", "stop", "delete", "status", "health", "snapshots", "download", "other"]

WINDOW_S = 60
REMEMBER_DOWNLOADS_S = 3600

_CODE_OF_STATUS = {
    400: "INVALID_REQUEST",
    401: "UNAUTHORIZED",
    403: "FORBIDDEN",
    405: "METHOD_NOT_ALLOWED",
    408: "REQUEST_TIMEOUT",
    413: "BODY_TOO_LARGE",
    415: "UNSUPPORTED_ENCODING",
    424: "SENSOR_NOT_CONNECTED",
    503: "SERVICE_STARTING",
    507: "INSUFFICIENT_STORAGE",
}


class Limits:
    def __init__(self, settings: RecorderSettings, clock: Clock) -> None:
        self._clock = clock
        self._is_on = settings.rate_limits
        self._nominal: dict[Allowance, int] = {
            "start": settings.starts_per_minute,
            "stop": settings.stops_per_minute,
            "delete": settings.stops_per_minute,
            "status": settings.polls_per_minute,
            "health": settings.polls_per_minute,
            "other": settings.polls_per_minute,
            "snapshots": settings.snapshots_per_minute,
            "download": settings.downloads_per_minute,
        }
        burst = {"snapshots": settings.snapshots_burst}
        self._limits = {
            name: RateLimit(limit + burst.get(name, 0), WINDOW_S, clock)
            for name, limit in self._nominal.items()
        }
        self._first_downloads = RateLimit(1, REMEMBER_DOWNLOADS_S, clock)

    def charge(
        self, request: web.Request, peer: Peer, allowance: Allowance, *, is_free: bool = False
    ) -> None:
        """Count the request against its client's allowance, and say in the reply what is left."""
        if not self._is_on:
            return
        limit, nominal = self._limits[allowance], self._nominal[allowance]
        is_allowed = is_free or limit.hit(peer.address)
        remaining = limit.remaining(peer.address) - (limit.limit - nominal)
        self.announce(request, nominal, max(0, remaining), limit.reset_s(peer.address))
        if not is_allowed:
            wait_s = limit.wait_s(peer.address)
            raise RateLimited(
                f"Rate limit exceeded for {request.method} {request.path}. "
                f"Max {nominal} requests per minute.",
                wait_s,
                limit=nominal,
                window_s=WINDOW_S,
            )

    def charge_download(self, request: web.Request, peer: Peer, chunk: tuple[str, str]) -> None:
        """Only repeats count: a client that catches up must not take longer than the recording."""
        is_free = request.method == "HEAD" or self._first_downloads.hit((peer.address, *chunk))
        self.charge(request, peer, "download", is_free=is_free)

    def announce(self, request: web.Request, limit: int, remaining: int, reset_s: float) -> None:
        if self._is_on:
            request[REPLY_HEADERS] = {
                "X-RateLimit-Limit": str(limit),
                "X-RateLimit-Remaining": str(remaining),
                "X-RateLimit-Reset": str(math.ceil(self._clock.now().timestamp() + reset_s)),
            }


class ContractRoutes(RouteGroup):
    cors = Cors(
        headers=f"{Cors.headers}, Range, If-Range, If-None-Match",
        exposed="ETag, Content-Range, Content-Disposition, Retry-After, "
        "X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Reset",
    )

    def __init__(self, limits: Limits, clock: Clock) -> None:
        self._limits = limits
        self._clock = clock

    def render_error(self, error: HiveError) -> web.Response:
        code = FIELD_ERRORS.get(str(error.details.get("field"))) or error.code
        body: dict[str, object] = {
            "detail": error.message,
            "error_code": code or _CODE_OF_STATUS.get(error.status, "INTERNAL_ERROR"),
            "timestamp": iso_millis(self._clock.now()),
        }
        if error.retry_after_s is not None:
            body["retry_after_s"] = error.retry_after_s
        return json_response(body | error.details, error.status)
