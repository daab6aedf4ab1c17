import asyncio
import zlib
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from aiohttp import web
from msgspec import UNSET

from hivehive.core.clock import iso_bare
from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.hotels import names
from hivehive.hotels.bin.bin import Bin
from hivehive.hotels.edits import AuthorView, Signature, author_of, author_views
from hivehive.hotels.history.contract import SnipRow, boxes_of, find_snip
from hivehive.hotels.photos import captures, wire
from hivehive.hotels.photos.captures import Capture, find_capture, get_capture
from hivehive.hotels.photos.dating import date_by_owner
from hivehive.hotels.photos.intake import UploadResult, Uploads
from hivehive.hotels.photos.pictures import REDUCED_SIDES, Pictures
from hivehive.hotels.photos.store import IncomingPhoto, Photos
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.photos.visibility import (
    is_public,
    login_needed,
    private_among,
    public_holes,
    shows_only_a_hole,
)
from hivehive.hotels.photos.waiting import PhotosByHand, Sender, WaitingPhotos
from hivehive.hotels.photos.wire import CaptureAdded, SizeQuery
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.wire import Acceptance, Handover, Received, WaitingList
from hivehive.measurements.wire import Done
from hivehive.vision.errors import VisionError
from hivehive.web.access import Access, Caller, Role
from hivehive.web.body import clamped
from hivehive.web.routes import RouteGroup, route
from hivehive.web.settings import AccessSettings
from hivehive.web.streams import Content, LongJson

MAX_PAGE = 500
FIRST_HOTEL = "My bee hotel"
_FIRST, _LAST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


class PhotoRoutes(RouteGroup):
    title = "Photos"

    def __init__(
        self,
        core: Core,
        access: AccessSettings,
        register: HotelRegister,
        photos: Photos,
        bin: Bin,
        forms: UploadForms,
        uploads: Uploads,
        long_json: LongJson,
    ) -> None:
        self._core = core
        self._access = access
        self._register = register
        self._photos = photos
        self._bin = bin
        self._forms = forms
        self._uploads = uploads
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
    async def list_captures(
        self, module_id: str, query: wire.CaptureQuery, caller: Caller
    ) -> wire.CaptureList:
        """A module's photos by when they were taken, from `start` up to `end`."""
        known = self._register.get(module_id).id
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
        author = author_of(caller) if caller.role >= Role.EDITOR else None
        own = [capture.id for capture in page if author and capture.added_by == author]
        ids = [capture.id for capture in page]
        private = await self._core.store.read(lambda db: private_among(db, self._access, ids))
        return wire.CaptureList(await self._views(page, caller), total, own, private)

    @route(
        "POST",
        "/api/captures",
        access=Access.EDITOR,
        status=201,
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.OwnerUpload,
        takes_type="multipart/form-data",
    )
    async def add_capture(self, request: web.Request, caller: Caller) -> wire.CaptureAdded:
        """Add a photo taken by hand. Any hotel but the first can be made only by an admin."""
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            now, told = self._core.clock.now(), form.text("takenAt")
            known, name = form.text("module"), form.text("name") or FIRST_HOTEL
            incoming = IncomingPhoto(
                self._register.get(known).id if known else self._register.id_for(name),
                form.filename or "",
                now,
                module_name=name,
                taken=date_by_owner(told, self._core.zone, now) if told else None,
                added_by=author_of(caller),
            )
            if not self._register.find(incoming.module_id):
                self._register.check_may_add(is_admin=caller.is_admin)
            receipt = await self._uploads.receive(incoming, form)
        return capture_added(receipt)

    @route("PATCH", "/api/images/{filename}")
    async def redate(
        self, filename: str, body: wire.DateChange, caller: Caller
    ) -> wire.CaptureView:
        """Correct when a photo was taken. Its nests' history follows."""
        taken = date_by_owner(body.taken_at, self._core.zone, self._core.clock.now())
        capture = await self._photos.dates.redate(
            filename, taken, Signature.of(caller, self._core.clock)
        )
        return (await self._views([capture], caller))[0]

    @route("DELETE", "/api/images/{filename}")
    @route("DELETE", "/images/{filename}", service="image-service")
    @route("DELETE", "/image_uploads/{filename}", service="duckdb-service")
    async def delete(self, filename: str, caller: Caller) -> Done:
        """Move a photo to the bin, with its telemetry, its snips and its corrections."""
        await self._bin.delete_photo(filename, Signature.of(caller, self._core.clock))
        return Done("Image deleted")

    async def _views(self, page: list[Capture], caller: Caller) -> list[wire.CaptureView]:
        analysed = await self._core.store.read(lambda db: captures.analysed_among(db, page))
        added_by = [capture.added_by for capture in page]
        authors = await self._core.store.read(lambda db: author_views(db, added_by, caller))
        views = [_view(c, c.id in analysed, authors.get(c.added_by or "")) for c in page]
        if caller.role >= Role.EDITOR:
            for view, capture in zip(views, page, strict=True):
                view.sent_name = capture.sent_name or UNSET
        return views


