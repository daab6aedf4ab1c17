"""The one device list. It is read from memory, which changes only after a commit.

Signs of life are the exception: they arrive with every request, so they are kept in memory and
saved every few minutes, to spare the SD card.
"""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Literal

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.events import Event
from hivehive.core.store import Store
from hivehive.core.wording import Message


class DeviceAdded(Event, frozen=True):
    name = "device_added"
    device_id: str
    kind: str


class DeviceChanged(Event, frozen=True):
    name = "device_changed"
    device_id: str


class DeviceRemoved(Event, frozen=True):
    name = "device_removed"
    device_id: str
    kind: str


Status = Literal["online", "offline", "connection_failed"]
# Which hotels take their weather from a device: none, those at its site, or all of the station
# until it is placed at a site.
WeatherFor = Literal["none", "site", "station"]

# Whether a device that has no credential may report. It is "removed" once it was deleted.
Answer = Literal["yes", "no", "removed"]

MAX_DEVICES = 2000
MAX_NAME_CHARS = 100
# After a power cut the clock may lag. A sign of life further ahead than this was misdated.
CLOCK_SET_BACK = timedelta(days=1)
_SIGNS_OF_LIFE = ("last_seen", "address", "firmware", "rssi_dbm")


class Device(msgspec.Struct):
    """`name` is what the device calls itself, `display_name` what its owner calls it."""

    id: str
    kind: str
    name: str
    registered_at: datetime
    display_name: str | None = None
    site_id: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    last_seen: datetime | None = None
    address: str | None = None
    firmware: str | None = None
    rssi_dbm: int | None = None
    # Of a camera, which stands where its hotel does.
    hotel_id: str | None = None
    # Of a device that the station asks: since when every try has failed.
    failing_since: datetime | None = None

    @property
    def label(self) -> str:
        return self.display_name or self.name


class DeviceAnswer(msgspec.Struct):
    id: str
    answer: Answer
    answered_at: datetime


async def _no_warnings(_: Device) -> Sequence[str]:
    return ()


@dataclass(frozen=True)
class Kind:
    """What a feature tells the fleet about its devices."""

    name: str
    offline_after: timedelta
    # Codes of what needs the owner's attention, like "boot_loop". Called on the event loop.
    warnings: Callable[[Device], Awaitable[Sequence[str]]] = _no_warnings
    connection_failed_after: timedelta | None = None
    # Whether visitors may see these devices and read their measurements.
    public: bool = False
    # False for a kind that never calls in by itself, so that its silence is no alarm.
    reports: bool = True
    # True for a kind that speaks only when asked, so that only failed tries count as silence.
    is_asked: bool = False
    weather: WeatherFor = "none"
    # True for a kind that has no credential, so that a new device may have to wait for an answer.
    needs_answer: bool = False


