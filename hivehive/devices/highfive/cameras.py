"""HighFive cameras, and what only they have: an email address, a battery and telemetry.

A camera's id is its MAC address. Its hotel has the same id, and the contract calls both a module.
"""

import json
import re
from datetime import datetime, timedelta
from typing import Any

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.hotels import names
from hivehive.hotels.photos.captures import BY_HIGHFIVE, Capture
from hivehive.hotels.photos.upload_form import MAX_TELEMETRY_BYTES
from hivehive.hotels.privacy import round_coordinates
from hivehive.hotels.register import Hotel, HotelRegister, numbered_name
from hivehive.measurements.devices import CLOCK_SET_BACK, Device, DeviceRemoved, Devices
from hivehive.measurements.sites import Position
from hivehive.web.body import check_depth

KIND = "camera"
OFFLINE_AFTER = timedelta(hours=2)

# The firmware's log is a ring, so it can begin with the decimals of a coordinate.
_CUT_NUMBER = re.compile(r"\A\.?\d{3,}")


class Camera(msgspec.Struct, frozen=True):
    device_id: str
    announced_at: datetime | None = None
    email: str | None = None
    battery_level: int | None = None


class Registration(msgspec.Struct, frozen=True):
    id: str
    name: str | None = None
    position: Position | None = None
    email: str | None = None
    battery_level: int | None = None


class Telemetry(msgspec.Struct):
    capture_id: int
    module_id: str
    received_at: datetime
    image: str
    payload: str


class Cameras:
    """Read from memory, which changes only after a commit."""

    def __init__(self, core: Core, devices: Devices, hotels: HotelRegister) -> None:
        self._store, self._clock = core.store, core.clock
        self._devices = devices
        self._hotels = hotels
        self._cameras: dict[str, Camera] = {}
        core.events.on(DeviceRemoved, self._forget)

    async def open(self) -> None:
        cameras = await self._store.all(Camera, "SELECT * FROM highfive_cameras")
        self._cameras = {camera.device_id: camera for camera in cameras}
        # Signs of life are saved only now and then, so a crash can lose the newest.
        for camera_id, at in await self._store.rows(
            f"""SELECT module_id, max(received_at) FROM captures
                WHERE {BY_HIGHFIVE} AND received_at <= $1 GROUP BY 1
                UNION ALL
                SELECT device_id, announced_at FROM highfive_cameras WHERE announced_at <= $1""",
            self._clock.now() + CLOCK_SET_BACK,
        ):
            self._devices.seen(camera_id, at=at)

    def find(self, camera_id: str) -> Camera | None:
        return self._cameras.get(camera_id)

    def seen(self, camera_id: str, address: str | None = None) -> None:
        self._devices.seen(camera_id, address=address)

    def is_others_hotel(self, camera_id: str) -> bool:
        """Whether this is the id of a hotel that has never had a HighFive camera."""
        return bool(self._hotels.find(camera_id)) and not self._devices.was_ever_accepted(camera_id)

    def register(self, tx: Tx, new: Registration, at: datetime, *, overrule: bool) -> str:
        """Gives the stored name. Anyone on the network can send this, so a place or an email
        address that is set stays, unless an admin overrules it.
        """
        hotel = self.ensure(tx, new.id, at)
        was_named = hotel.name not in (new.name, names.default_module_name(new.id))
        sql = "SELECT announced_at FROM highfive_cameras WHERE device_id = ?"
        if was_named and not hotel.display_name and not tx.value(sql, new.id):
            # This camera has never registered, so the name is the owner's and stays the one shown.
            self._hotels.update(tx, new.id, display_name=hotel.name)
        name = self.name_hotel(tx, hotel, new.name) if new.name else hotel.name
        if new.position and overrule:
            self._hotels.update(tx, new.id, **new.position._asdict())
        elif new.position:
            self._hotels.locate(tx, new.id, new.position)
        email = "coalesce($3, email)" if overrule else "coalesce(email, $3)"
        self._change(
            tx,
            new.id,
            f"announced_at = $2, email = {email}, battery_level = coalesce($4, battery_level)",
            at,
            new.email,
            new.battery_level,
        )
        return name

    def ensure(self, tx: Tx, camera_id: str, since: datetime | None = None) -> Hotel:
        """Add the camera and its hotel, if it never registered. Gives the hotel."""
        hotel = self._hotels.ensure(tx, camera_id, since=since)
        if not self._devices.stored(tx, camera_id):
            name, camera = names.default_module_name(camera_id), Camera(camera_id)
            since = since or self._clock.now()
            self._devices.ensure(tx, Device(camera_id, KIND, name, since, hotel_id=camera_id))
            tx.insert("highfive_cameras", camera)
            tx.after_commit(lambda: self._remember(camera))
        return hotel

    def name_hotel(self, tx: Tx, hotel: Hotel, wanted: str) -> str:
        """As its camera wishes, with a number if another module has that name."""
        taken = [name for (name,) in tx.rows("SELECT name FROM hotels WHERE id != ?", hotel.id)]
        name = numbered_name(names.one_line(wanted) or names.default_module_name(hotel.id), taken)
        if name != hotel.name:
            self._hotels.update(tx, hotel.id, name=name)
        return name

    def fill_in(self, tx: Tx, known: Camera) -> None:
        """Set those of the values that are not set yet."""
        unset = """announced_at = coalesce(announced_at, $2), email = coalesce(email, $3),
                   battery_level = coalesce(battery_level, $4)"""
        self._change(tx, known.device_id, unset, *msgspec.structs.astuple(known)[1:])

    def note_battery(self, tx: Tx, camera_id: str, battery_level: int | None) -> None:
        """A script that sends for another kind of hotel gives that hotel no camera."""
        if not self.is_others_hotel(camera_id):
            self.ensure(tx, camera_id)
        if battery_level is not None:
            self._change(tx, camera_id, "battery_level = $2", battery_level)

    def note_photo(
        self,
        tx: Tx,
        capture: Capture,
        battery_level: int | None = None,
        telemetry: str | None = None,
    ) -> None:
        """Store what a camera sent along with a photo, and the camera too if it is new."""
        self.note_battery(tx, capture.module_id, battery_level)
        if telemetry:
            row = (capture.id, capture.module_id, capture.received_at, capture.filename, telemetry)
            tx.insert("telemetry", Telemetry(*row))

    async def remove(self, camera_id: str) -> None:
        """Its hotel keeps its name, place, photos and weather."""

        def remove(tx: Tx) -> None:
            self._devices.remove(tx, camera_id)
            tx.run("DELETE FROM telemetry WHERE module_id = ?", camera_id)

        await self._store.write(remove)

    def _change(self, tx: Tx, camera_id: str, assignments: str, *params: object) -> None:
        sql = f"UPDATE highfive_cameras SET {assignments} WHERE device_id = $1 RETURNING *"
        if camera := tx.one(Camera, sql, camera_id, *params):
            tx.after_commit(lambda: self._remember(camera))

    def _remember(self, camera: Camera) -> None:
        self._cameras[camera.device_id] = camera

    def _forget(self, removed: DeviceRemoved) -> None:
        self._cameras.pop(removed.device_id, None)


