"""Modules: the fleet's cameras, and what only a camera has. Memory changes after a commit."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels import names
from hivehive.hotels.photos.dating import EARLIEST
from hivehive.measurements.devices import CLOCK_SET_BACK, MAX_NAME_CHARS, Device, Devices
from hivehive.measurements.sites import Position

KIND = "camera"
OFFLINE_AFTER = timedelta(hours=2)
LAST_NAME_SUFFIX = 99


class StoredModule(msgspec.Struct, frozen=True):
    id: str
    announced_at: datetime | None = None
    email: str | None = None
    battery_level: int | None = None
    image_count: int = 0


class ModuleRegistration(msgspec.Struct, frozen=True):
    id: str
    name: str | None = None
    position: Position | None = None
    email: str | None = None
    battery_level: int | None = None


class Modules:
    def __init__(self, store: Store, devices: Devices, clock: Clock) -> None:
        self._store = store
        self._devices = devices
        self._clock = clock
        self._modules: dict[str, StoredModule] = {}
        # Deleted by a write that is not committed yet, so that memory still shows them.
        self._leaving: set[str] = set()
        self.version = 0

    async def open(self) -> None:
        self._modules = {
            m.id: m for m in await self._store.all(StoredModule, "SELECT * FROM modules")
        }
        # Signs of life are saved only now and then, so a crash can lose the newest.
        for module_id, at in await self._store.rows(
            """SELECT module_id, max(received_at) FROM captures
               WHERE by_camera AND received_at <= $1 GROUP BY 1
               UNION ALL SELECT id, announced_at FROM modules WHERE announced_at <= $1""",
            self._clock.now() + CLOCK_SET_BACK,
        ):
            self._devices.seen(module_id, at=at)

    def seen(self, module_id: str, address: str | None = None) -> None:
        self._devices.seen(module_id, address=address)

    def all(self) -> list[tuple[Device, StoredModule]]:
        """In the order in which they first came online."""
        devices = sorted(self._devices.all(KIND), key=lambda d: (d.registered_at, d.id))
        return [(device, self.details(device)) for device in devices]

    def details(self, device: Device) -> StoredModule:
        return self._modules.get(device.id) or StoredModule(device.id)

    def find(self, module_id: str) -> Device | None:
        return self._devices.find(module_id, KIND)

    def get(self, mac: str) -> Device:
        """By its id in any spelling."""
        if device := self.find(names.module_id(mac)):
            return device
        raise NotFound("Module not found")

    async def register(self, new: ModuleRegistration, *, overrule: bool) -> str:
        """Gives the stored name. Anyone on the network can send this, so a location or an email
        address that is set stays, unless an admin overrules it.
        """

        def register(tx: Tx) -> str:
            device = self.ensure(tx, new.id)
            name = self.free_name(tx, new.id, new.name) if new.name else device.name
            if name != device.name:
                self._devices.update(tx, new.id, name=name)
            if new.position and (overrule or device.latitude is None):
                self._devices.update(tx, new.id, **new.position._asdict())
            email = "coalesce($3, email)" if overrule else "coalesce(email, $3)"
            self._change(
                tx,
                new.id,
                f"announced_at = $2, email = {email}, battery_level = coalesce($4, battery_level)",
                self._clock.now(),
                new.email,
                new.battery_level,
            )
            return name

        return await self._store.write(register)

    def id_for(self, name: str) -> str:
        """The id of the module with this id or name, or one for a hotel that has no camera."""
        if not name.strip() or len(name) > MAX_NAME_CHARS:
            raise Invalid(
                Message("A module's name has 1 to {limit} characters", limit=MAX_NAME_CHARS)
            )
        for attribute in ("id", "label", "name"):
            for device in self._devices.all(KIND):
                if getattr(device, attribute).casefold() == name.casefold():
                    return device.id
        with suppress(Invalid):
            return names.module_id(name)
        return names.made_up_id(name)

    def ensure(
        self, tx: Tx, module_id: str, name: str | None = None, since: datetime | None = None
    ) -> Device:
        """The stored device; one that never registered is added."""
        stored = self._devices.stored(tx, module_id)
        if stored and stored.kind == KIND:
            return stored
        now = self._clock.now()
        name = self.free_name(tx, module_id, name or "")
        device = self._devices.ensure(tx, Device(module_id, KIND, name, since or now))
        tx.insert("modules", StoredModule(module_id))
        return device

    def ensure_quickly(self, tx: Tx, module_id: str) -> Device:
        """Like `ensure`, from memory where that is safe. Its fields may be a commit behind."""
        known = None if module_id in self._leaving else self.find(module_id)
        return known or self.ensure(tx, module_id)

    def fill_in(
        self,
        tx: Tx,
        module_id: str,
        announced_at: datetime | None,
        email: str | None,
        battery_level: int | None,
    ) -> None:
        """Set those of the values that are not set yet."""
        unset = """announced_at = coalesce(announced_at, $2), email = coalesce(email, $3),
                   battery_level = coalesce(battery_level, $4)"""
        self._change(tx, module_id, unset, announced_at, email, battery_level)

    def count_photo(
        self, tx: Tx, module_id: str, battery_level: int | None, name: str | None = None
    ) -> None:
        """A module that is not known yet is added, under `name` if there is one."""
        counted = "image_count = image_count + 1, battery_level = coalesce($2, battery_level)"
        if not self._change(tx, module_id, counted, battery_level):
            self.ensure(tx, module_id, name)
            self._change(tx, module_id, counted, battery_level)

    def reach_back(self, tx: Tx, module_id: str, taken_at: datetime) -> None:
        """A hotel without a camera begins with its oldest photo, and so does its weather."""
        known = self.find(module_id)
        has_camera = known and known.last_seen
        if not has_camera and EARLIEST <= taken_at < self.ensure(tx, module_id).registered_at:
            self._devices.update(tx, module_id, registered_at=taken_at.astimezone(UTC))

    def locate(self, tx: Tx, module_id: str, position: Position) -> None:
        """Take a late fix, but never move a module that has a location."""
        if self.ensure(tx, module_id).latitude is None:
            self._devices.update(tx, module_id, **position._asdict())

    def free_name(self, tx: Tx, module_id: str, wanted: str) -> str:
        """The name, or the first of name-2 to name-99 that no other module holds."""
        others = tx.rows("SELECT name FROM devices WHERE kind = ? AND id != ?", KIND, module_id)
        taken = {name for (name,) in others}
        wanted = names.one_line(wanted) or names.default_module_name(module_id)
        for suffix in ("", *(f"-{n}" for n in range(2, LAST_NAME_SUFFIX + 1))):
            name = wanted[: MAX_NAME_CHARS - len(suffix)] + suffix
            if name not in taken:
                break
        return name

    def remove(self, tx: Tx, module_id: str) -> None:
        tx.run("DELETE FROM modules WHERE id = ?", module_id)
        self._leaving.add(module_id)
        tx.after_commit(lambda: self._leaving.discard(module_id))
        tx.after_commit(lambda: self._modules.pop(module_id, None))

    def _change(self, tx: Tx, module_id: str, assignments: str, *params: object) -> bool:
        sql = f"UPDATE modules SET {assignments} WHERE id = $1 RETURNING *"
        module = tx.one(StoredModule, sql, module_id, *params)
        if module is not None:
            tx.after_commit(lambda: self._remember(module))
        return module is not None

    def _remember(self, module: StoredModule) -> None:
        self._modules[module.id] = module
        self.version += 1