class Devices:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._kinds: dict[str, Kind] = {}
        self._devices: dict[str, Device] = {}
        self._unsaved: set[str] = set()
        self._answers: dict[str, Answer] = {}
        self._cameras: defaultdict[str, dict[str, Device]] = defaultdict(dict)
        # Grows within a write that removes a device, and again after its commit. It is for writes
        # that trust memory, since they may share their commit with a removal.
        self.removals = 0

    def add_kind(self, kind: Kind) -> None:
        self._kinds[kind.name] = kind

    async def open(self) -> None:
        for device in await self._store.all(Device, "SELECT * FROM devices"):
            self._remember(device)
        answers = await self._store.all(DeviceAnswer, "SELECT * FROM device_answers")
        self._answers = {row.id: row.answer for row in answers}

    def all(self, kind: str | None = None) -> list[Device]:
        return [device for device in self._devices.values() if kind in (None, device.kind)]

    def find(self, device_id: str, kind: str | None = None) -> Device | None:
        device = self._devices.get(device_id)
        return device if device and kind in (None, device.kind) else None

    def get(self, device_id: str, kind: str | None = None) -> Device:
        if device := self.find(device_id, kind):
            return device
        raise NotFound("Device not found", "DEVICE_NOT_FOUND")

    def kind_of(self, device: Device) -> Kind:
        return self._kinds[device.kind]

    def is_accepted(self, device_id: str) -> bool:
        """A device that was deleted, and came back with a restore, is listed but not accepted."""
        answer = self._answers.get(device_id)
        return answer == "yes" if answer else device_id in self._devices

    def was_ever_accepted(self, device_id: str) -> bool:
        return self.is_accepted(device_id) or self._answers.get(device_id) == "removed"

    def answer(self, tx: Tx, device_id: str, answer: Answer) -> None:
        tx.upsert("device_answers", DeviceAnswer(device_id, answer, self._clock.now()))
        tx.after_commit(lambda: self._answers.update({device_id: answer}))

    def cameras_of(self, hotel_id: str) -> list[Device]:
        return list(self._cameras.get(hotel_id, {}).values())

    def weather_sources(self, site_id: int | None) -> list[Device]:
        """Where a hotel at this site takes its weather from: the site, then the whole station."""

        def serves(device: Device) -> bool:
            weather = self.kind_of(device).weather
            if device.site_id is None:
                return weather == "station"
            return weather != "none" and device.site_id == site_id

        sources = filter(serves, self._devices.values())
        return sorted(sources, key=lambda d: (d.site_id is None, d.kind, d.label, d.id))

    def status(self, device: Device) -> Status:
        kind, now = self.kind_of(device), self._clock.now()
        if device.last_seen:
            silent_from = (device.failing_since or now) if kind.is_asked else device.last_seen
            is_recent = device.last_seen - CLOCK_SET_BACK <= now <= silent_from + kind.offline_after
            return "online" if is_recent else "offline"
        patience = kind.connection_failed_after
        has_failed = patience is not None and now - device.registered_at > patience
        return "connection_failed" if has_failed else "offline"

    def seen(
        self,
        device_id: str,
        *,
        at: datetime | None = None,
        address: str | None = None,
        firmware: str | None = None,
        rssi_dbm: int | None = None,
    ) -> None:
        """Note a sign of life, now or at an earlier time. Call it on the event loop."""
        device = self._devices.get(device_id)
        if device is None or (at and device.last_seen and at < device.last_seen):
            return
        device.last_seen = at or self._clock.now()
        device.address = address or device.address
        device.firmware = firmware[:MAX_NAME_CHARS] if firmware else device.firmware
        if rssi_dbm is not None and -200 < rssi_dbm < 0:
            device.rssi_dbm = rssi_dbm
        self._unsaved.add(device_id)

    async def save_signs_of_life(self) -> None:
        ids, self._unsaved = self._unsaved, set()
        rows = [
            [*(getattr(device, name) for name in _SIGNS_OF_LIFE), device.id]
            for device in map(self.find, ids)
            if device
        ]
        sql = f"UPDATE devices SET {' = ?, '.join(_SIGNS_OF_LIFE)} = ? WHERE id = ?"
        try:
            if rows:
                await self._store.write(lambda tx: [tx.run(sql, *row) for row in rows])
        except BaseException:
            self._unsaved |= ids
            raise

    def stored(self, db: Db, device_id: str) -> Device | None:
        """The device as this transaction sees it, which memory may not show yet."""
        return db.one(Device, "SELECT * FROM devices WHERE id = ?", device_id)

    def ensure(self, tx: Tx, device: Device) -> Device:
        """Add the device unless its id is known; gives the stored one."""
        if stored := self.stored(tx, device.id):
            if stored.kind != device.kind:
                raise id_in_use(device.id)
            return stored
        is_hotel = tx.value("SELECT count(*) FROM subjects WHERE id = ?", device.id)
        if is_hotel and device.hotel_id != device.id:
            raise id_in_use(device.id)
        if tx.value("SELECT count(*) FROM devices") >= MAX_DEVICES:
            raise Conflict(
                Message("The station holds its limit of {limit} devices", limit=MAX_DEVICES)
            )
        tx.insert("devices", device)
        if self._needs_answer(device):
            self.answer(tx, device.id, "yes")
        tx.after_commit(lambda: self._remember(msgspec.structs.replace(device)))
        tx.publish(DeviceAdded(device.id, device.kind))
        return device

    def update(self, tx: Tx, device_id: str, **changes: Any) -> None:
        """Change some fields, durably. Positions must come from `rounded_position`."""
        if not changes:
            return
        columns = ", ".join(f"{name} = ?" for name in changes)
        if not tx.run(f"UPDATE devices SET {columns} WHERE id = ?", *changes.values(), device_id):
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")

        def remember() -> None:
            self._remember(msgspec.structs.replace(self._devices[device_id], **changes))

        tx.after_commit(remember)
        tx.publish(DeviceChanged(device_id))

    def rename(self, tx: Tx, device_id: str, display_name: str | None) -> str | None:
        """Set the owner's name for a device, unique within its kind; blank clears it."""
        name = display_name_of(tx, device_id, display_name)
        self.update(tx, device_id, display_name=name)
        return name

    def remove(self, tx: Tx, device_id: str) -> None:
        """Delete the device and every row that carries its id."""
        device = self.stored(tx, device_id)
        if device is None:
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")
        # What is measured under the id of a hotel is that hotel's weather, and outlives a camera.
        shares_id = device.id == device.hotel_id
        _delete_rows(tx, device_id, but="measurements" if shares_id else None)
        tx.run("DELETE FROM devices WHERE id = ?", device_id)
        if self._needs_answer(device):
            self.answer(tx, device_id, "removed")
        self.removals += 1
        tx.after_commit(lambda: self._forget(device))
        tx.publish(DeviceRemoved(device_id, device.kind))

    def take_in_cameras(self, tx: Tx, hotel_id: str) -> None:
        """For cameras whose rows have just returned from the bin."""
        for camera in tx.all(Device, "SELECT * FROM devices WHERE hotel_id = ?", hotel_id):
            tx.after_commit(partial(self._remember, camera))
            tx.publish(DeviceAdded(camera.id, camera.kind))

    def _needs_answer(self, device: Device) -> bool:
        return device.kind in self._kinds and self.kind_of(device).needs_answer

    def _remember(self, device: Device) -> None:
        self._devices[device.id] = device
        if device.hotel_id:
            self._cameras[device.hotel_id][device.id] = device

    def _forget(self, device: Device) -> None:
        self.removals += 1
        del self._devices[device.id]
        if device.hotel_id:
            del self._cameras[device.hotel_id][device.id]


