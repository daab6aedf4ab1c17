"""The one device list. It is read from memory, which changes only after a commit.

Signs of life are the exception: they arrive with every request, so they are kept in memory and
saved every few minutes, to spare the SD card.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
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

    @property
    def label(self) -> str:
        return self.display_name or self.name


@dataclass(frozen=True)
class Kind:
    """What a feature tells the fleet about its devices."""

    name: str
    offline_after: timedelta
    # Deletes the feature's own rows; files go after the commit.
    remove: Callable[[Tx, Device], None] = lambda tx, device: None
    # Codes of what needs the owner's attention, like "boot_loop". Called on the event loop.
    warnings: Callable[[Device], Sequence[str]] = lambda device: ()
    connection_failed_after: timedelta | None = None
    # Whether visitors may see these devices and read their measurements.
    public: bool = False
    # False for a kind that never calls in by itself, so that its silence is no alarm.
    reports: bool = True
    weather: WeatherFor = "none"


class Devices:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._kinds: dict[str, Kind] = {}
        self._devices: dict[str, Device] = {}
        self._unsaved: set[str] = set()
        self._removers: list[Callable[[Tx, Device], None]] = []
        self._expected_at: Callable[[str], datetime | None] = lambda device_id: None
        # Grows with every change to any device: the key for a cache that is never stale.
        self.version = 0

    def add_kind(self, kind: Kind) -> None:
        self._kinds[kind.name] = kind

    def on_remove(self, remover: Callable[[Tx, Device], None]) -> None:
        """For rows that a device of any kind may have."""
        self._removers.append(remover)

    def expect_by(self, expected_at: Callable[[str], datetime | None]) -> None:
        """For devices that speak only when asked: their silence counts from the time given."""
        self._expected_at = expected_at

    async def open(self) -> None:
        self._devices = {d.id: d for d in await self._store.all(Device, "SELECT * FROM devices")}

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

    def online_until(self, device: Device) -> datetime | None:
        if device.last_seen is None:
            return None
        silent_from = max(device.last_seen, self._expected_at(device.id) or device.last_seen)
        return silent_from + self.kind_of(device).offline_after

    def status(self, device: Device) -> Status:
        kind, now = self.kind_of(device), self._clock.now()
        if device.last_seen and (until := self.online_until(device)):
            is_recent = device.last_seen - CLOCK_SET_BACK <= now <= until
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
        self.version += 1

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
                raise Conflict(
                    Message("The id {id} belongs to a device of another kind", id=device.id)
                )
            return stored
        if tx.value("SELECT count(*) FROM devices") >= MAX_DEVICES:
            raise Conflict(
                Message("The station holds its limit of {limit} devices", limit=MAX_DEVICES)
            )
        tx.insert("devices", device)
        tx.after_commit(lambda: self._remember(device.id, msgspec.structs.replace(device)))
        tx.publish(DeviceAdded(device.id, device.kind))
        return device

    def update(self, tx: Tx, device_id: str, **changes: Any) -> None:
        """Change some fields, durably. Positions must come from `rounded_position`."""
        columns = ", ".join(f"{name} = ?" for name in changes)
        if not tx.run(f"UPDATE devices SET {columns} WHERE id = ?", *changes.values(), device_id):
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")

        def remember() -> None:
            self._remember(device_id, msgspec.structs.replace(self._devices[device_id], **changes))

        tx.after_commit(remember)
        tx.publish(DeviceChanged(device_id))

    def rename(self, tx: Tx, device_id: str, display_name: str | None) -> str | None:
        """Set the owner's name for a device, unique within its kind; blank clears it."""
        name = (display_name or "").strip() or None
        if name and len(name) > MAX_NAME_CHARS:
            raise Invalid(
                Message("display_name must be at most {limit} characters", limit=MAX_NAME_CHARS)
            )
        holder = tx.value(
            """SELECT id FROM devices WHERE display_name = $1 AND id != $2
               AND kind = (SELECT kind FROM devices WHERE id = $2)""",
            name,
            device_id,
        )
        if holder:
            raise Conflict(
                "display_name already in use", display_name=name, conflicting_module_id=holder
            )
        self.update(tx, device_id, display_name=name)
        return name

    async def remove(self, device_id: str) -> None:
        """Delete the device and all that it ever sent."""

        def remove(tx: Tx) -> None:
            device = self.stored(tx, device_id)
            if device is None:
                raise NotFound("Device not found", "DEVICE_NOT_FOUND")
            for remover in (self.kind_of(device).remove, *self._removers):
                remover(tx, device)
            tx.run("DELETE FROM devices WHERE id = ?", device_id)
            tx.after_commit(lambda: self._remember(device_id, None))
            tx.publish(DeviceRemoved(device_id, device.kind))

        await self._store.write(remove)

    def _remember(self, device_id: str, device: Device | None) -> None:
        if device is None:
            del self._devices[device_id]
        else:
            self._devices[device_id] = device
        self.version += 1
