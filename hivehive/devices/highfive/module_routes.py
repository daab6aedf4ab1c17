from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import msgspec

from hivehive.core.clock import Clock, iso_bare
from hivehive.core.db import Tx
from hivehive.core.errors import Invalid
from hivehive.core.folder import MEGABYTE
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.cameras import Cameras, newest_telemetry
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.devices.highfive.listing import ModuleListing
from hivehive.hotels import names
from hivehive.hotels.edits import Signature
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.captures import uploads_per_bucket
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.wire import MAX_BATCH, LimitQuery, Ok
from hivehive.measurements.measurements import Buckets, Measurement, Measurements
from hivehive.measurements.wire import Done
from hivehive.web.access import Access, Caller
from hivehive.web.body import clamped, decode_json, invalid_field
from hivehive.web.routes import RouteGroup, route


class ModuleRoutes(RouteGroup):
    title = "Camera modules"

    def __init__(
        self,
        core: Core,
        hotels: Hotels,
        cameras: Cameras,
        listing: ModuleListing,
        heartbeats: Heartbeats,
    ) -> None:
        self._store, self._clock = core.store, core.clock
        self._hotels, self._register = hotels, hotels.register
        self._cameras = cameras
        self._listing = listing
        self._heartbeats = heartbeats

    @route("GET", "/api/modules", access=Access.PUBLIC)
    async def list_modules(self, caller: Caller) -> list[wire.Module]:
        """Every module, as it is at this moment."""
        return [
            await self._listing.view(one, for_admin=caller.is_admin) for one in self._register.all()
        ]

    @route("GET", "/modules", access=Access.PUBLIC, service="duckdb-service")
    async def module_rows(self, caller: Caller) -> wire.ModuleRows:
        """Every module, as a plain row."""
        modules = self._register.all()
        return wire.ModuleRows(
            [await self._listing.row(m, for_admin=caller.is_admin) for m in modules]
        )

    @route("PATCH", "/api/modules/{module_id}/name")
    @route("PATCH", "/modules/{module_id}/display_name", service="duckdb-service")
    async def rename(self, module_id: str, body: wire.Rename) -> wire.Renamed:
        """Set the owner's name for a module; null or blank clears it. 409 if it is taken."""
        known = self._known(module_id)
        name = await self._store.write(
            lambda tx: self._register.set_display_name(tx, known, body.display_name)
        )
        return wire.Renamed(known, name)

    @route("DELETE", "/api/modules/{module_id}")
    @route("DELETE", "/modules/{module_id}", service="duckdb-service")
    async def delete(self, module_id: str, caller: Caller) -> Done:
        """Move a module to the bin, with its photos, nests, heartbeats and measurements."""
        known = self._known(module_id)
        await self._hotels.bin.delete_hotel(known, Signature.of(caller, self._clock))
        return Done(f"Module {known} deleted")

    @route("DELETE", "/api/modules/{module_id}/camera")
    async def remove_camera(self, module_id: str) -> Done:
        """Forget a hotel's HighFive camera, with its heartbeats and telemetry. The hotel stays."""
        await self._cameras.remove(self._known(module_id))
        return Done("Device deleted")

    @route("POST", "/record_image", service="duckdb-service")
    async def record_image(self, body: wire.ImageRecord) -> Done:
        """List a photo whose file another program keeps."""
        if not body.module_id or not body.filename:
            raise Invalid("module_id and filename required")
        module_id, now = names.module_id(body.module_id), self._clock.now()
        await self._hotels.intake.take_name(
            IncomingPhoto(module_id, body.filename, now, True, store_with=self._cameras.note_photo)
        )
        self._cameras.seen(module_id)
        return Done("Image recorded")

    @route(
        "POST", "/modules/{module_id}/heartbeat", service="duckdb-service", takes=wire.BatteryReport
    )
    async def count_photo(self, module_id: str, body: bytes) -> Ok:
        """Set a module's battery level, and add one to its `image_count`."""
        try:
            report: wire.BatteryReport = decode_json(body, wire.BatteryReport)
        except Invalid:
            raise Invalid("battery must be an int in [0, 100]") from None
        known = self._known(module_id)

        def count(tx: Tx) -> None:
            self._register.count_photo(tx, known)
            self._cameras.note_battery(tx, known, report.battery)

        await self._store.write(count)
        return Ok()

    @route("GET", "/api/modules/{module_id}/logs")
    @route("GET", "/modules/{module_id}/logs", service="image-service")
    async def telemetry(self, module_id: str, query: LimitQuery) -> list[wire.TelemetryEntry]:
        """The telemetry that came with a module's photos, newest first: 10, or up to 100."""
        wanted, limit = names.module_id(module_id), clamped(query.limit, 10, 1, 100)
        rows = await self._store.read(lambda db: newest_telemetry(db, wanted, limit))
        return [
            wire.TelemetryEntry(
                wanted, iso_bare(row.received_at), row.image, msgspec.json.decode(row.payload)
            )
            for row in rows
        ]

    @route("GET", "/heartbeats_summary", access=Access.PUBLIC, service="duckdb-service")
    async def heartbeat_summary(self) -> wire.HeartbeatSummary:
        """The newest heartbeat of each module."""
        beats = filter(None, (self._heartbeats.latest(one.id) for one in self._register.all()))
        return wire.HeartbeatSummary(
            {
                b.device_id: wire.LastHeartbeat(*b.reported(), last_seen=iso_bare(b.ts))
                for b in beats
            }
        )

    @route("GET", "/heartbeats/{module_id}", service="duckdb-service")
    async def heartbeat_history(self, module_id: str, query: LimitQuery) -> wire.HeartbeatRows:
        """A module's heartbeats, newest first: 50, or up to 500."""
        beats = await self._heartbeats.history(names.module_id(module_id), _page_size(query))
        rows = [wire.HeartbeatRow(*b.reported(), received_at=iso_bare(b.ts)) for b in beats]
        return wire.HeartbeatRows(rows)

    @route("GET", "/api/modules/{module_id}/heartbeat-gaps")
    async def gaps(self, module_id: str, query: LimitQuery) -> wire.Gaps[wire.Gap]:
        """Silences of over 90 minutes between two heartbeats, newest first: 50, or up to 500."""
        return wire.Gaps([wire.Gap(*gap) for gap in await self._gaps(module_id, query)])

    @route("GET", "/heartbeats/{module_id}/gaps", service="duckdb-service")
    async def gap_rows(self, module_id: str, query: LimitQuery) -> wire.Gaps[wire.GapRow]:
        """Silences between two heartbeats, in snake_case."""
        return wire.Gaps([wire.GapRow(*gap) for gap in await self._gaps(module_id, query)])

    async def _gaps(self, module_id: str, query: LimitQuery) -> list[tuple[str, str, int]]:
        gaps = await self._heartbeats.gaps(names.module_id(module_id), _page_size(query))
        return [(iso_bare(a), iso_bare(b), int((b - a).total_seconds())) for a, b in gaps]

    def _known(self, module_id: str) -> str:
        return self._register.get(module_id).id


def _page_size(query: LimitQuery) -> int:
    return clamped(query.limit, 50, 1, 500)


class SeriesRoutes(RouteGroup):
    title = "A camera's series"

    def __init__(
        self, store: Store, clock: Clock, register: HotelRegister, measurements: Measurements
    ) -> None:
        self._store = store
        self._clock = clock
        self._register = register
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
        window, known = self._window(query), self._register.get(module_id).id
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
        window, known = self._window(query), self._register.get(module_id).id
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
        return await self._add(
            body, lambda mac: names.module_id(str(mac), Message("invalid module_mac"))
        )

    async def _add(self, body: dict[str, Any], module_of: Callable[[Any], str]) -> wire.Inserted:
        items = body.get("measurements", [body])
        if not isinstance(items, list) or not 0 < len(items) <= MAX_BATCH:
            raise Invalid(
                Message("measurements must be a list of 1 to {limit} items", limit=MAX_BATCH)
            )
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
