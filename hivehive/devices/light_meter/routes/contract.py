"""What the contract's routes share: their error shape, and their rate limits."""

from aiohttp import web

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError
from hivehive.devices.light_meter.means import KIND
from hivehive.devices.light_meter.routes.limits import Limits
from hivehive.devices.light_meter.wire import FIELD_ERRORS
from hivehive.web.routes import DEVICE_ID, Cors, Route, RouteGroup, json_response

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


class RecorderContract(RouteGroup):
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

    def throttle(self, route: Route, request: web.Request) -> None:
        # No device has this id, so a refusal is not put down to one at the client's address.
        request[DEVICE_ID] = KIND
        self._limits.charge(route.path, request)
