import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, time
from itertools import chain

import msgspec
from aiohttp import web

from hivehive.core.clock import http_date, iso_bare, iso_millis
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.listing import ModuleListing
from hivehive.hotels import names
from hivehive.hotels.history import contract
from hivehive.hotels.register import HotelRegister
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import Content, LongJson

MAX_PROGRESS_LIMIT = 100_000


class NestContractRoutes(RouteGroup):
    title = "Nests in the camera contract"

    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        listing: ModuleListing,
        long_json: LongJson,
    ) -> None:
        self._core = core
        self._store = core.store
        self._register = register
        self._listing = listing
        self._long_json = long_json

    @route("GET", "/api/modules/{module_id}", access=Access.PUBLIC, gives=wire.ModuleDetail)
    async def module(
        self, request: web.Request, module_id: str, caller: Caller
    ) -> web.StreamResponse:
        """One module, with its nests and their daily progress."""
        hotel = self._register.get(module_id)
        view = await self._listing.view(hotel, for_admin=caller.is_admin)
        fields = msgspec.to_builtins(view)
        return await self._long_json.send(
            request, "nests", lambda db: (fields, _nests_with_progress(db, hotel.id))
        )

    @route("GET", "/api/modules/{module_id}/snips", access=Access.PUBLIC)
    async def snips(self, module_id: str) -> wire.Snips:
        """Every hole of a module's latest photo."""
        return wire.Snips([_snip(snip) for snip in await self._latest(module_id)])

    @route("GET", "/detections", access=Access.PUBLIC, service="duckdb-service")
    async def detections(self, query: wire.ModuleQuery) -> wire.Detections:
        """Every hole of a module's latest photo, in snake_case."""
        return wire.Detections([_detection(snip) for snip in await self._latest(query.module_id)])

    @route("GET", "/api/modules/{module_id}/snips/history", access=Access.PUBLIC, gives=wire.Snips)
    async def snip_history(self, request: web.Request, module_id: str) -> web.StreamResponse:
        """Every hole of every photo, oldest first."""
        return await self._long_json.send(request, "snips", _history(module_id, _snip))

    @route(
        "GET",
        "/detections/history",
        access=Access.PUBLIC,
        service="duckdb-service",
        gives=wire.Detections,
    )
    async def detection_history(
        self, request: web.Request, query: wire.ModuleQuery
    ) -> web.StreamResponse:
        """Every hole of every photo, in snake_case."""
        history = _history(query.module_id, _detection)
        return await self._long_json.send(request, "detections", history)

    @route("POST", "/record_detections", service="duckdb-service")
    async def record_detections(self, body: wire.SentDetections) -> wire.DetectionsRecorded:
        """Store another detector's holes for a photo. An unusable one is skipped."""
        module_id, now = names.module_id(body.module_id), self._core.clock.now()
        usable = list(filter(None, map(_reported, body.detections)))

        def record(tx: Tx) -> None:
            self._register.ensure(tx, module_id)
            contract.report_detections(tx, module_id, body.filename, now, usable)

        await self._store.write(record)
        return wire.DetectionsRecorded("Detections recorded", len(usable))

    @route("GET", "/nests", access=Access.PUBLIC, service="duckdb-service")
    async def nests(self) -> wire.Nests:
        """The nests of every module."""
        rows = await self._store.read(contract.nests)
        return wire.Nests(
            [wire.Nest(n.nest_id, n.module_id, n.bee_type, n.nest_index) for n in rows]
        )

    @route(
        "GET", "/progress", access=Access.PUBLIC, service="duckdb-service", gives=wire.ProgressRows
    )
    async def progress(self, request: web.Request, query: wire.ProgressQuery) -> web.StreamResponse:
        """Daily progress, each nest's in the order of its days."""
        module_id = names.module_id(query.module_id) if query.module_id else None

        def read(db: Db) -> Content:
            batches: Iterable[Sequence[contract.Progress]]
            batches = contract.progress(db, module_id, query.since, query.until)
            if query.limit:
                limit, rows = min(query.limit, MAX_PROGRESS_LIMIT), chain.from_iterable(batches)
                newest = heapq.nlargest(limit, rows, key=lambda row: row.date)
                batches = contract.in_batches(newest[::-1])
            return {}, (_days(batch, http_date) for batch in batches)

        return await self._long_json.send(request, "progress", read)

    @route(
        "GET", "/modules/{module_id}/progress_count", access=Access.PUBLIC, service="duckdb-service"
    )
    async def progress_count(self, module_id: str) -> wire.Count:
        """How many rows of daily progress a module has."""
        wanted = names.module_id(module_id)
        count = await self._store.read(lambda db: sum(map(len, contract.progress(db, wanted))))
        return wire.Count(count)

    @route("POST", "/add_progress_for_module", service="duckdb-service")
    async def add_progress(self, body: wire.SentProgress) -> wire.Success:
        """Store another classifier's verdicts for today. Missing nests are made."""
        module_id = self._register.get(body.module_id or body.modul_id or "").id
        if unknown := body.classification.keys() - names.BEE_TYPE_OF.keys():
            known = ", ".join(names.UPLOAD_KEYS.values())
            raise Invalid(
                Message(
                    "Unknown bee type {type!r}; use one of {known}",
                    type=min(unknown)[:40],
                    known=known,
                )
            )
        shares = {
            (names.BEE_TYPE_OF[key], index): share
            for key, holes in body.classification.items()
            for index, share in holes.items()
        }
        today = self._core.clock.now().astimezone(self._core.zone).date()
        await self._store.write(lambda tx: contract.report_progress(tx, module_id, today, shares))
        return wire.Success()

    async def _latest(self, module_id: str) -> list[contract.SnipRow]:
        wanted = names.module_id(module_id)
        return await self._store.read(lambda db: contract.latest_snips(db, wanted))


