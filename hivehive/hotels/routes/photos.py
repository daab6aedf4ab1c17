from datetime import UTC, datetime

from aiohttp import web

from hivehive.core.clock import iso_bare
from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.hotels import captures, names
from hivehive.hotels.captures import Capture
from hivehive.hotels.dating import date_by_owner
from hivehive.hotels.first_try import FirstTry
from hivehive.hotels.intake import Intake
from hivehive.hotels.modules import Modules
from hivehive.hotels.photos import Arrival, Photos
from hivehive.hotels.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.uploads import UploadResult, Uploads
from hivehive.hotels.wire import photos as wire
from hivehive.measurements.wire import Done
from hivehive.web.access import Access, Caller, Role
from hivehive.web.body import clamped
from hivehive.web.long_json import Content, LongJson
from hivehive.web.routes import RouteGroup, route

MAX_PAGE = 500
FIRST_HOTEL = "My bee hotel"
_FIRST, _LAST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


class PhotoRoutes(RouteGroup):
    title = "Photos"

    def __init__(
        self,
        core: Core,
        modules: Modules,
        photos: Photos,
        intake: Intake,
        forms: UploadForms,
        uploads: Uploads,
        first_try: FirstTry,
        long_json: LongJson,
    ) -> None:
        self._core = core
        self._modules = modules
        self._photos = photos
        self._intake = intake
        self._forms = forms
        self._uploads = uploads
        self._first_try = first_try
        self._long_json = long_json

    @route("GET", "/api/images", access=Access.PUBLIC, gives=wire.Images)
    @route("GET", "/images", access=Access.PUBLIC, gives=wire.Images, service="image-service")
    @route(
        "GET", "/image_uploads", access=Access.PUBLIC, gives=wire.Images, service="duckdb-service"
    )
    async def list_images(self, request: web.Request, query: wire.ImageQuery) -> web.StreamResponse:
        """Photos by their arrival, newest first."""
        module_id = names.module_id(query.module_id) if query.module_id else None
        limit = None if query.limit is None else clamped(query.limit, MAX_PAGE, 1, MAX_PAGE)
        offset = clamped(query.offset, 0, 0, 2**31)

        def read(db: Db) -> Content:
            total = captures.count_uploads(db, module_id)
            return {"total": total}, (
                [wire.Image(module, name, iso_bare(at, " ")) for module, name, at in batch]
                for batch in captures.newest_uploads(db, module_id, limit, offset)
            )

        return await self._long_json.send(request, "images", read)

    @route("GET", "/api/modules/{module_id}/captures", access=Access.PUBLIC)
    async def list_captures(self, module_id: str, query: wire.CaptureQuery) -> wire.CaptureList:
        """A module's photos by when they were taken, from `start` up to `end`."""
        known = self._modules.get(module_id).id
        taken = _bounded(query.start or _FIRST), _bounded(query.end or _LAST)
        page, total = await self._core.store.read(
            lambda db: captures.captures_by_time(
                db,
                known,
                taken,
                newest_first=query.order == "newest",
                limit=query.limit,
                offset=query.offset,
            )
        )
        return wire.CaptureList([_view(capture) for capture in page], total)

    @route(
        "POST",
        "/api/captures",
        access=Access.ADDS_PHOTOS,
        status=201,
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.OwnerUpload,
        takes_type="multipart/form-data",
    )
    async def add_capture(self, request: web.Request, caller: Caller) -> wire.CaptureAdded:
        """Add a photo taken by hand. It needs an editor, unless it is of the only hotel here."""
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            now, told = self._core.clock.now(), form.text("takenAt")
            known, name = form.text("module"), form.text("name") or FIRST_HOTEL
            arrival = Arrival(
                self._modules.get(known).id if known else self._modules.id_for(name),
                form.filename or "",
                now,
                module_name=name,
                taken=date_by_owner(told, self._core.zone, now) if told else None,
            )
            await self._first_try.check_arrival(arrival, caller)
            receipt = await self._uploads.receive(arrival, form, throttle=caller.role < Role.EDITOR)
        return capture_added(receipt)

    @route("PATCH", "/api/images/{filename}")
    async def redate(self, filename: str, body: wire.DateChange) -> wire.CaptureView:
        """Correct when a photo was taken. Its nests' history follows."""
        taken = date_by_owner(body.taken_at, self._core.zone, self._core.clock.now())
        return _view(await self._photos.redate(filename, taken))

    @route("DELETE", "/api/images/{filename}")
    @route("DELETE", "/images/{filename}", service="image-service")
    @route("DELETE", "/image_uploads/{filename}", service="duckdb-service")
    async def delete(self, filename: str) -> Done:
        """Delete a photo with its telemetry and its snips."""
        await self._photos.remove(filename)
        return Done("Image deleted")

    @route("POST", "/record_image", service="duckdb-service")
    async def record(self, body: wire.ImageRecord) -> Done:
        """List a photo whose file another program keeps."""
        if not body.module_id or not body.filename:
            raise Invalid("module_id and filename required")
        module_id, now = names.module_id(body.module_id), self._core.clock.now()
        await self._intake.take_name(Arrival(module_id, body.filename, now, by_camera=True))
        self._modules.seen(module_id)
        return Done("Image recorded")


def capture_added(receipt: UploadResult) -> wire.CaptureAdded:
    return wire.CaptureAdded(_view(receipt.capture), receipt.is_new, receipt.classification)


def _bounded(moment: datetime) -> datetime:
    return max(_FIRST, min(moment if moment.tzinfo else moment.replace(tzinfo=UTC), _LAST))


def _view(capture: Capture) -> wire.CaptureView:
    fields = {name: getattr(capture, name) for name in wire.CaptureView.__struct_fields__}
    return wire.CaptureView(**fields)