def capture_added(receipt: UploadResult) -> wire.CaptureAdded:
    view = _view(receipt.capture, receipt.capture.damaged or receipt.classification is not None)
    return wire.CaptureAdded(view, receipt.is_new, receipt.classification, receipt.waits_for_answer)


def _bounded(moment: datetime) -> datetime:
    return max(_FIRST, min(moment if moment.tzinfo else moment.replace(tzinfo=UTC), _LAST))


def _view(capture: Capture, analysed: bool, added_by: AuthorView | None = None) -> wire.CaptureView:
    fields = set(wire.CaptureView.__struct_fields__) - {"analysed", "added_by", "sent_name"}
    return wire.CaptureView(
        **{name: getattr(capture, name) for name in fields},
        analysed=analysed,
        added_by=added_by or UNSET,
    )


JPEG = "image/jpeg"


class PictureRoutes(RouteGroup):
    title = "Photos"

    def __init__(
        self, store: Store, access: AccessSettings, photos: Photos, pictures: Pictures
    ) -> None:
        self._store = store
        self._access = access
        self._photos = photos
        self._pictures = pictures

    @route("GET", "/api/images/{filename}", access=Access.PUBLIC, gives_type=JPEG)
    @route(
        "GET", "/images/{filename}", access=Access.PUBLIC, gives_type=JPEG, service="image-service"
    )
    async def photo(
        self, request: web.Request, filename: str, query: SizeQuery, caller: Caller
    ) -> web.StreamResponse:
        """A photo, whole or reduced. One that is not public needs a login."""
        capture, is_open = await self._find(filename)
        if not (is_open or caller.is_logged_in):
            raise login_needed()
        path, headers = await self._file_of(capture), self._headers(request, is_open)
        if (side := query.width) is None or capture.damaged:
            return web.FileResponse(path, headers=headers)
        return await _made(
            request, headers, capture, side, partial(self._pictures.reduced, path, side)
        )

    @route("GET", "/api/images/{filename}/public", access=Access.PUBLIC, gives_type=JPEG)
    async def public_copy(
        self, request: web.Request, filename: str, query: SizeQuery
    ) -> web.Response:
        """A reduced photo for visitors. One that is not public shows only its holes."""
        capture, is_open = await self._find(filename)
        holes = None if is_open else await self._store.read(lambda db: public_holes(db, capture.id))
        path, side = await self._file_of(capture), query.width or REDUCED_SIDES[-1]
        make = partial(
            self._pictures.reduced, path, side, None if holes is None else holes.values()
        )
        return await _made(request, self._headers(request, is_open), capture, (side, holes), make)

    @route("GET", "/api/snips/{filename}", access=Access.PUBLIC, gives_type=JPEG)
    @route(
        "GET", "/snips/{filename}", access=Access.PUBLIC, gives_type=JPEG, service="image-service"
    )
    async def snip(self, request: web.Request, filename: str, caller: Caller) -> web.Response:
        """One hole, cropped from its photo. A crop that shows more is as private as the photo."""

        def find(db: Db) -> tuple[SnipRow, Capture, bool]:
            if (snip := find_snip(db, filename)) and (photo := find_capture(db, snip.filename)):
                is_open = is_public(db, self._access, photo.id) or shows_only_a_hole(
                    db, snip, photo.id
                )
                if is_open or caller.is_logged_in:
                    return snip, photo, is_open
            raise NotFound("Snip not found")

        snip, capture, is_open = await self._store.read(find)
        make = partial(self._pictures.snip, await self._file_of(capture), snip.bbox)
        return await _made(request, self._headers(request, is_open), capture, snip.bbox, make)

    @route("GET", "/api/images/{filename}/crops", access=Access.PUBLIC, gives_type=JPEG)
    async def crops(
        self, request: web.Request, filename: str, query: wire.CropsQuery, caller: Caller
    ) -> web.Response:
        """Many holes of a photo in one picture: squares of 160 pixels, twelve to a row.

        A tile is grey if the photo does not show that hole, or if its snip is private.
        """
        numbers = [int(number) for number in query.nests.split(",")]
        capture, is_open = await self._find(filename)
        holes_of = boxes_of if is_open or caller.is_logged_in else public_holes
        holes = await self._store.read(lambda db: holes_of(db, capture.id))
        boxes = [holes.get(number) for number in numbers]
        make = partial(self._pictures.sheet, await self._file_of(capture), boxes)
        return await _made(request, self._headers(request, is_open), capture, boxes, make)

    async def _find(self, filename: str) -> tuple[Capture, bool]:
        """The photo, and whether it is public."""

        def find(db: Db) -> tuple[Capture, bool]:
            capture = get_capture(db, filename)
            return capture, is_public(db, self._access, capture.id)

        return await self._store.read(find)

    async def _file_of(self, capture: Capture) -> Path:
        path = self._photos.path(capture.module_id, capture.filename)
        if not await asyncio.to_thread(path.is_file):
            raise NotFound("The photo is no longer stored")
        return path

    def _headers(self, request: web.Request, is_open: bool) -> dict[str, str]:
        """A browser may show a public picture of the present edition unasked. For any other it
        must ask each time, so that logging out hides a private one."""
        is_current = request.query.get("edition") == self._pictures.edition
        keeping = "max-age=86400" if is_open and is_current else "no-cache"
        return {"Content-Type": JPEG, "Cache-Control": f"private, {keeping}"}