def _history(
    module_id: str, shape: Callable[[contract.SnipRow], object]
) -> Callable[[Db], Content]:
    wanted = names.module_id(module_id)
    return lambda db: ({}, (list(map(shape, b)) for b in contract.snip_history(db, wanted)))


def _nests_with_progress(db: Db, module_id: str) -> Iterator[list[wire.NestWithProgress]]:
    nests = {nest.nest_id: nest for nest in contract.nests(db, module_id)}

    def view(nest: contract.NestRow, days: list[contract.Progress]) -> wire.NestWithProgress:
        return wire.NestWithProgress(
            nest.nest_id, module_id, nest.bee_type, nest.nest_index, _days(days, iso_millis)
        )

    for days in filter(None, contract.progress(db, module_id)):
        if nest := nests.pop(days[0].nest_id, None):
            yield [view(nest, days)]
    yield [view(nest, []) for nest in nests.values()]


def _days(
    rows: Sequence[contract.Progress], spell: Callable[[datetime], str]
) -> list[wire.DailyProgress]:
    return [
        wire.DailyProgress(
            row.progress_id,
            row.nest_id,
            spell(datetime.combine(row.date, time(), UTC)),
            row.empty,
            row.sealed,
            row.hatched,
        )
        for row in rows
    ]


def _snip(snip: contract.SnipRow) -> wire.Snip:
    return wire.Snip(
        snip.bee_type,
        snip.nest_index,
        snip.state,
        snip.confidence,
        snip.snip_filename,
        snip.bbox,
        snip.filename,
        iso_bare(snip.detected_at, " "),
    )


def _detection(snip: contract.SnipRow) -> wire.Detection:
    return wire.Detection(
        snip.module_id,
        snip.filename,
        snip.bee_type,
        snip.nest_index,
        snip.bbox,
        snip.state,
        snip.confidence,
        snip.snip_filename,
        iso_bare(snip.detected_at, " "),
    )


def _reported(item: object) -> contract.ReportedDetection | None:
    try:
        sent = msgspec.convert(item, wire.SentDetection)
        bee_type = names.BEE_TYPE_OF[sent.bee_type]
    except (msgspec.ValidationError, KeyError):
        return None
    return contract.ReportedDetection(
        bee_type, sent.nest_index, sent.state, sent.confidence, sent.snip_filename, sent.bbox
    )
