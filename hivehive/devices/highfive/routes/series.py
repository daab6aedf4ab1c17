from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import msgspec

from hivehive.core.clock import Clock, iso_bare
from hivehive.core.errors import Invalid
from hivehive.core.folder import MEGABYTE
from hivehive.core.store import Store
from hivehive.devices.highfive.wire import series as wire
from hivehive.hotels import names
from hivehive.hotels.captures import uploads_per_bucket
from hivehive.hotels.modules import Modules
from hivehive.hotels.wire.common import MAX_BATCH
from hivehive.measurements.buckets import Buckets
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.web.access import Access
from hivehive.web.body import invalid_field
from hivehive.web.routes import RouteGroup, route


class SeriesRoutes(RouteGroup):
    title = "A camera's series"

    def __init__(
        self, store: Store, clock: Clock, modules: Modules, measurements: Measurements
    ) -> None:
        self._store = store
        self._clock = clock
        self._modules = modules
        self._measurements = measurements

    @route("GET", "/api/modules/{module_id}/activity", access=Access.PUBLIC)
    async def activity(self, module_id: str, query: wire.WindowQuery) -> wire.Activity:
        """Photos received in each hour or day."""
        return wire.Activity(*msgspec.structs.astuple(await self.activity_rows(module_id, query)))

    @route(
        "GET",
        "/modules/{module_id}/activity_timeseries",
        access=Access.PUBLIC,
        service="duckdb-service",
    )
    async def activity_rows(self, module_id: str, query: wire.WindowQuery) -> wire.ActivityRows:
        """Photos received in each hour or day, in snake_case."""
        window, known = self._window(query), self._modules.get(module_id).id
        counts = await self._store.read(lambda db: uploads_per_bucket(db, known, window))
        buckets = [wire.ActivityBucket(iso_bare(start), count) for start, count in counts]
        return wire.ActivityRows(known, query.interval, *_bounds(window), buckets)

    @route("GET", "/api/modules/{module_id}/measurements", access=Access.PUBLIC)
    async def metric(self, module_id: str, query: wire.MetricQuery) -> wire.MetricSeries:
        """A metric's mean in each hour or day; null where nothing was measured."""
        rows = await self.metric_rows(module_id, query)
        buckets = [wire.ValueBucket(b.timestamp, b.value, b.sample_count) for b in rows.buckets]
        return wire.MetricSeries(
            rows.module_id, rows.metric, rows.interval, rows.start, rows.end, buckets
        )

    @route(
        "GET", "/modules/{module_id}/measurements", access=Access.PUBLIC, service="duckdb-service"
    )
    async def metric_rows(self, module_id: str, query: wire.MetricQuery) -> wire.MetricRows:
        """A metric's mean in each hour or day, in snake_case."""
        window, known = self._window(query), self._modules.get(module_id).id
        summaries = await self._measurements.summarise(known, query.metric, window)
        rows = [
            wire.ValueRow(iso_bare(start), summary.mean, summary.count)
            for start, summary in zip(window.starts(), summaries, strict=True)
        ]
        return wire.MetricRows(known, query.metric, query.interval, *_bounds(window), rows)

    @route(
        "POST",
        "/api/modules/{module_id}/measurements",
        max_body=MEGABYTE,
        takes=wire.SentMeasurements,
    )
    async def add_to_module(self, module_id: str, body: dict[str, Any]) -> wire.Inserted:
        """Store one measurement of this module, or up to 1000: all of them or none."""
        wanted = names.module_id(module_id)
        return await self._add(body, lambda _: wanted)

    @route(
        "POST",
        "/measurements",
        max_body=MEGABYTE,
        takes=wire.SentMeasurements,
        service="duckdb-service",
    )
    async def add(self, body: dict[str, Any]) -> wire.Inserted:
        """Store one measurement, or up to 1000, each for its `module_mac`."""
        return await self._add(body, lambda mac: names.module_id(str(mac), "invalid module_mac"))

    async def _add(self, body: dict[str, Any], module_of: Callable[[Any], str]) -> wire.Inserted:
        items = body.get("measurements", [body])
        if not isinstance(items, list) or not 0 < len(items) <= MAX_BATCH:
            raise Invalid(f"measurements must be a list of 1 to {MAX_BATCH} items")
        rows = []
        for index, item in enumerate(items):
            try:
                rows.append(_measurement(item, module_of))
            except Invalid as error:
                raise Invalid(error.message, index=index) from None
        await self._measurements.record(rows)
        return wire.Inserted(len(rows))

    def _window(self, query: wire.WindowQuery) -> Buckets:
        return Buckets.last_days(self._clock.now(), query.interval, query.days)


def _bounds(window: Buckets) -> tuple[str, str]:
    return iso_bare(window.start), iso_bare(window.end)


def _measurement(item: object, module_of: Callable[[Any], str]) -> Measurement:
    try:
        sent = msgspec.convert(item, wire.SentMeasurement)
        moment = datetime.fromisoformat(sent.ts)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except msgspec.ValidationError as error:
        raise invalid_field(error) from None
    except (ValueError, OverflowError):
        raise Invalid("ts must be a time like 2026-05-20T12:00:00Z") from None
    return Measurement(module_of(sent.module_mac), moment, sent.metric, sent.value, sent.source)