def id_in_use(wanted: str) -> Conflict:
    """Hotels and devices share their ids' space, since measurements can be of either."""
    return Conflict(Message("The id {id} belongs to a device of another kind", id=wanted))


def display_name_of(db: Db, subject_id: str, wanted: str | None) -> str | None:
    """The owner's name for a device or hotel, if no other of its kind has it. Blank is None."""
    name = (wanted or "").strip() or None
    if name and len(name) > MAX_NAME_CHARS:
        raise Invalid(
            Message("display_name must be at most {limit} characters", limit=MAX_NAME_CHARS)
        )
    holder = db.value(
        """SELECT id FROM subjects WHERE display_name = $1 AND id != $2
           AND kind = (SELECT kind FROM subjects WHERE id = $2)""",
        name,
        subject_id,
    )
    if holder:
        raise Conflict(
            "display_name already in use", display_name=name, conflicting_module_id=holder
        )
    return name


def _delete_rows(tx: Tx, device_id: str, *, but: str | None) -> None:
    """Delete from every table that has a `device_id`, so that no feature has to be asked.

    The notebook's records stay: they are what people wrote. So does what lies in the bin.
    """
    for (table,) in tx.rows(
        """SELECT table_name FROM duckdb_columns() JOIN duckdb_tables()
               USING (database_name, schema_name, table_name)
           WHERE column_name = 'device_id' AND database_name = current_database()"""
    ):
        if table != but and not table.startswith(("record_", "binned_")):
            tx.run(f"DELETE FROM {table} WHERE device_id = ?", device_id)
