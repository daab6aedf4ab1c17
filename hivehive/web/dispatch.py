"""From declared routes to an aiohttp application: the one path that every request takes."""

import asyncio
import logging
import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple, get_args

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import HiveError, Invalid, NotAllowed, NotFound, StorageFull
from hivehive.core.files import is_disk_full
from hivehive.core.logs import Level, LogRings, Service
from hivehive.core.wording import Language, Message
from hivehive.core.wording.catalogue import catalogues
from hivehive.web.access import Access, Gate
from hivehive.web.body import Bodies, check_announced_body, decode_json, decode_texts
from hivehive.web.language import add_wording, language_of
from hivehive.web.routes import (
    DEVICE_ID,
    PEER,
    REPLY_HEADERS,
    Cors,
    Route,
    RouteGroup,
    json_response,
)

log = logging.getLogger(__name__)

MAX_LOGGED_PATH = 200
_GROUP = web.RequestKey("group", RouteGroup)
_REPLY_BEGUN = web.RequestKey("reply_begun", bool)
_DEVICE_RULES = (Access.TRUSTED, Access.TRUSTED_USER, Access.DEVICE_KEY)


class Refusal(NamedTuple):
    device_id: str | None
    address: str
    reason: Message


class Dispatcher:
    def __init__(
        self,
        routes: Sequence[Route],
        gate: Gate,
        logs: LogRings,
        counters: Counters,
        clock: Clock,
        on_refusal: Callable[[Refusal], None],
    ) -> None:
        self._routes = routes
        self._resources: list[tuple[web.Resource, Route]] = []
        self._gate = gate
        self._logs = logs
        self._counters = counters
        self._clock = clock
        self._on_refusal = on_refusal
        self._bodies = Bodies()

    def application(self) -> web.Application:
        # A camera hangs up as soon as it has read the status line, which must not cancel its work.
        options = {"handler_cancellation": False, "auto_decompress": False, "access_log": None}
        app = web.Application(handler_args={**options, "logger": self._protocol_log()})
        # aiohttp tries paths with a common prefix in this order, so the plain ones go first.
        for route in sorted(self._routes, key=lambda route: "{" in route.path):
            handler = self._handler(route)
            for path in dict.fromkeys((route.path, route.path.rstrip("/") + "/")):
                resource = app.router.add_resource(path)
                self._resources.append((resource, route))
                resource.add_route(route.method, handler)
                if route.method == "GET" and route.gives_type != "text/event-stream":
                    resource.add_route("HEAD", handler)
        app.router.add_route("*", r"/{anything:[\s\S]*}", self._unrouted)
        app.on_startup.append(_read_catalogues)
        app.on_response_prepare.append(self._add_headers)
        return app

    def _protocol_log(self) -> logging.Logger:
        """Counts requests that are not HTTP, which aiohttp would log whole, with a traceback."""

        def is_our_fault(record: logging.LogRecord) -> bool:
            is_malformed = record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)
            if is_malformed:
                self._counters.add("requests_malformed")
            return not is_malformed

        logger = logging.Logger("aiohttp.server", logging.WARNING)
        logger.parent = log
        logger.addFilter(is_our_fault)
        return logger

    def _handler(self, route: Route) -> Handler:
        parameters = {name: hint for name, hint in route.hints.items() if name != "return"}
        is_for_devices = route.access in _DEVICE_RULES and route.method == "POST"

        async def handle(request: web.Request) -> web.StreamResponse:
            started = self._clock.monotonic()
            request[_GROUP], request[REPLY_HEADERS] = route.group, {}
            peer = request[PEER] = self._gate.peers.of(request)
            try:
                caller = await self._gate.admit(request, peer, route.access)
                route.group.throttle(route, request)
                if request.body_exists:
                    check_announced_body(request, route.max_body)
                given = {"request": request, "caller": caller, "peer": peer}
                arguments: dict[str, object] = {}
                for name, hint in parameters.items():
                    if name in given:
                        arguments[name] = given[name]
                    else:
                        arguments[name] = await self._decoded(name, hint, request, route)
                result = await route.handler(**arguments)
                response = _as_response(result, route.status, language_of(request))
            except Exception as exception:
                error = self._as_domain_error(exception, request)
                if is_for_devices:
                    reason = Message("{route}: {reason}", route=route.path, reason=error)
                    self._on_refusal(Refusal(request.get(DEVICE_ID), peer.address, reason))
                if request.get(_REPLY_BEGUN) and request.transport:
                    log.warning("%s was cut off: %s", _logged_path(request), error.message)
                    request.transport.abort()  # A cut-off download must not look complete.
                response = _render(request, error)
            self._log(route.service, request, response.status, started)
            return response

        return handle

    async def _decoded(self, name: str, hint: Any, request: web.Request, route: Route) -> object:
        if name == "query":
            return decode_texts(request.query, hint)
        if name == "body":
            body = await self._bodies.read(request, route.max_body)
            return body if hint is bytes else decode_json(body, hint)
        try:
            value = msgspec.convert(request.match_info[name], hint, strict=False)
            request.match_info[name].encode()
        except (msgspec.ValidationError, UnicodeError) as error:
            raise Invalid(
                Message("Invalid {field}: {problem}", field=name, problem=error), "INVALID_FORMAT"
            ) from None
        if int in (hint, *get_args(hint)) and not -(2**63) <= value < 2**63:
            raise Invalid(Message("Invalid {field}: out of range", field=name), "INVALID_FORMAT")
        return value

    async def _unrouted(self, request: web.Request) -> web.StreamResponse:
        """Preflights, wrong methods and unknown paths, in the shape of the nearest contract."""
        started, path = self._clock.monotonic(), request.path
        here = [route for resource, route in self._resources if await _matches(resource, request)]
        wanted = request.headers.get("Access-Control-Request-Method")
        nearest = max(
            here or self._routes,
            key=lambda r: (_shared_segments(r.path, path), r.method == wanted, -len(r.path)),
        )
        request[_GROUP], request[REPLY_HEADERS] = nearest.group, {}
        if here and request.method == "OPTIONS" and nearest.group.cors:
            response = web.Response()
        elif here:
            response = _render(request, NotAllowed("Method not allowed"))
            response.headers["Allow"] = ", ".join(sorted({route.method for route in here}))
        else:
            response = _render(request, NotFound("No such route", "NOT_FOUND"))
        self._log("backend", request, response.status, started)
        return response

    def _as_domain_error(self, exception: Exception, request: web.Request) -> HiveError:
        if isinstance(exception, HiveError):
            return exception
        if isinstance(exception, web.RequestPayloadError | HttpProcessingError):
            return Invalid("The body of the request is malformed")
        has_hung_up = request.transport is None or request.transport.is_closing()
        if isinstance(exception, ConnectionError) and has_hung_up:
            self._counters.add("requests_cut_off")
            return Invalid("The connection closed before the request was complete")
        if isinstance(exception, OSError) and is_disk_full(exception):
            return StorageFull("The disk is full; nothing was stored")
        log.error("%s %s failed", request.method, _logged_path(request), exc_info=exception)
        return HiveError("Internal server error", "INTERNAL_ERROR")

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        request[_REPLY_BEGUN] = True
        headers = response.headers
        headers["Server"] = "hivehive"
        headers["X-Content-Type-Options"] = "nosniff"
        headers.setdefault("Cache-Control", "no-store")
        group = request.get(_GROUP)
        if group is None:
            return
        headers.update(request[REPLY_HEADERS])
        if group.cors and (group.cors.without_origin or "Origin" in request.headers):
            origin = request.headers.get("Origin")
            headers.extend(cors_headers(group.cors, origin, self._gate.peers.origins))

    def _log(self, service: Service, request: web.Request, status: int, started: float) -> None:
        level: Level = "error" if status >= 500 else "warn" if status >= 400 else "info"
        elapsed_ms = round((self._clock.monotonic() - started) * 1000)
        line = f"{request.method} {_logged_path(request)} {status} {elapsed_ms}ms"
        self._logs.add(service, level, line)
        self._counters.add(f"requests_{status // 100}xx")


