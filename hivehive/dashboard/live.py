"""Watching the station: its logs and its events."""

from typing import Self

import msgspec
from aiohttp import web

from hivehive.core.clock import iso_millis
from hivehive.core.errors import Invalid
from hivehive.core.events import Event, Events
from hivehive.core.logs import SERVICES, Level, LogEntry, LogRings, Service
from hivehive.core.wording import Message
from hivehive.web.access import Access, Caller
from hivehive.web.body import clamped
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import EVENT_STREAM, StreamEvent, Streams

DEFAULT_LINES = 200
MAX_LINES = 1000


class LogQuery(msgspec.Struct, rename="camel"):
    """`service` is backend, duckdb-service or image-service. `lines` is clamped to 1-1000.

    `withWarnings` puts the warnings and errors that are older than those lines before them.
    """

    service: str | None = None
    lines: str | None = None
    with_warnings: bool = False


class LogLine(msgspec.Struct):
    ts: str
    level: Level
    msg: str

    @classmethod
    def of(cls, entry: LogEntry) -> Self:
        return cls(iso_millis(entry.at), entry.level, entry.message)


class LogTail(msgspec.Struct):
    service: Service
    entries: list[LogLine]
    truncated: bool


class LiveRoutes(RouteGroup):
    title = "Logs and events"

    def __init__(self, logs: LogRings, events: Events, streams: Streams) -> None:
        self._logs = logs
        self._events = events
        self._streams = streams

    @route("GET", "/api/admin/logs", "/logs")
    async def tail(self, request: web.Request, query: LogQuery) -> LogTail:
        """A service's recent log entries, oldest first."""
        service = _service(request, query)
        entries = self._logs.entries(service)
        lines = clamped(query.lines, DEFAULT_LINES, 1, MAX_LINES)
        shown = (
            self._logs.with_warnings(service, lines) if query.with_warnings else entries[-lines:]
        )
        return LogTail(service, [LogLine.of(e) for e in shown], len(entries) > lines)

    @route("GET", "/api/admin/logs/stream", "/logs/stream", gives=LogLine, gives_type=EVENT_STREAM)
    async def follow(self, request: web.Request, query: LogQuery) -> web.StreamResponse:
        """A service's new log entries, as they come."""
        with self._logs.feeds[_service(request, query)].subscribe() as entries:
            return await self._streams.serve(request, entries, lambda e: StreamEvent(LogLine.of(e)))

    @route("GET", "/api/events", access=Access.PUBLIC, gives_type=EVENT_STREAM)
    async def events(self, request: web.Request, caller: Caller) -> web.StreamResponse:
        """What happens at the station, as named events. Visitors get the public ones."""

        def render(event: Event) -> StreamEvent | None:
            return StreamEvent(event, event.name) if event.public or caller.is_logged_in else None

        with self._events.feed.subscribe() as events:
            return await self._streams.serve(request, events, render)


def _service(request: web.Request, query: LogQuery) -> Service:
    # In the camera contract /logs belongs to the database service, so its clients name none.
    name = query.service or (None if request.path.startswith("/api/") else "duckdb-service")
    for service in SERVICES:
        if service == name:
            return service
    raise Invalid(Message("service must be one of: {services}", services=", ".join(SERVICES)))
