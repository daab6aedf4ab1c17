"""The bin's routes. They are here because a hotel returns with cameras of several kinds."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from aiohttp import web
from msgspec import Meta

from hivehive.core.clock import Clock
from hivehive.core.errors import NotFound
from hivehive.devices.cameras.feature import CameraSources
from hivehive.devices.highfive.feature import HighFive
from hivehive.hotels.bin.entries import KEPT_FOR, Entry
from hivehive.hotels.edits import Author, Signature, author_of
from hivehive.hotels.feature import Hotels
from hivehive.measurements.wire import Done
from hivehive.vision.errors import VisionError
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

PREVIEW_SIDE = 320


class BinQuery(msgspec.Struct):
    limit: Annotated[int, Meta(ge=0, le=500)] = 50
    offset: Annotated[int, Meta(ge=0, lt=2**31)] = 0


class BinEntry(msgspec.Struct, rename="camel"):
    """`name` is a hotel's name or a photo's file name. Only a photo has `takenAt`."""

    id: int
    kind: Literal["photo", "hotel"]
    module_id: str
    name: str
    taken_at: datetime | None
    photos: int
    size_bytes: int
    deleted_at: datetime
    kept_until: datetime


class BinPage(msgspec.Struct):
    entries: list[BinEntry]
    total: int


class PhotoToDelete(msgspec.Struct, forbid_unknown_fields=True):
    filename: str


class Binned(msgspec.Struct):
    """The id of the bin's new entry."""

    id: int


class BinRoutes(RouteGroup):
    title = "Bin"

    def __init__(
        self, clock: Clock, hotels: Hotels, highfive: HighFive, sources: CameraSources
    ) -> None:
        self._clock = clock
        self._hotels = hotels
        self._highfive = highfive
        self._sources = sources

    @route("GET", "/api/bin", access=Access.EDITOR)
    async def list_entries(self, query: BinQuery, caller: Caller) -> BinPage:
        """What was deleted in the last 30 days. An editor sees only what they deleted."""
        entries, total = await self._hotels.bin.page(_only(caller), query.limit, query.offset)
        return BinPage([_view(entry) for entry in entries], total)

    @route("POST", "/api/bin", access=Access.EDITOR, status=201)
    async def delete_photo(self, body: PhotoToDelete, caller: Caller) -> Binned:
        """Move a photo to the bin. An editor may do so with one that they added."""
        by = Signature.of(caller, self._clock)
        return Binned(await self._hotels.bin.delete_photo(body.filename, by, _only(caller)))

    @route("GET", "/api/bin/{entry_id}/image", access=Access.EDITOR, gives_type="image/jpeg")
    async def image(self, entry_id: int, caller: Caller) -> web.Response:
        """A small copy of a deleted photo, or of a deleted hotel's latest."""
        hotels = self._hotels
        path = await hotels.bin.cover(entry_id, _only(caller))
        try:
            body = await hotels.pictures.reduced(path, PREVIEW_SIDE)
        except (VisionError, FileNotFoundError):
            raise NotFound("The photo cannot be read") from None
        return web.Response(body=body, content_type="image/jpeg")

    @route("POST", "/api/bin/{entry_id}/restore", access=Access.EDITOR)
    async def restore(self, entry_id: int, caller: Caller) -> BinEntry:
        """Bring it back. If its name was taken meanwhile, the reply has the new one."""
        by = Signature.of(caller, self._clock)
        entry = await self._hotels.bin.restore(entry_id, by, _only(caller))
        if entry.kind == "hotel":
            await self._highfive.open()
            await self._sources.reload()
        await self._hotels.photos.trash.fetch_from_bin(entry.hotel_id)
        return _view(entry)

    @route("DELETE", "/api/bin/{entry_id}")
    async def purge(self, entry_id: int, caller: Caller) -> Done:
        """Remove it for good, with its files."""
        await self._hotels.bin.purge(entry_id, Signature.of(caller, self._clock))
        return Done("Removed for good")

    @route("DELETE", "/api/bin")
    async def empty(self, caller: Caller) -> Done:
        """Remove all that is in the bin for good."""
        await self._hotels.bin.purge(None, Signature.of(caller, self._clock))
        return Done("Removed for good")


def _only(caller: Caller) -> Author | None:
    return None if caller.is_admin else author_of(caller)


def _view(entry: Entry) -> BinEntry:
    assert entry.kind != "part" and entry.kind != "reading"
    assert entry.name is not None and entry.deleted_at is not None
    return BinEntry(
        *(entry.id, entry.kind, entry.hotel_id, entry.name, entry.taken_at),
        *(entry.photos, entry.size_bytes, entry.deleted_at, entry.deleted_at + KEPT_FOR),
    )