async def _read_catalogues(app: web.Application) -> None:
    await asyncio.to_thread(catalogues)


def _as_response(result: object, status: int, language: Language | None) -> web.StreamResponse:
    if isinstance(result, web.StreamResponse):
        return result
    return web.Response(status=204) if status == 204 else json_response(result, status, language)


def _render(request: web.Request, error: HiveError) -> web.Response:
    response = request[_GROUP].render_error(error)
    if language := language_of(request):
        add_wording(response, error, language)
    if error.retry_after_s is not None:
        response.headers["Retry-After"] = str(error.retry_after_s)
    return response


def _logged_path(request: web.Request) -> str:
    """Cut at `=` or `&`: some weather consoles leave out the `?` before their password."""
    return re.split("[=&]", request.rel_url.raw_path[:MAX_LOGGED_PATH], maxsplit=1)[0]


async def _matches(resource: web.Resource, request: web.Request) -> bool:
    """Whether the path fits, whatever the method."""
    _, methods = await resource.resolve(request)
    return bool(methods)


def _shared_segments(first: str, second: str) -> int:
    pairs = zip(first.split("/"), second.split("/"), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def cors_headers(rule: Cors, origin: str | None, allowed: tuple[str, ...]) -> dict[str, str]:
    headers = {
        "Access-Control-Allow-Methods": rule.methods,
        "Access-Control-Allow-Headers": rule.headers,
        "Access-Control-Expose-Headers": rule.exposed,
        "Access-Control-Max-Age": "3600",
        "Vary": "Origin",
    }
    if origin is not None and origin != "*" and origin in allowed:
        headers["Access-Control-Allow-Origin"] = origin
        headers["Access-Control-Allow-Credentials"] = "true"
    elif "*" in allowed:
        headers["Access-Control-Allow-Origin"] = "*"
    elif allowed and rule.without_origin:
        headers["Access-Control-Allow-Origin"] = allowed[0]
    return headers
