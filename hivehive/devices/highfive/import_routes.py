"""The station's side of importing a HighFive server. Each route adds only what is missing."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Annotated, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta

from hivehive.core.db import Row, Tx
from hivehive.core.errors import Conflict, Invalid
from hivehive.core.services import Core
from hivehive.devices.highfive.cameras import Camera, Cameras, clean_payload
from hivehive.devices.highfive.heartbeats import (
    CameraHeartbeat,
    Heartbeats,
)
from hivehive.hotels import names
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.import_routes import ImportedPhoto
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.devices import MAX_NAME_CHARS
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import Measurement
from hivehive.measurements.sites import rounded_position
from hivehive.weather.history import ARCHIVE_SOURCE, LIVE_SOURCE
from hivehive.web.routes import RouteGroup, route

PATH = "/api/import/highfive"
_MAX_BODY_BYTES = 8 * 1024 * 1024

T = TypeVar("T", CameraHeartbeat, Measurement)
_Moment = Annotated[datetime, Meta(tz=True)]


class OldModule(msgspec.Struct):
    id: str
    name: str | None = None
    display_name: str | None = None
    email: str | None = None
    lat: float | None = None
    lng: float | None = None
    first_online: _Moment | None = None
    updated_at: _Moment | None = None
    last_seen_at: _Moment | None = None
    battery_level: Annotated[int, Meta(ge=-(2**31), lt=2**31)] | None = None


class OldModules(msgspec.Struct, rename="camel"):
    modules: list[OldModule]
    keep_battery: bool = False


class OldPhotoQuery(msgspec.Struct, rename="camel"):
    module_id: str
    filename: str
    received_at: _Moment


class OldPhotoForm(msgspec.Struct):
    """`logs` is the telemetry that the camera sent with it."""

    image: bytes
    logs: str | None = None


class Added(msgspec.Struct):
    added: int
    notes: list[str] = []


class HighFiveImportRoutes(RouteGroup):
    title = "Importing from HighFive"

    def __init__(
        self, core: Core, fleet: Fleet, hotels: Hotels, cameras: Cameras, heartbeats: Heartbeats
    ) -> None:
        self._core, self._store = core, core.store
        self._cameras = cameras
        self._fleet = fleet
        self._hotels = hotels
        self._heartbeats = heartbeats

    @route("POST", f"{PATH}/modules", max_body=_MAX_BODY_BYTES)
    async def modules(self, body: OldModules) -> Added:
        """Add these modules, or fill in what the station does not know of them."""
        modules, notes = self._hotels.register, []
        added = sum(not modules.find(key) for key in {present_id(old.id) for old in body.modules})
        merge = partial(
            merge_module,
            hotels=modules,
            cameras=self._cameras,
            keep_battery=body.keep_battery,
        )
        for old in body.modules:
            if taken := await self._store.write(partial(merge, old=old)):
                notes.append(f"Another module is called {taken!r}; rename {old.id}.")
        return Added(added, notes)

    @route(
        "POST",
        f"{PATH}/photos",
        max_body=MAX_UPLOAD_BYTES,
        takes=OldPhotoForm,
        takes_type="multipart/form-data",
    )
    async def photo(self, request: web.Request, query: OldPhotoQuery) -> ImportedPhoto:
        """Add a photo that a camera once sent to HighFive. It is read later."""
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        async with self._hotels.forms.blank() as form:
            await self._hotels.forms.fill(form, request)
            logs = form.fields.get("logs")
            telemetry = None if logs is None else clean_payload(logs)
            incoming = IncomingPhoto(
                names.module_id(query.module_id),
                query.filename,
                query.received_at,
                by_camera=True,
                store_with=partial(self._cameras.note_photo, telemetry=telemetry),
            )
            capture, is_new = await self._hotels.intake.take(incoming, form.size_bytes, form.image)
        return ImportedPhoto(is_new, capture.taken_at, capture.dated_by)

    @route("POST", f"{PATH}/heartbeats", max_body=_MAX_BODY_BYTES)
    async def heartbeats(self, body: list[CameraHeartbeat]) -> Added:
        """Add earlier heartbeats of known modules."""
        known = "(SELECT * EXCLUDE (id) FROM heartbeats)"
        return await self._add("heartbeats", known, body, _same_heartbeat)

    @route("POST", f"{PATH}/measurements", max_body=_MAX_BODY_BYTES)
    async def measurements(self, body: list[Measurement]) -> Added:
        """Add earlier measurements of known modules."""
        known = self._fleet.measurements.relation()
        return await self._add("measurements", known, body, _same_measurement)

    @route("POST", f"{PATH}/finish", status=204)
    async def finish(self) -> None:
        """Work out again when each camera was last heard from, and how it is doing."""
        await self._cameras.open()
        await self._heartbeats.open()

    async def _add(self, table: str, known: str, rows: list[T], key: Callable[[T], Row]) -> Added:
        """Insert the rows whose `key` is not that of one of the `known` ones."""
        device_ids, times = {row.device_id for row in rows}, [row.ts for row in rows]
        if not all(map(self._hotels.register.find, device_ids)) or not all(t.tzinfo for t in times):
            raise Invalid("Each row needs a known module, and a time with its zone")

        def add(tx: Tx) -> int:
            sql = f"SELECT * FROM {known} WHERE ts BETWEEN ? AND ? AND device_id IN ?"
            span = min(times), max(times), list(device_ids)
            there = set(map(key, tx.all(type(rows[0]), sql, *span)))
            distinct = {key(row): row for row in rows}
            new = [row for identity, row in distinct.items() if identity not in there]
            tx.insert_many(table, new)
            return len(new)

        return Added(await self._store.write(add) if rows else 0)


def present_id(old: str) -> str:
    """Early firmware wrote its MAC address as a decimal number, or made a name up."""
    if re.fullmatch(r"[0-9]{13,15}", old) and int(old) < 2**48:
        return f"{int(old):012x}"
    with suppress(Invalid):
        return names.module_id(old)
    # HighFive used this name as an id, so importing again must give the same one.
    return "02" + hashlib.sha256(old.casefold().encode()).hexdigest()[:10]


def merge_module(
    tx: Tx, hotels: HotelRegister, cameras: Cameras, old: OldModule, *, keep_battery: bool
) -> str | None:
    """Fill in only what the station does not know. Gives a name that another module holds."""
    module_id = present_id(old.id)
    hotel = cameras.ensure(tx, module_id, old.first_online)
    if old.name and hotel.name == names.default_module_name(module_id):
        cameras.name_hotel(tx, hotel, old.name)
    if old.first_online and old.first_online < hotel.registered_at:
        hotels.update(tx, module_id, registered_at=old.first_online)
    if position := rounded_position(old.lat, old.lng):
        hotels.locate(tx, module_id, position)
    battery = old.battery_level if keep_battery else None
    announced_at = old.last_seen_at or old.updated_at
    cameras.fill_in(tx, Camera(module_id, announced_at, old.email or None, battery))
    if old.display_name and not hotel.display_name:
        try:
            hotels.set_display_name(tx, module_id, old.display_name[:MAX_NAME_CHARS])
        except Conflict:
            return old.display_name
    return None


def _same_heartbeat(beat: CameraHeartbeat) -> Row:
    return beat.device_id, beat.ts, beat.uptime_ms, beat.boot_count


def _same_measurement(row: Measurement) -> Row:
    """An hour's weather counts once, whether it came live or from the archive: rain is summed."""
    source = LIVE_SOURCE if row.source == ARCHIVE_SOURCE else row.source
    return row.device_id, row.ts, row.metric, source
