"""The cameras that the station asks, which the API calls sources. Each is a device of a hotel."""

from datetime import datetime, timedelta
from math import prod
from typing import Any

import msgspec
from msgspec import UNSET
from msgspec.structs import asdict, replace

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message, decode_message, encode_stored
from hivehive.devices.cameras.addresses import HIDDEN, Attached, Remote, parse_address
from hivehive.devices.cameras.wire import CameraChange, Crop, Failure
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.devices import Device, DeviceChanged, DeviceRemoved, Devices, Kind
from hivehive.vision.holes import Quality

KIND = "source"
OFFLINE_AFTER = timedelta(hours=2)
MAX_SOURCES = 50
_SOURCES = """SELECT s.*, hotel_id AS module_id, coalesce(display_name, name) AS name
              FROM camera_sources s JOIN devices d ON d.id = device_id"""
_JSON_COLUMNS = ("camera", "failure", "last_size", "largest_size")
_GIVE_AGAIN = {
    "password": Message("Give the password again for another address, or an empty one for none"),
    "token": Message("Give the token again for another address, or an empty one for none"),
}


class Camera(msgspec.Struct, frozen=True):
    """How to get a photo. It holds secrets, in `url` too."""

    url: str = ""
    username: str = ""
    password: str = ""
    token: str = ""
    check_certificate: bool = True
    focus_cm: float | None = None
    crop: Crop | None = None

    def __repr__(self) -> str:
        return "Camera(...)"

    @property
    def address(self) -> Attached | Remote:
        return parse_address(self.url)

    def changed(self, change: CameraChange) -> "Camera":
        """An address that comes back as it was shown stays as it is.

        A stored secret is only for the scheme, host and port that it was given with.
        """
        given = {name: getattr(change, name) for name in self.__struct_fields__}
        given = {name: value for name, value in given.items() if value is not UNSET}
        if self.url and change.url == self.address.shown:
            del given["url"]
        url = given.get("url", self.url)
        if HIDDEN in url:
            raise Invalid(
                Message("Replace each {mark} in the address by what it stands for", mark=HIDDEN)
            )
        address = parse_address(url)
        given["url"] = address.url
        if isinstance(address, Attached):
            return replace(self, **given | {"username": "", "password": "", "token": ""})
        if address.username:
            given["username"] = address.username
        if address.password:
            given["password"] = address.password
        if not self.url.startswith(f"{address.origin}/"):
            for secret, problem in _GIVE_AGAIN.items():
                if getattr(self, secret) and secret not in given:
                    raise Invalid(problem, field=secret)
        return replace(self, **given)


class Source(msgspec.Struct, frozen=True):
    """`module_id` and `name` are stored with its device."""

    id: int
    device_id: str
    module_id: str
    name: str
    camera: Camera
    schedule: str
    last_tried_at: datetime | None = None
    last_photo_at: datetime | None = None
    last_quality: Quality | None = None
    failure: Failure | None = None
    failures: int = 0
    # Width and height before cropping, since the camera's address was last saved.
    last_size: tuple[int, int] | None = None
    largest_size: tuple[int, int] | None = None

    @property
    def warning(self) -> Message | None:
        last, largest = self.last_size, self.largest_size
        if not last or not largest or prod(last) >= prod(largest):
            return None
        return Message(
            "The camera's resolution has dropped from {before} to {now} pixels",
            before=" x ".join(map(str, largest)),
            now=" x ".join(map(str, last)),
        )


class Sources:
    """Read from memory, which changes only after a commit."""

    def __init__(self, core: Core, devices: Devices, hotels: HotelRegister) -> None:
        self._store, self._clock = core.store, core.clock
        self._devices = devices
        self._hotels = hotels
        self._sources: dict[int, Source] = {}
        devices.add_kind(
            Kind(
                KIND,
                OFFLINE_AFTER,
                warnings=self._warnings,
                connection_failed_after=OFFLINE_AFTER,
                public=True,
                is_asked=True,
            )
        )
        core.events.on(DeviceChanged, self._take_name)
        core.events.on(DeviceRemoved, self._forget)

    async def open(self) -> None:
        self._sources = {source.id: source for source in await self._store.read(stored_sources)}
        for source in self.all():
            if source.last_photo_at:
                self._devices.seen(source.device_id, at=source.last_photo_at)

    def all(self) -> list[Source]:
        return list(self._sources.values())

    def get(self, source_id: int) -> Source:
        if source := self._sources.get(source_id):
            return source
        raise NotFound("Source not found")

    async def add(self, hotel_id: str | None, name: str, camera: Camera, schedule: str) -> Source:
        """Without a hotel it gets a new one, even if another has the camera's name."""

        def add(tx: Tx) -> Source:
            if tx.value("SELECT count(*) FROM camera_sources") >= MAX_SOURCES:
                raise Conflict(
                    Message("The station holds its limit of {limit} sources", limit=MAX_SOURCES)
                )
            hotel = self._hotels.stored(tx, hotel_id) if hotel_id else self._hotels.create(tx, name)
            if hotel is None:
                raise NotFound("Module not found")
            number, label = tx.next_id("camera_source_ids"), name if hotel_id else hotel.label
            device = Device(f"{KIND}:{number}", KIND, label, self._clock.now(), hotel_id=hotel.id)
            self._devices.ensure(tx, device)
            return self._save(tx, Source(number, device.id, hotel.id, label, camera, schedule))

        return await self._store.write(add)

    async def change(self, source_id: int, **changes: Any) -> Source:
        def change(tx: Tx) -> Source:
            stored = tx.one(_from_row, f"{_SOURCES} WHERE s.id = ?", source_id)
            if stored is None:
                raise NotFound("Source not found")
            source = replace(stored, **changes)
            if source.name != stored.name:
                self._devices.update(tx, source.device_id, name=source.name, display_name=None)
            if source.failure != stored.failure:
                since = source.failure.since if source.failure else None
                self._devices.update(tx, source.device_id, failing_since=since)
            return self._save(tx, source)

        return await self._store.write(change)

    async def remove(self, source_id: int) -> None:
        device_id = self.get(source_id).device_id
        await self._store.write(lambda tx: self._devices.remove(tx, device_id))

    def _save(self, tx: Tx, source: Source) -> Source:
        row = asdict(source)
        del row["module_id"], row["name"]
        row |= {
            name: msgspec.json.encode(row[name], enc_hook=encode_stored).decode()
            for name in _JSON_COLUMNS
        }
        tx.upsert("camera_sources", row)
        tx.after_commit(lambda: self._sources.update({source.id: source}))
        return source

    async def _warnings(self, device: Device) -> list[str]:
        return ["lower_resolution" for s in self.all() if s.device_id == device.id and s.warning]

    def _take_name(self, changed: DeviceChanged) -> None:
        for source in self.all():
            if source.device_id == changed.device_id:
                label = self._devices.get(source.device_id).label
                self._sources[source.id] = replace(source, name=label)

    def _forget(self, removed: DeviceRemoved) -> None:
        self._sources = {s.id: s for s in self.all() if s.device_id != removed.device_id}


def stored_sources(db: Db) -> list[Source]:
    return db.all(_from_row, f"{_SOURCES} ORDER BY s.id")


def _from_row(**row: Any) -> Source:
    row |= {name: msgspec.json.decode(row[name]) for name in _JSON_COLUMNS}
    return msgspec.convert(row, Source, dec_hook=decode_message)