def clean_payload(sent: bytes) -> str:
    """A JSON object without exact coordinates. What cannot be parsed is kept as text."""
    sent = sent[:MAX_TELEMETRY_BYTES]
    text = sent.decode("utf-8-sig", errors="replace")
    try:
        check_depth(sent)
        payload = json.loads(text, strict=False)  # The log holds raw control characters.
    except (Invalid, ValueError):
        payload = None
    if not isinstance(payload, dict):
        payload = {"raw": text, "parse_error": True}
    if isinstance(log := payload.get("log"), str):
        payload["log"] = _CUT_NUMBER.sub("…", log)
    return msgspec.json.encode(_cleaned(payload)).decode()


def newest_telemetry(db: Db, module_id: str, limit: int) -> list[Telemetry]:
    # Choosing the rows first spares reading every payload.
    return db.all(
        Telemetry,
        """SELECT * FROM telemetry WHERE capture_id IN (
               SELECT capture_id FROM telemetry WHERE module_id = ?
               ORDER BY received_at DESC, capture_id DESC LIMIT ?)
           ORDER BY received_at DESC, capture_id DESC""",
        module_id,
        limit,
    )


def _cleaned(value: Any) -> Any:
    match value:
        case str():
            return round_coordinates(value.encode(errors="replace").decode())
        case float():
            return round(value, 2)
        case list():
            return [_cleaned(item) for item in value]
        case dict():
            return {_cleaned(key): _cleaned(item) for key, item in value.items()}
    return value
