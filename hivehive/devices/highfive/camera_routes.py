from contextlib import suppress
from typing import Any

import msgspec
from aiohttp import web

from hivehive.core.errors import (
    DriveGone,
    HiveError,
    Invalid,
    RateLimited,
    StorageFull,
)
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.arrivals import Arrivals, SentPhoto
from hivehive.devices.highfive.cameras import Cameras, Registration, clean_payload
from hivehive.devices.highfive.heartbeats import CameraHeartbeat, HeartbeatReport
from hivehive.hotels import names
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.dating import date_by_owner
from hivehive.hotels.photos.intake import UploadResult
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForm
from hivehive.hotels.wire import Ok
from hivehive.measurements.sites import Position, rounded_position
from hivehive.measurements.waiting import NO_ROOM
from hivehive.web.access import Access, Caller, Peer
from hivehive.web.body import decode_form, decode_json
from hivehive.web.limits import RateLimit
from hivehive.web.routes import DEVICE_ID, RouteGroup, json_response, route

MAX_REPORT_BYTES = 16 * 1024
_REASONS: dict[type[HiveError], Message] = {
    StorageFull: Message("the disk is nearly full"),
    DriveGone: Message("the drive is missing or failing"),
}


class DeviceRoutes(RouteGroup):
    title = "What a camera sends"

    def __init__(self, core: Core, hotels: Hotels, cameras: Cameras, arrivals: Arrivals) -> None:
        self._core = core
        self._forms, self._uploads = hotels.forms, hotels.uploads
        self._cameras = cameras
        self._arrivals = arrivals
        self._hourly = RateLimit(hotels.settings.photos_per_hour, 3600, core.clock)

    def render_error(self, error: HiveError) -> web.Response:
        if problems := error.details.get("problems"):
            return _closing(json_response({"error": problems}, error.status))
        return _closing(super().render_error(error))

    @route(
        "POST",
        "/new_module",
        access=Access.TRUSTED,
        service="duckdb-service",
        max_body=MAX_REPORT_BYTES,
        takes=wire.NewModule,
    )
    async def register(
        self, request: web.Request, body: bytes, caller: Caller, peer: Peer
    ) -> wire.Registered:
        """Register a camera. A location or email that is set stays, unless an admin sends this."""
        new = _registration(request, body)
        name = await self._arrivals.register(new, peer.address, is_admin=caller.is_admin)
        return wire.Registered(new.id, name)

    @route(
        "POST",
        "/heartbeat",
        access=Access.TRUSTED,
        service="duckdb-service",
        max_body=MAX_REPORT_BYTES,
        takes=wire.HeartbeatForm,
        takes_type="application/x-www-form-urlencoded",
    )
    async def heartbeat(self, request: web.Request, body: bytes, caller: Caller, peer: Peer) -> Ok:
        """Store a camera's hourly vital signs."""
        form = _json_as_form(body) if body.startswith(b"{") else decode_form(body)
        module_id = request[DEVICE_ID] = _sender(form.get("mac") or form.get("esp_id"))
        beat = CameraHeartbeat.parse(module_id, self._core.clock.now(), form)
        report = HeartbeatReport(beat, _late_fix(form), peer.address)
        await self._arrivals.heartbeat(report, is_admin=caller.is_admin)
        return Ok()

    @route(
        "POST",
        "/upload",
        access=Access.TRUSTED,
        service="image-service",
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.CameraUpload,
        takes_type="multipart/form-data",
        gives=wire.Uploaded,
    )
    async def upload(self, request: web.Request, caller: Caller, peer: Peer) -> web.Response:
        """Store a camera's photo and classify its holes."""
        async with self._forms.blank() as form:
            try:
                await self._read_upload(form, request)
                reply = await self._receive(form, caller, peer)
            except (RateLimited, StorageFull) as error:
                if caller.is_admin or DEVICE_ID not in request:
                    raise
                reply = await self._not_stored(form, error, peer)
        self._cameras.seen(reply.mac, address=peer.address)
        return _closing(json_response(reply))

    async def _read_upload(self, form: UploadForm, request: web.Request) -> None:
        try:
            await self._forms.fill(form, request)
        finally:
            with suppress(Invalid):
                request[DEVICE_ID] = _sender(form.text("mac"))

    async def _receive(self, form: UploadForm, caller: Caller, peer: Peer) -> wire.Uploaded:
        camera_id, battery = _sender(form.text("mac")), _battery(form)
        told, logs = form.text("takenAt") if caller.is_admin else "", form.fields.get("logs")
        sent = SentPhoto(
            form.filename or "",
            battery or None,
            clean_payload(logs) if logs else None,
            date_by_owner(told, self._core.zone, self._core.clock.now()) if told else None,
        )
        must_wait = await self._arrivals.must_wait(camera_id, is_admin=caller.is_admin)
        # Anyone can send a camera's id, so what others send under it must not count against it.
        sender = camera_id, peer.address
        if not caller.is_admin and not self._hourly.hit(sender):
            reason = Message("More than {limit} photos in an hour", limit=self._hourly.limit)
            raise RateLimited(reason, self._hourly.wait_s(sender))
        if not must_wait:
            return _stored(await self._arrivals.store_photo(camera_id, sent, form), battery)
        if name := await self._arrivals.keep_photo(camera_id, sent, form, peer.address):
            said = f"Image {name} uploaded successfully"
            return wire.Uploaded(said, camera_id, battery, True, name, damaged=False)
        return wire.Uploaded(f"Image not stored: {NO_ROOM.lower()}", camera_id, battery, False)

    async def _not_stored(self, form: UploadForm, error: HiveError, peer: Peer) -> wire.Uploaded:
        """With a 200 all the same: five failures in a row would make the camera restart."""
        module_id = _sender(form.text("mac"))
        reason = _REASONS.get(type(error), error.message)
        await self._arrivals.add_without_photo(module_id)
        self._uploads.note_refusal(module_id, reason, peer.address)
        said = f"Image not stored: {reason.lower()}"
        return wire.Uploaded(said, module_id, _battery(form), stored=False)


