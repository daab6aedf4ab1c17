"""Links with which people who have no account hand in photos of one hotel."""

import secrets

import msgspec
from aiohttp import web

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, NotFound, RateLimited
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels import wire
from hivehive.hotels.edits import link_author
from hivehive.hotels.names import one_line
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.photos.waiting import PhotosByHand, Sender
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.wire import PhotoLink
from hivehive.measurements.wire import Done
from hivehive.web.access import Access, Peer
from hivehive.web.limits import RateLimit
from hivehive.web.routes import RouteGroup, route

MAX_LINKS_PER_HOTEL = 20


class Links:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock

    async def of(self, module_id: str) -> list[PhotoLink]:
        sql = "SELECT * FROM photo_links WHERE module_id = ? ORDER BY id"
        return await self._store.all(PhotoLink, sql, module_id)

    async def get(self, token: str) -> PhotoLink:
        # Hashed first, so that the time which the comparison takes tells nothing.
        sql = "SELECT * FROM photo_links WHERE sha256(token) = sha256(?)"
        if link := await self._store.one(PhotoLink, sql, token):
            return link
        raise NotFound("This link is not valid, or was revoked")

    async def make(self, module_id: str, label: str) -> PhotoLink:
        token, now = secrets.token_urlsafe(16), self._clock.now()

        def make(tx: Tx) -> PhotoLink:
            held = tx.value("SELECT count(*) FROM photo_links WHERE module_id = ?", module_id)
            if held >= MAX_LINKS_PER_HOTEL:
                raise Conflict(
                    Message(
                        "A hotel has at most {limit} links; revoke one", limit=MAX_LINKS_PER_HOTEL
                    )
                )
            link = PhotoLink(tx.next_id("photo_link_ids"), module_id, one_line(label), token, now)
            tx.insert("photo_links", link)
            return link

        return await self._store.write(make)

    async def revoke(self, module_id: str, link_id: int) -> None:
        """Photos that came by it keep waiting."""
        sql = "DELETE FROM photo_links WHERE module_id = ? AND id = ?"
        if not await self._store.run(sql, module_id, link_id):
            raise NotFound("Link not found")


# For each link and address. That is two for each pupil of a class that shares one address.
PHOTOS_PER_HOUR = 60
# Junk and copies use up none of those, but they cost time too.
TRIES_PER_HOUR = 600

_LINKS = "/api/hotels/{module_id}/links"


class LinkRoutes(RouteGroup):
    title = "Hotels"

    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        forms: UploadForms,
        links: Links,
        by_hand: PhotosByHand,
    ) -> None:
        self._counters = core.counters
        self._register = register
        self._forms = forms
        self._links = links
        self._by_hand = by_hand
        self._hourly = RateLimit(PHOTOS_PER_HOUR, 3600, core.clock)
        self._tries = RateLimit(TRIES_PER_HOUR, 3600, core.clock)

    @route("GET", _LINKS)
    async def list_links(self, module_id: str) -> wire.LinkList:
        """The links with which people without an account hand in photos of this hotel."""
        return wire.LinkList(await self._links.of(self._register.get(module_id).id))

    @route("POST", _LINKS, status=201)
    async def make(self, module_id: str, body: wire.NewPhotoLink) -> wire.PhotoLink:
        """Make a link. Its page is `/#/give/TOKEN`."""
        return await self._links.make(self._register.get(module_id).id, body.label)

    @route("DELETE", f"{_LINKS}/{{link_id}}")
    async def revoke(self, module_id: str, link_id: int) -> Done:
        """Revoke a link. Photos that came by it keep waiting."""
        if not 0 < link_id < 2**31:
            raise NotFound("Link not found")
        await self._links.revoke(self._register.get(module_id).id, link_id)
        return Done("Link revoked")

    @route("GET", "/api/photo-link", access=Access.OPEN)
    async def invitation(self, query: wire.TokenQuery) -> wire.Invitation:
        """The hotel that a link is for. 404 without a valid token."""
        hotel = self._register.get((await self._links.get(query.token)).module_id)
        return wire.Invitation(hotel.label)

    @route(
        "POST",
        "/api/photo-link/photos",
        access=Access.OPEN,
        status=202,
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.Handover,
        takes_type="multipart/form-data",
    )
    async def hand_in(
        self, request: web.Request, query: wire.TokenQuery, peer: Peer
    ) -> wire.Thanks:
        """Hand in a photo by a link. It waits until an editor accepts it."""
        link = await self._links.get(query.token)
        key, is_new = (link.id, peer.address), False
        for limit in (self._tries, self._hourly):
            if not limit.hit(key):
                self._counters.add("photos_refused")
                reason = Message("More than {limit} photos in an hour", limit=limit.limit)
                raise RateLimited(reason, limit.wait_s(key))
        try:
            async with self._forms.blank() as form:
                await self._forms.fill(form, request)
                author = link_author(link.label)
                sender = Sender("link", author, link.module_id, link.id, link.label, peer.address)
                received, is_new = await self._by_hand.receive(form, sender)
        finally:
            if not is_new:
                self._hourly.take_back(key)
        return wire.Thanks(is_new, _own(received.photo.findings) if received.photo else None)


def _own(found: wire.PhotoFindings) -> wire.OwnFindings:
    """A hole's `look` is left out, as it tells of the hotel's other photos."""
    holes = [msgspec.structs.replace(hole, look=None) for hole in found.holes]
    return wire.OwnFindings(found.width, found.height, found.flaw, holes)
