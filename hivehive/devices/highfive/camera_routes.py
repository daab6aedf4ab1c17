from contextlib import suppress
from functools import partial
from typing import Any

import msgspec
from aiohttp import web

from hivehive.core.errors import (
    DriveGone,
    HiveError,
    Invalid,
    RateLimited,
    StorageFull,
    Unavailable,
)
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.cameras import Cameras, Registration, clean_payload
from hivehive.devices.highfive.heartbeats import CameraHeartbeat, HeartbeatReport, Heartbeats
from hivehive.hotels import names
from hivehive.hotels.photos.dating import date_by_owner
from hivehive.hotels.photos.intake import UploadResult, Uploads
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForm, UploadForms
from hivehive.hotels.wire import Ok
from hivehive.measurements.sites import Position, rounded_position
from hivehive.web.access import Access, Caller, Peer
from hivehive.web.body import decode_form, decode_json
from hivehive.web.routes import DEVICE_ID, RouteGroup, json_response, route

MAX_REPORT_BYTES = 16 * 1024
_REASONS: dict[type[HiveError], Message] = {
    StorageFull: Message("the disk is nearly full"),
    DriveGone: Message("the drive is missing or failing"),
}


class DeviceRoutes(RouteGroup):
    title = "What a camera sends"

    def __init__(
        self,
        core: Core,
        cameras: Cameras,
        heartbeats: Heartbeats,
        forms: UploadForms,
        uploads: Uploads,
    ) -> None:
        self._core = core
        self._cameras = cameras
        self._heartbeats = heartbeats
        self._forms = forms
        self._uploads = uploads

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
        name = await self._cameras.register(new, overrule=caller.is_admin)
        self._cameras.seen(new.id, address=peer.address)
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
    async def heartbeat(self, request: web.Request, body: bytes, peer: Peer) -> Ok:
        """Store a camera's hourly vital signs."""
        form = _json_as_form(body) if body.startswith(b"{") else decode_form(body)
        module_id = request[DEVICE_ID] = _sender(form.get("mac") or form.get("esp_id"))
        beat = CameraHeartbeat.parse(module_id, self._core.clock.now(), form)
        await self._heartbeats.record(HeartbeatReport(beat, _late_fix(form), peer.address))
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
                incoming = self._arrival(form, caller)
                receipt = await self._uploads.receive(incoming, form, throttle=not caller.is_admin)
                reply = _stored(receipt, _battery(form))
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

    def _arrival(self, form: UploadForm, caller: Caller) -> IncomingPhoto:
        now, logs = self._core.clock.now(), form.fields.get("logs")
        told = form.text("takenAt") if caller.is_admin else ""
        return IncomingPhoto(
            _sender(form.text("mac")),
            form.filename or "",
            now,
            by_camera=True,
            store_with=partial(
                self._cameras.note_photo,
                battery_level=_battery(form) or None,
                telemetry=clean_payload(logs) if logs else None,
            ),
            taken=date_by_owner(told, self._core.zone, now) if told else None,
        )

    async def _not_stored(self, form: UploadForm, error: HiveError, peer: Peer) -> wire.Uploaded:
        """With a 200 all the same: five failures in a row would make the camera restart."""
        module_id = _sender(form.text("mac"))
        reason = _REASONS.get(type(error), error.message)
        if not self._cameras.find(module_id):
            with suppress(StorageFull, Unavailable):
                await self._cameras.register(Registration(module_id), overrule=False)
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