async def _made(
    request: web.Request,
    headers: dict[str, str],
    source: Capture,
    recipe: object,
    make: Callable[[], Awaitable[bytes]],
) -> web.Response:
    """Nothing is decoded for a browser that has the picture already."""
    tag = f"{source.id}-{zlib.crc32(repr((source.digest, recipe)).encode()):x}"
    headers = headers | {"ETag": f'"{tag}"'}
    if any(known.value == tag for known in request.if_none_match or ()):
        return web.Response(status=304, headers=headers)
    try:
        return web.Response(body=await make(), headers=headers)
    except (VisionError, FileNotFoundError):
        raise NotFound("The photo cannot be read") from None


_ONE = "/api/waiting-photos/{photo_id}"


class WaitingRoutes(RouteGroup):
    title = "Hotels"

    def __init__(
        self,
        register: HotelRegister,
        forms: UploadForms,
        pictures: Pictures,
        waiting: WaitingPhotos,
        by_hand: PhotosByHand,
    ) -> None:
        self._register = register
        self._forms = forms
        self._pictures = pictures
        self._waiting = waiting
        self._by_hand = by_hand

    @route("GET", "/api/waiting-photos", access=Access.EDITOR)
    async def list_waiting(self) -> WaitingList:
        """The photos that wait to be accepted or discarded."""
        return WaitingList(await self._waiting.views())

    @route(
        "POST",
        "/api/waiting-photos",
        access=Access.EDITOR,
        status=201,
        max_body=MAX_UPLOAD_BYTES,
        takes=Handover,
        takes_type="multipart/form-data",
    )
    async def hand_over(self, request: web.Request, caller: Caller) -> Received:
        """Learn a photo's hotel, date and holes. It then waits until it is accepted."""
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            named = form.text("module")
            module_id = self._register.get(named).id if named else None
            sender = Sender("editor", author_of(caller), module_id)
            return (await self._by_hand.receive(form, sender))[0]

    @route("GET", f"{_ONE}/image", access=Access.EDITOR, gives_type=JPEG)
    async def image(self, photo_id: str, query: SizeQuery) -> web.Response:
        """A reduced copy of a waiting photo."""
        path = self._waiting.path((await self._waiting.get(photo_id)).id)
        try:
            body = await self._pictures.reduced(path, query.width or 640)
        except (VisionError, FileNotFoundError):
            raise NotFound("The photo cannot be read") from None
        return web.Response(body=body, content_type=JPEG)

    @route("POST", f"{_ONE}/accept", access=Access.EDITOR, status=201)
    async def accept(self, photo_id: str, body: Acceptance) -> CaptureAdded:
        """Add a waiting photo to a hotel. One without a date of its own needs `takenAt`."""
        with self._by_hand.answering(photo_id):
            photo = await self._waiting.get(photo_id)
            module_id = self._register.get(body.module_id).id
            return capture_added(await self._by_hand.accept(photo, module_id, body.taken_at))

    @route("DELETE", _ONE, access=Access.EDITOR)
    async def discard(self, photo_id: str) -> Done:
        """Delete a waiting photo."""
        with self._by_hand.answering(photo_id):
            await self._waiting.remove((await self._waiting.get(photo_id)).id)
        return Done("Photo discarded")
