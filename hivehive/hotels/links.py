"""Links with which people who have no account hand in photos of one hotel."""

import secrets

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, NotFound
from hivehive.core.store import Store
from hivehive.hotels.names import one_line
from hivehive.hotels.wire.hotels import PhotoLink
from hivehive.measurements.devices import Device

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
                raise Conflict(f"A hotel has at most {MAX_LINKS_PER_HOTEL} links; revoke one")
            link = PhotoLink(tx.next_id("photo_link_ids"), module_id, one_line(label), token, now)
            tx.insert("photo_links", link)
            return link

        return await self._store.write(make)

    async def revoke(self, module_id: str, link_id: int) -> None:
        """Photos that came by it keep waiting."""
        sql = "DELETE FROM photo_links WHERE module_id = ? AND id = ?"
        if not await self._store.run(sql, module_id, link_id):
            raise NotFound("Link not found")

    def forget(self, tx: Tx, hotel: Device) -> None:
        tx.run("DELETE FROM photo_links WHERE module_id = ?", hotel.id)
