import asyncio
import io

from aiohttp import web

from hivehive.hotels import wire
from hivehive.hotels.clear_photos import ClearPhotos
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.photos.waiting import PhotosByHand
from hivehive.hotels.register import HotelRegister
from hivehive.web.access import Access, Caller, Role
from hivehive.web.routes import RouteGroup, route

SVG = "image/svg+xml"


class HotelRoutes(RouteGroup):
    title = "Hotels"

    def __init__(
        self,
        forms: UploadForms,
        register: HotelRegister,
        clear_photos: ClearPhotos,
        by_hand: PhotosByHand,
    ) -> None:
        self._clear_photos = clear_photos
        self._forms = forms
        self._register = register
        self._by_hand = by_hand

    @route("GET", "/api/hotels", access=Access.PUBLIC)
    async def list_hotels(self, caller: Caller) -> wire.HotelList:
        """Every hotel with its latest photos. The camera contract calls it a module."""
        may_add = caller.role >= Role.EDITOR
        return wire.HotelList(await self._register.views(), may_add)

    @route("POST", "/api/hotels", access=Access.EDITOR, status=201)
    async def add(self, body: wire.NewHotel, caller: Caller) -> wire.HotelView:
        """Add a hotel. All but the station's first need an admin. 409 if the name is in use."""
        self._register.check_may_add(is_admin=caller.is_admin)
        return await self._register.view(await self._register.add(body.name))

    @route("PATCH", "/api/hotels/{module_id}")
    async def change(self, module_id: str, body: wire.HotelChange) -> wire.HotelView:
        """Change a hotel's name, place, reminder or audience. 409 if the name is in use."""
        known = self._register.get(module_id).id
        await self._register.change(known, body)
        return await self._register.view(known)

    @route("GET", "/api/sightings", access=Access.PUBLIC)
    async def last_clear_photos(self) -> wire.HotelSightings:
        """When each hotel was last seen in a photo that is fit to be read."""
        latest = sorted((await self._clear_photos.latest()).items())
        return wire.HotelSightings(
            [wire.HotelSighting(id, last.taken_at, last.is_overdue) for id, last in latest]
        )

    @route(
        "POST",
        "/api/photo-position",
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.Handover,
        takes_type="multipart/form-data",
    )
    async def position(self, request: web.Request) -> wire.PhotoPosition:
        """Where a photo was taken, rounded to about a kilometre. Nothing is stored."""
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            return wire.PhotoPosition(await self._by_hand.position_of(form))

    @route("GET", "/api/qr-code", gives_type=SVG)
    async def qr_code(self, query: wire.QrQuery) -> web.Response:
        """A QR code of an address, for the sign on a hotel."""
        return web.Response(body=await asyncio.to_thread(_qr_svg, query.text), content_type=SVG)


def _qr_svg(text: str) -> bytes:
    import segno

    file = io.BytesIO()
    segno.make_qr(text, error="m").save(file, kind="svg", omitsize=True, light="white")
    return file.getvalue()
