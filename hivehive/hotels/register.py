"""The hotels, each with an id, a name and a place. Memory changes only after a commit.

A hotel is no device. Its cameras, if it has any, are devices that carry its id as `hotel_id`.
A name is a label that can pass to another hotel, so only the id is ever stored or derived from.
"""

import re
import secrets
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
from msgspec import UNSET

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Forbidden, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels import names, wire
from hivehive.hotels.events import HotelChanged, HotelRemoved
from hivehive.hotels.photos.dating import EARLIEST
from hivehive.measurements.devices import (
    CLOCK_SET_BACK,
    MAX_NAME_CHARS,
    Device,
    display_name_of,
    id_in_use,
)
from hivehive.measurements.feature import Fleet
from hivehive.measurements.sites import Location, Position

MAX_HOTELS = 2000
LAST_NAME_SUFFIX = 99
MAX_RESERVED_IDS = 100
# The ids that the station gives begin so. No manufacturer's MAC address does.
OWN_ID_PREFIX = "02"

_LATEST_PHOTOS = """
    WITH photos AS (
        SELECT module_id, count(*) AS photos, max(taken_at) FILTER (taken_at <= $1) AS last_at
        FROM captures GROUP BY 1),
    good AS (
        SELECT module_id, arg_max(filename, taken_at) AS filename, max(taken_at) AS good_at
        FROM analyses WHERE quality = 'good' AND layout_id IS NOT NULL
            AND capture_id IN (SELECT id FROM captures WHERE file = 'stored')
        GROUP BY 1)
    SELECT module_id, photos, last_at, filename, good_at
    FROM photos LEFT JOIN good USING (module_id)"""


class Hotel(msgspec.Struct, frozen=True):
    """`name` is what it was added as, or what its HighFive camera calls it.

    `display_name` is the owner's later choice. `image_count` counts deleted photos too.
    """

    id: str
    name: str
    registered_at: datetime
    display_name: str | None = None
    site_id: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    remind_after_days: int | None = None
    image_count: int = 0
    public_photos: bool | None = None

    @property
    def label(self) -> str:
        return self.display_name or self.name