def _closing(response: web.Response) -> web.Response:
    """The firmware reads an upload's reply until the socket closes, or for five seconds."""
    response.force_close()
    return response


def _sender(mac: str | None) -> str:
    if not mac:
        raise Invalid("missing mac")
    return names.module_id(mac, Message("invalid mac format"))


def _registration(request: web.Request, body: bytes) -> Registration:
    try:
        sent: wire.NewModule = decode_json(body, wire.NewModule, strict=False)
        module_id = names.module_id(
            sent.esp_id, Message("esp_id must be a MAC address of 12 hex digits")
        )
    except Invalid as error:
        place = error.details.get("field", None if error.code else "esp_id")
        kind = "missing" if error.code == "MISSING_FIELD" else "value_error"
        problem = wire.FieldProblem(error.message, kind, [str(place)] if place else [])
        raise Invalid(error.message, problems=[problem]) from None
    request[DEVICE_ID] = module_id
    return Registration(
        module_id,
        name=(sent.module_name or "").strip() or None,
        position=rounded_position(sent.latitude, sent.longitude),
        email=(sent.email or "").strip() or None,
        battery_level=sent.battery_level or None,
    )


def _json_as_form(body: bytes) -> dict[str, str]:
    sent: dict[str, Any] = decode_json(body, dict[str, Any])
    return {name: str(value) for name, value in sent.items() if value is not None}


def _late_fix(form: dict[str, str]) -> Position | None:
    if "accuracy" in form:
        with suppress(KeyError, ValueError):
            if float(form["accuracy"]) > 0:
                return rounded_position(float(form["latitude"]), float(form["longitude"]))
    return None


def _battery(form: UploadForm) -> int | None:
    if not (text := form.text("battery")):
        return None
    with suppress(ValueError):
        if 0 <= int(text) <= 100:
            return int(text)
    raise Invalid("battery must be an int in [0, 100]")


def _stored(receipt: UploadResult, battery: int | None) -> wire.Uploaded:
    capture, classification = receipt.capture, receipt.classification
    if capture.damaged:
        classification = {}
    return wire.Uploaded(
        f"Image {capture.filename} uploaded successfully",
        capture.module_id,
        battery,
        stored=True,
        filename=capture.filename,
        damaged=capture.damaged,
        classification=msgspec.UNSET if classification is None else classification,
    )
