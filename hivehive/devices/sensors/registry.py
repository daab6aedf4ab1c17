"""The sensors in the device list, and what the contract knows about them beyond it."""

import re
import uuid
from collections.abc import Collection
from datetime import datetime
from hashlib import blake2b

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.sensors import wire
from hivehive.devices.sensors.uploads import Context, is_safe_ascii
from hivehive.measurements.devices import MAX_NAME_CHARS, Device, Devices

KIND = "sensor"
MAX_FRIENDLY_NAME_CHARS = 64

_PLAIN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}")


class Sensor(msgspec.Struct):
    device_id: str
    confirmation_id: str
    has_name: bool
    capabilities: str
    boot_id: str | None = None
    booted_at: datetime | None = None
    backlog: bytes = b""


class Registry:
    def __init__(self, store: Store, clock: Clock, devices: Devices) -> None:
        self._store = store
        self._clock = clock
        self._devices = devices

    async def get(self, device_id: str) -> Sensor:
        if found := await self.many([device_id]):
            return found[device_id]
        raise NotFound("Device not found", "DEVICE_NOT_FOUND")

    async def many(self, device_ids: list[str]) -> dict[str, Sensor]:
        sql = "SELECT * FROM sensor_devices WHERE device_id IN (SELECT unnest(?::VARCHAR[]))"
        return {s.device_id: s for s in await self._store.all(Sensor, sql, device_ids)}

    def id_for_name(self, name: str) -> str:
        """The device that sends only its name: one that registered under it, or one of its own."""
        if self._devices.find(name, KIND):
            return name
        if namesakes := [d for d in self._devices.all(KIND) if d.name == name[:MAX_NAME_CHARS]]:
            return min(namesakes, key=lambda device: (device.registered_at, device.id)).id
        if _PLAIN_ID.fullmatch(name) and not self._devices.find(name):
            return name
        words = re.findall(r"[A-Za-z0-9]+", name[:50])
        return "-".join([*words, blake2b(name.encode(), digest_size=4).hexdigest()])

    async def register(self, sent: wire.SensorRegistration) -> str:
        """Gives the confirmation id, which a device keeps for good."""
        device_id, name = sent.hardware_id, sent.friendly_name

        def register(tx: Tx) -> str:
            self._add_missing(tx, {device_id: name})
            sql = "UPDATE sensor_devices SET has_name = true WHERE device_id = ? AND NOT has_name"
            if name and tx.run(sql, device_id):
                self._devices.update(tx, device_id, name=name[:MAX_NAME_CHARS])
            self._devices.update(tx, device_id, firmware=sent.firmware_version)
            tx.run(
                """UPDATE sensor_devices SET capabilities = ?, boot_id = ?, booted_at = ?
                   WHERE device_id = ?""",
                msgspec.json.encode(sent.capabilities).decode(),
                sent.boot_id,
                self._clock.now(),
                device_id,
            )
            sql = "SELECT confirmation_id FROM sensor_devices WHERE device_id = ?"
            return str(tx.value(sql, device_id))

        return await self._store.write(register)

    def adopt(self, tx: Tx, contexts: Collection[Context]) -> None:
        """Add the devices that send readings without having registered."""
        if contexts:
            self._add_missing(tx, {c.device_id: c.friendly_name for c in contexts})

    async def rename(self, device_id: str, name: str | None) -> None:
        if name is not None and (problem := _problem_with_name(name)):
            raise Invalid(
                Message("Invalid value for field: friendly_name: {problem}", problem=problem),
                "INVALID_VALUE",
            )

        def rename(tx: Tx) -> None:
            sql = "UPDATE sensor_devices SET has_name = ? WHERE device_id = ?"
            if not tx.run(sql, name is not None, device_id):
                raise NotFound("Device not found", "DEVICE_NOT_FOUND")
            self._devices.update(tx, device_id, display_name=name)

        await self._store.write(rename)

    def _add_missing(self, tx: Tx, names: dict[str, str | None]) -> None:
        known = {device_id for (device_id,) in tx.rows("SELECT device_id FROM sensor_devices")}
        now = self._clock.now()
        for device_id in sorted(names.keys() - known):
            name = (names[device_id] or "")[:MAX_NAME_CHARS]
            self._devices.ensure(tx, Device(device_id, KIND, name or device_id, now, last_seen=now))
            tx.insert("sensor_devices", Sensor(device_id, str(uuid.uuid4()), bool(name), "{}"))


def _problem_with_name(name: str) -> Message | None:
    if not name:
        return Message("Friendly name cannot be empty")
    if len(name) > MAX_FRIENDLY_NAME_CHARS:
        limit = MAX_FRIENDLY_NAME_CHARS
        return Message(
            "Friendly name length {length} exceeds maximum of {limit} characters",
            length=len(name),
            limit=limit,
        )
    return (
        None
        if is_safe_ascii(name)
        else Message("Friendly name must contain only safe ASCII characters")
    )