class HotelRegister:
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self._store, self._clock = core.store, core.clock
        self._devices, self._sites = fleet.devices, fleet.sites
        self._hotels: dict[str, Hotel] = {}
        # For each new name, the id that its hotel gets once a first photo has been accepted.
        self._reserved_ids: dict[str, str] = {}

    async def open(self) -> None:
        self._hotels = {h.id: h for h in await self._store.all(Hotel, "SELECT * FROM hotels")}

    def all(self) -> list[Hotel]:
        """Oldest first."""
        return sorted(self._hotels.values(), key=lambda hotel: (hotel.registered_at, hotel.id))

    def find(self, hotel_id: str) -> Hotel | None:
        return self._hotels.get(hotel_id)

    def get(self, hotel_id: str) -> Hotel:
        """By its id, which may be spelled like a MAC address."""
        if hotel := self.find(hotel_id) or self.find(names.module_id(hotel_id)):
            return hotel
        raise NotFound("Module not found")

    def named(self, name: str) -> Hotel | None:
        """The hotel that has this id, or else this name at present, in any case."""
        with suppress(Invalid, NotFound):
            return self.get(name)
        found = [hotel for hotel in self._hotels.values() if _key(hotel.label) == _key(name)]
        if len(found) > 1:
            ids = ", ".join(sorted(hotel.id for hotel in found))
            raise Conflict(
                Message("Several hotels have this name; give one of their ids: {ids}", ids=ids)
            )
        return found[0] if found else None

    def id_for(self, name: str) -> str:
        """The id of the hotel with this id or name, or the one that `ensure` should give it.

        Photos that arrive together under a new name get the same id, and so make one hotel.
        """
        if not _key(name) or len(name) > MAX_NAME_CHARS:
            raise Invalid(
                Message("A module's name has 1 to {limit} characters", limit=MAX_NAME_CHARS)
            )
        if hotel := self.named(name):
            return hotel.id
        with suppress(Invalid):
            return names.module_id(name)
        if len(self._reserved_ids) > MAX_RESERVED_IDS:
            del self._reserved_ids[next(iter(self._reserved_ids))]
        return self._reserved_ids.setdefault(_key(name), _new_id())

    def label_of(self, device: Device) -> str:
        """A HighFive camera has its hotel's id, and goes by its name."""
        return (self.find(device.id) or device).label

    def is_online(self, hotel: Hotel) -> bool | None:
        """Whether any of its cameras is. None if it has none."""
        cameras = self._devices.cameras_of(hotel.id)
        return any(self._devices.status(one) == "online" for one in cameras) if cameras else None

    def last_seen(self, hotel: Hotel) -> datetime | None:
        """The latest sign of life of its cameras."""
        times = (camera.last_seen for camera in self._devices.cameras_of(hotel.id))
        return max(filter(None, times), default=None)

    async def views(self) -> list[wire.HotelView]:
        """In natural order."""
        now, views = self._clock.now(), []
        rows = await self._store.rows(_LATEST_PHOTOS, now + CLOCK_SET_BACK)
        latest: dict[str, Any] = {hotel_id: rest for hotel_id, *rest in rows}
        for hotel in sorted(self.all(), key=lambda hotel: _natural_order(hotel.label)):
            photos, last_at, filename, good_at = latest.get(hotel.id, (0, None, None, None))
            days, position = hotel.remind_after_days, self._sites.position_of(hotel)
            waited = now - (last_at or hotel.registered_at)
            view = wire.HotelView(
                id=hotel.id,
                name=hotel.label,
                site_id=hotel.site_id,
                location=Location(*position) if position else None,
                camera_ids=[camera.id for camera in self._devices.cameras_of(hotel.id)],
                photos=photos,
                last_photo_at=last_at,
                last_good_photo=wire.GoodPhoto(filename, good_at) if good_at else None,
                remind_after_days=days,
                public_photos=hotel.public_photos,
                is_due=days is not None and waited >= timedelta(days=days),
            )
            views.append(view)
        return views

    async def view(self, hotel_id: str) -> wire.HotelView:
        for view in await self.views():
            if view.id == hotel_id:
                return view
        raise NotFound("Module not found")

    def check_may_add(self, *, is_admin: bool) -> None:
        """An editor may add the first hotel, so that a new station takes their photos."""
        if self._hotels and not is_admin:
            raise Forbidden("Another hotel needs an admin")

    async def add(self, name: str) -> str:
        """Add a hotel under a name that no other has, and give its id."""

        def add(tx: Tx) -> str:
            hotel_id = _new_id()
            return self.ensure(tx, hotel_id, _unused_name(tx, hotel_id, name)).id

        return await self._store.write(add)

    async def change(self, hotel_id: str, change: wire.HotelChange) -> None:
        def apply(tx: Tx) -> None:
            changes = self._sites.place_changes(tx, change.site_id, change.location)
            if change.name is not UNSET:
                changes["display_name"] = _unused_name(tx, hotel_id, change.name)
            if change.remind_after_days is not UNSET:
                changes["remind_after_days"] = change.remind_after_days
            if change.public_photos is not UNSET:
                changes["public_photos"] = change.public_photos
            self.update(tx, hotel_id, **changes)

        await self._store.write(apply)

    def stored(self, db: Db, hotel_id: str) -> Hotel | None:
        """The hotel as this transaction sees it, which memory may not show yet."""
        return db.one(Hotel, "SELECT * FROM hotels WHERE id = ?", hotel_id)

    def create(self, tx: Tx, name: str) -> Hotel:
        """Always a new hotel. A name that is in use gets a number."""
        return self.ensure(tx, _new_id(), name)

    def ensure(
        self, tx: Tx, hotel_id: str, name: str | None = None, since: datetime | None = None
    ) -> Hotel:
        """The stored hotel. One that is not known yet is added, under `name` if there is one."""
        if stored := self.stored(tx, hotel_id):
            return stored
        if self._devices.stored(tx, hotel_id):
            raise id_in_use(hotel_id)
        taken = _other_labels(tx, hotel_id)
        if len(taken) >= MAX_HOTELS:
            raise Conflict(
                Message("The station holds its limit of {limit} hotels", limit=MAX_HOTELS)
            )
        name = numbered_name(_tidy(name or "") or names.default_module_name(hotel_id), taken)
        hotel = Hotel(hotel_id, name, since or self._clock.now())
        tx.insert("hotels", hotel)
        tx.run("DELETE FROM deleted_hotels WHERE id = ?", hotel_id)
        tx.after_commit(lambda: self._added(hotel))
        tx.publish(HotelChanged(hotel_id))
        return hotel

    def update(self, tx: Tx, hotel_id: str, **changes: Any) -> None:
        """Change some fields. Positions must come from `rounded_position`."""
        if changes:
            columns = ", ".join(f"{name} = ?" for name in changes)
            if not self._change(tx, hotel_id, columns, *changes.values()):
                raise NotFound("Module not found")
            tx.publish(HotelChanged(hotel_id))

    def set_display_name(self, tx: Tx, hotel_id: str, wanted: str | None) -> str | None:
        """The camera contract's renaming, in which a blank name clears the owner's."""
        name = display_name_of(tx, hotel_id, wanted)
        self.update(tx, hotel_id, display_name=name)
        return name

    def count_photo(self, tx: Tx, hotel_id: str, name: str | None = None) -> None:
        """A hotel that is not known yet is added, but none that was deleted."""
        if not self._change(tx, hotel_id, "image_count = image_count + 1"):
            if tx.value("SELECT count(*) FROM deleted_hotels WHERE id = ?", hotel_id):
                raise NotFound("This hotel was deleted")
            self.ensure(tx, hotel_id, name)
            self._change(tx, hotel_id, "image_count = 1")

    def recount_photo(self, tx: Tx, source_id: str, target_id: str) -> None:
        """A photo that is moved counts for the hotel that has it."""
        self._change(tx, source_id, "image_count = greatest(image_count - 1, 0)")
        self.count_photo(tx, target_id)

    def reach_back(self, tx: Tx, hotel_id: str, taken_at: datetime) -> None:
        """A hotel without a camera begins with its oldest photo, and so does its weather."""
        has_camera = tx.value("SELECT count(*) FROM devices WHERE hotel_id = ?", hotel_id)
        if not has_camera and EARLIEST <= taken_at < self.ensure(tx, hotel_id).registered_at:
            self.update(tx, hotel_id, registered_at=taken_at.astimezone(UTC))

    def locate(self, tx: Tx, hotel_id: str, position: Position) -> None:
        """Take a camera's late fix, but never move a hotel that has a place, or its site's."""
        if self._sites.position_of(self.ensure(tx, hotel_id)) is None:
            self.update(tx, hotel_id, **position._asdict())

    def remove(self, tx: Tx, hotel_id: str) -> None:
        """Forget the hotel and its cameras. Its other rows are the bin's to delete."""
        for (device_id,) in tx.rows("SELECT id FROM devices WHERE hotel_id = ?", hotel_id):
            self._devices.remove(tx, device_id)
        tx.run("DELETE FROM hotels WHERE id = ?", hotel_id)
        tx.run("INSERT INTO deleted_hotels VALUES (?)", hotel_id)
        tx.after_commit(lambda: self._hotels.pop(hotel_id))
        tx.publish(HotelRemoved(hotel_id))

    @contextmanager
    def restoring(self, tx: Tx, hotel_id: str) -> Iterator[None]:
        """Around the return of a hotel's rows. Its camera may have registered it again meanwhile,
        another hotel may have taken its name, and its site may be gone."""
        photos_meanwhile = self.ensure(tx, hotel_id).image_count
        yield
        hotel = self.ensure(tx, hotel_id)
        label = numbered_name(hotel.label, _other_labels(tx, hotel_id))
        self.update(
            tx,
            hotel_id,
            display_name=hotel.display_name if label == hotel.label else label,
            image_count=hotel.image_count + photos_meanwhile,
            site_id=tx.value("SELECT id FROM sites WHERE id = ?", hotel.site_id),
        )
        self._devices.take_in_cameras(tx, hotel_id)

    def _change(self, tx: Tx, hotel_id: str, assignments: str, *params: object) -> bool:
        sql = f"UPDATE hotels SET {assignments} WHERE id = ? RETURNING *"
        if hotel := tx.one(Hotel, sql, *params, hotel_id):
            tx.after_commit(lambda: self._hotels.update({hotel_id: hotel}))
        return hotel is not None

    def _added(self, hotel: Hotel) -> None:
        self._hotels[hotel.id] = hotel
        self._reserved_ids = {k: id for k, id in self._reserved_ids.items() if id != hotel.id}


