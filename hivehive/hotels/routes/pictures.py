import asyncio
import zlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.hotels.captures import Capture, find_capture, get_capture
from hivehive.hotels.nests.views.contract import SnipRow, find_snip
from hivehive.hotels.nests.views.exposure import shows_only_a_hole
from hivehive.hotels.photos import Photos
from hivehive.hotels.pictures import Pictures
from hivehive.hotels.wire.photos import SizeQuery
from hivehive.vision.errors import VisionError
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

JPEG = "image/jpeg"
# Not for ever: the name of a deleted photo is free again, and a hole can be moved.
_HEADERS = {"Content-Type": JPEG, "Cache-Control": "private, max-age=86400"}


class PictureRoutes(RouteGroup):
    title = "Photos"

    def __init__(self, store: Store, photos: Photos, pictures: Pictures) -> None:
        self._store = store
        self._photos = photos
        self._pictures = pictures

    @route("GET", "/api/images/{filename}", access=Access.PHOTO, gives_type=JPEG)
    @route(
        "GET", "/images/{filename}", access=Access.PHOTO, gives_type=JPEG, service="image-service"
    )
    async def photo(
        self, request: web.Request, filename: str, query: SizeQuery
    ) -> web.StreamResponse:
        """A photo, whole or reduced."""
        capture = await self._store.read(lambda db: get_capture(db, filename))
        path = await self._file_of(capture)
        if (side := query.width) is None or capture.damaged:
            return web.FileResponse(path, headers=_HEADERS)
        return await _made(request, capture, side, lambda: self._pictures.reduced(path, side))

    @route("GET", "/api/snips/{filename}", access=Access.PUBLIC, gives_type=JPEG)
    @route(
        "GET", "/snips/{filename}", access=Access.PUBLIC, gives_type=JPEG, service="image-service"
    )
    async def snip(self, request: web.Request, filename: str, caller: Caller) -> web.Response:
        """One hole, cropped from its photo. A crop that shows more is as private as the photo."""

        def find(db: Db) -> tuple[SnipRow, Capture]:
            if (
                (snip := find_snip(db, filename))
                and (capture := find_capture(db, snip.filename))
                and (caller.sees_photos or shows_only_a_hole(db, snip, capture.id))
            ):
                return snip, capture
            raise NotFound("Snip not found")

        snip, capture = await self._store.read(find)
        path = await self._file_of(capture)
        return await _made(
            request, capture, snip.bbox, lambda: self._pictures.snip(path, snip.bbox)
        )

    async def _file_of(self, capture: Capture) -> Path:
        path = self._photos.path(capture.module_id, capture.filename)
        if not await asyncio.to_thread(path.is_file):
            raise NotFound("The photo is no longer stored")
        return path


async def _made(
    request: web.Request, source: Capture, recipe: object, make: Callable[[], Awaitable[bytes]]
) -> web.Response:
    """Nothing is decoded for a browser that has the picture already."""
    tag = f"{source.id}-{zlib.crc32(repr((source.digest, recipe)).encode()):x}"
    headers = _HEADERS | {"ETag": f'"{tag}"'}
    if any(known.value == tag for known in request.if_none_match or ()):
        return web.Response(status=304, headers=headers)
    try:
        return web.Response(body=await make(), headers=headers)
    except (VisionError, FileNotFoundError):
        raise NotFound("The photo cannot be read") from None
