"""Declaring routes. A handler's signature gives its shapes, and its docstring the summary:

    class SiteRoutes(RouteGroup):
        title = "Sites"

        @route("PUT", "/api/sites/{site_id}")
        async def change(self, site_id: int, body: SiteInput) -> Site:
            '''Rename or move a site.'''

Parameters are filled by name: the path's own, `query` (a struct), `body` (a struct read from
JSON, or `bytes`), `caller`, `peer` and `request`. What the handler returns is sent as JSON,
unless it is a response. A route is for admins unless its `access` names another rule; the gate
applies that before anything is decoded, so a handler checks no role.
"""

import inspect
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, TypedDict, TypeVar, Unpack, get_type_hints

from aiohttp import web

from hivehive.core.errors import HiveError, Unauthorized
from hivehive.core.logs import Service
from hivehive.core.wording import Language, encode_json
from hivehive.web.access import Access, Peer, Rule

Method = Literal["GET", "POST", "PUT", "PATCH", "DELETE"]
Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)

DEFAULT_MAX_BODY = 256 * 1024

# A handler sets this once it knows the sender, so that a refusal shows on that device's page.
DEVICE_ID = web.RequestKey("device_id", str)
# Who sent the request, for rate limits and error renderers.
PEER = web.RequestKey("peer", Peer)
# Headers for the reply, whether that turns out to be a result, a stream or an error.
REPLY_HEADERS: web.RequestKey[dict[str, str]] = web.RequestKey("reply_headers")


@dataclass(frozen=True)
class Cors:
    methods: str = "GET, POST, PUT, PATCH, DELETE, OPTIONS"
    headers: str = "Content-Type, Authorization, X-Admin-Key"
    exposed: str = "X-Highfive-Data-Incomplete, Retry-After, ETag"
    without_origin: bool = False  # Send the headers even when the request names no origin.


class RouteOptions(TypedDict, total=False):
    access: Rule
    status: int
    max_body: int
    service: Service
    takes: Any
    takes_type: str
    gives: Any
    gives_type: str


@dataclass(frozen=True)
class Route:
    """`takes` and `gives` name the shapes for the API reference where the signature cannot."""

    group: "RouteGroup"
    method: Method
    path: str
    handler: Handler
    access: Rule = Access.ADMIN
    status: int = 200
    max_body: int = DEFAULT_MAX_BODY
    service: Service = "backend"
    takes: Any = None
    takes_type: str = "application/json"
    gives: Any = None
    gives_type: str = "application/json"
    summary: str = field(default="")

    @cached_property
    def hints(self) -> dict[str, Any]:
        """The type of each of the handler's parameters, and of `return`."""
        return get_type_hints(self.handler, include_extras=True)

    @property
    def description(self) -> str:
        return self.summary or inspect.getdoc(self.handler) or ""


def route(method: Method, *paths: str, **options: Unpack[RouteOptions]) -> Callable[[H], H]:
    """Declare a method of a RouteGroup as the handler of these paths. It can be stacked."""

    def declare(handler: H) -> H:
        vars(handler).setdefault("declared", []).extend((method, p, options) for p in paths)
        return handler

    return declare


class RouteGroup:
    """Routes that share a heading in the reference, an error shape and a CORS rule."""

    title: ClassVar[str]
    cors: ClassVar[Cors | None] = Cors()

    def routes(self) -> Iterator[Route]:
        """Override it to add routes that are made at run time."""
        for name, member in vars(type(self)).items():
            for method, path, options in getattr(member, "declared", ()):
                yield Route(self, method, path, getattr(self, name), **options)

    def throttle(self, route: Route, request: web.Request) -> None:
        """Override it to count an admitted request, and to raise RateLimited past a limit."""

    def render_error(self, error: HiveError) -> web.Response:
        """The camera contract's shape, which the station's own routes share."""
        if isinstance(error, Unauthorized):
            return json_response({"error": "Unauthorized", "message": error.message}, 401)
        return json_response({"error": error.message, **error.details}, error.status)


def json_response(
    value: object, status: int = 200, language: Language | None = None
) -> web.Response:
    """Pass `msgspec.Raw` for JSON that is already encoded."""
    body = encode_json(value, language)
    return web.Response(body=body, status=status, content_type="application/json")


class Feature:
    """A part of the station, as app.py sees it. Its constructor only wires, and does no I/O."""

    def route_groups(self) -> Sequence[RouteGroup]:
        return ()

    async def open(self) -> None:
        """Load and repair stored state, before anything is served or started."""

    async def start(self) -> None:
        """Begin background work. Only a serving station calls this."""

    async def close(self) -> None:
        """Finish promptly. The store is still open; `start` may never have run."""
