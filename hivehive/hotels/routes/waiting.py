from aiohttp import web

from hivehive.core.clock import Clock
from hivehive.core.errors import Forbidden, NotFound, RateLimited
from hivehive.hotels.first_try import FirstTry
from hivehive.hotels.modules import Modules
from hivehive.hotels.pictures import Pictures
from hivehive.hotels.reception import Reception, Sender
from hivehive.hotels.routes.photos import capture_added
from hivehive.hotels.routes.pictures import JPEG
from hivehive.hotels.settings import CameraSettings
from hivehive.hotels.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.waiting import Waiting, WaitingPhotos
from hivehive.hotels.wire import hotels as wire
from hivehive.hotels.wire.photos import CaptureAdded, SizeQuery
from hivehive.measurements.wire import Done
from hivehive.vision.errors import VisionError
from hivehive.web.access import Access, Caller, Role
from hivehive.web.limits import RateLimit
from hivehive.web.routes import RouteGroup, route

_ONE = "/api/waiting-photos/{photo_id}"


class WaitingRoutes(RouteGroup):
    title = "Hotels"

    def __init__(
        self,
        clock: Clock,
        settings: CameraSettings,
        modules: Modules,
        first_try: FirstTry,
        forms: UploadForms,
        pictures: Pictures,
        waiting: WaitingPhotos,
        reception: Reception,
    ) -> None:
        self._modules = modules
        self._first_try = first_try
        self._forms = forms
        self._pictures = pictures
        self._waiting = waiting
        self._reception = reception
        self._visitors = RateLimit(settings.photos_per_hour, 3600, clock)

    @route("GET", "/api/waiting-photos", access=Access.EDITOR)
    async def list_waiting(self) -> wire.WaitingList:
        """The photos that wait to be accepted or discarded."""
        return wire.WaitingList([photo.view() for photo in await self._waiting.all()])

    @route(
        "POST",
        "/api/waiting-photos",
        access=Access.ADDS_PHOTOS,
        status=201,
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.Handover,
        takes_type="multipart/form-data",
    )
    async def hand_over(self, request: web.Request, caller: Caller) -> wire.Received:
        """Learn a photo's hotel, date and holes. It then waits until it is accepted."""
        await self._first_try.check(caller)
        is_editor = caller.role >= Role.EDITOR
        if not is_editor and not self._visitors.hit(None):
            reason = f"More than {self._visitors.limit} photos in an hour"
            raise RateLimited(reason, self._visitors.wait_s(None))
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            named = form.text("module")
            module_id = self._modules.get(named).id if named else None
            sender = Sender("editor" if is_editor else "visitor", module_id)
            return (await self._reception.receive(form, sender))[0]

    @route("GET", f"{_ONE}/image", access=Access.ADDS_PHOTOS, gives_type=JPEG)
    async def image(self, photo_id: str, query: SizeQuery, caller: Caller) -> web.Response:
        """A reduced copy of a waiting photo."""
        path = self._waiting.path((await self._theirs(photo_id, caller)).id)
        try:
            body = await self._pictures.reduced(path, query.width or 640)
        except (VisionError, FileNotFoundError):
            raise NotFound("The photo cannot be read") from None
        headers = {"Cache-Control": "private, max-age=86400"}
        return web.Response(body=body, content_type=JPEG, headers=headers)

    @route("POST", f"{_ONE}/accept", access=Access.ADDS_PHOTOS, status=201)
    async def accept(self, photo_id: str, body: wire.Acceptance, caller: Caller) -> CaptureAdded:
        """Add a waiting photo to a hotel. One without a date of its own needs `takenAt`."""
        photo = await self._theirs(photo_id, caller)
        module_id = self._modules.get(body.module_id).id
        return capture_added(await self._reception.accept(photo, module_id, body.taken_at))

    @route("DELETE", _ONE, access=Access.ADDS_PHOTOS)
    async def discard(self, photo_id: str, caller: Caller) -> Done:
        """Delete a waiting photo."""
        await self._waiting.remove((await self._theirs(photo_id, caller)).id)
        return Done("Photo discarded")

    async def _theirs(self, photo_id: str, caller: Caller) -> Waiting:
        """A visitor knows the ids of their own photos alone."""
        await self._first_try.check(caller)
        photo = await self._waiting.get(photo_id)
        if photo.sender != "visitor" and caller.role < Role.EDITOR:
            raise Forbidden("This needs an editor")
        return photo