def numbered_name(wanted: str, taken: Collection[str]) -> str:
    """The name, or the first of name-2 to name-99 that is not taken."""
    keys = set(map(_key, taken))
    for suffix in ("", *(f"-{n}" for n in range(2, LAST_NAME_SUFFIX + 1))):
        name = wanted[: MAX_NAME_CHARS - len(suffix)] + suffix
        if _key(name) not in keys:
            break
    return name


def _new_id() -> str:
    """It looks like a MAC address, as the contract asks."""
    return OWN_ID_PREFIX + secrets.token_hex(5)


def _tidy(name: str) -> str:
    return " ".join(names.one_line(name).split())


def _key(name: str) -> str:
    """What two names share if a reader would take them for the same."""
    return unicodedata.normalize("NFC", _tidy(name)).casefold()


def _other_labels(db: Db, hotel_id: str) -> list[str]:
    sql = "SELECT coalesce(display_name, name) FROM hotels WHERE id != ?"
    return [label for (label,) in db.rows(sql, hotel_id)]


def _unused_name(db: Db, hotel_id: str, wanted: str) -> str:
    if not (name := _tidy(wanted)):
        raise Invalid("A hotel needs a name")
    if _key(name) in map(_key, _other_labels(db, hotel_id)):
        raise Conflict("Another hotel has this name", name=name)
    return name


def _natural_order(name: str) -> list[str | int]:
    """Hotel 2 comes before Hotel 10, and Äcker among the A's."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    parts = re.split(r"(\d+)", "".join(c for c in plain if not unicodedata.combining(c)))
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]
