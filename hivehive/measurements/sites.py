"""Positions, which are rounded to about a kilometre to protect the nests, and named sites."""

from typing import Annotated, Any, NamedTuple, Protocol

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, NotFound
from hivehive.core.store import Store
from hivehive.measurements.devices import Devices


class Position(NamedTuple):
    latitude: float
    longitude: float


def rounded_position(latitude: float | None, longitude: float | None) -> Position | None:
    """None for what is no fix: missing, out of range, not a number, or (0, 0)."""
    if latitude is None or longitude is None:
        return None
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
        return None
    position = Position(round(latitude, 2) + 0.0, round(longitude, 2) + 0.0)
    return None if position == (0, 0) else position


class Location(msgspec.Struct):
    """A position in a request or a reply."""

    lat: Annotated[float, Meta(ge=-90, le=90)]
    lng: Annotated[float, Meta(ge=-180, le=180)]


SiteId = Annotated[int, Meta(ge=1, lt=2**31)]


class Placed(Protocol):
    """A device or a hotel."""

    @property
    def site_id(self) -> int | None: ...
    @property
    def latitude(self) -> float | None: ...
    @property
    def longitude(self) -> float | None: ...


class Site(msgspec.Struct, frozen=True):
    id: int
    name: str
    latitude: float | None = None
    longitude: float | None = None


class Sites:
    def __init__(self, store: Store, devices: Devices) -> None:
        self._store = store
        self._devices = devices
        self._sites: dict[int, Site] = {}

    async def open(self) -> None:
        self._sites = {s.id: s for s in await self._store.all(Site, "SELECT * FROM sites")}

    def all(self) -> list[Site]:
        return sorted(self._sites.values(), key=lambda site: site.name.casefold())

    def position_of(self, placed: Placed) -> Position | None:
        """Its own, or else its site's."""
        site = self._sites.get(placed.site_id or 0)
        own = rounded_position(placed.latitude, placed.longitude)
        return own or (rounded_position(site.latitude, site.longitude) if site else None)

    def place_changes(
        self, tx: Tx, site_id: int | UnsetType | None, location: Location | UnsetType | None
    ) -> dict[str, Any]:
        """The fields of a device or hotel that change with its site and location."""
        changes: dict[str, Any] = {}
        if site_id is not UNSET:
            if site_id is not None:
                self.require(tx, site_id)
            changes["site_id"] = site_id
        if location is not UNSET:
            position = location and rounded_position(location.lat, location.lng)
            changes["latitude"], changes["longitude"] = position or (None, None)
        return changes

    def save(self, tx: Tx, site_id: int | None, name: str, position: Position | None) -> Site:
        """Change a site, or add one when there is no id."""
        if site_id is not None:
            self.require(tx, site_id)
        if tx.value("SELECT id FROM sites WHERE name = ?", name) not in (None, site_id):
            raise Conflict("Another site has this name")
        site = Site(site_id or tx.next_id("site_ids"), name, *(position or ()))
        tx.upsert("sites", site)
        tx.after_commit(lambda: self._sites.update({site.id: site}))
        return site

    def remove(self, tx: Tx, site_id: int) -> None:
        """Its devices stay, without a site."""
        self.require(tx, site_id)
        for (device_id,) in tx.rows("SELECT id FROM devices WHERE site_id = ?", site_id):
            self._devices.update(tx, device_id, site_id=None)
        tx.run("DELETE FROM sites WHERE id = ?", site_id)
        tx.after_commit(lambda: self._sites.pop(site_id))

    def require(self, tx: Tx, site_id: int) -> None:
        if not tx.value("SELECT count(*) FROM sites WHERE id = ?", site_id):
            raise NotFound("Site not found")
