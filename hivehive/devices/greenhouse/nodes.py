"""The nodes: who they are, and which sensors they are told to read."""

import re
import uuid

import msgspec

from hivehive.accounts.device_keys import DeviceKeys
from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.devices.greenhouse import wire
from hivehive.devices.greenhouse.commands import withdraw_secrets
from hivehive.devices.greenhouse.metrics import pin_of
from hivehive.measurements.devices import Device, Devices

KIND = "greenhouse"
MAX_HOSTNAME_CHARS = 255
MAX_PORTS = 16
# A node fetches only a version above the one that it has, which the cloud may have left there.
FIRST_CONFIG_VERSION = 1000

_UUID = re.compile(r"(?ai)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_COMPOSITE_ID = re.compile(r"(?ai)[a-z0-9][\w-]{0,40}-ESP\d{1,2}")
_CUT_COMPOSITE_ID = re.compile(r"(?ai)[a-z0-9][\w-]{13}")  # Firmware 3.x keeps 14 characters.


class Node(msgspec.Struct):
    device_id: str
    hostname: str | None = None
    config_version: int = 0
    sensors: str = "[]"
    ports: list[str] = []
    key_id: str | None = None

    def setup(self) -> list[wire.Sensor]:
        return msgspec.json.decode(self.sensors, type=list[wire.Sensor])


def is_uuid(text: str) -> bool:
    return bool(_UUID.fullmatch(text))


def node_id(text: str) -> str:
    """A UUID or a composite id, as it is stored."""
    if is_uuid(text):
        return text.lower()
    if not _COMPOSITE_ID.fullmatch(text):
        raise not_a_uuid()
    return text


def not_a_uuid() -> Invalid:
    return Invalid("invalid input syntax for type uuid", "22P02")


def composite_id(text: str | None) -> str:
    if text and (_COMPOSITE_ID.fullmatch(text) or _CUT_COMPOSITE_ID.fullmatch(text)):
        return text
    raise Invalid("A composite device id looks like PROJ1-ESP3", "22P02")


class Nodes:
    """Read from memory, which changes only after a commit: a heartbeat touches no disk."""

    def __init__(self, store: Store, clock: Clock, devices: Devices, keys: DeviceKeys) -> None:
        self._store = store
        self._clock = clock
        self._devices = devices
        self._keys = keys
        self._nodes: dict[str, Node] = {}

    async def open(self) -> None:
        nodes = await self._store.all(Node, "SELECT * FROM greenhouse_nodes")
        self._nodes = {node.device_id: node for node in nodes}

    def find(self, device_id: str) -> Node | None:
        return self._nodes.get(device_id)

    def get(self, device_id: str) -> Node:
        if node := self.find(device_id):
            return node
        raise NotFound("Device not found", "DEVICE_NOT_FOUND")

    async def adopt(self, device_id: str) -> Node:
        """The node, added first if it is unknown."""
        return self.find(device_id) or await self._store.write(
            lambda tx: _stored(tx, device_id) or self._add(tx, device_id, device_id)
        )

    async def register(self, sent: wire.NewNode) -> tuple[Device, str]:
        """A new node, and the secret of its key."""
        name = "".join(filter(str.isprintable, sent.name)).strip()
        if not name:
            raise Invalid("Device name is required", field="name")
        device_id = str(sent.id or uuid.uuid4())

        def register(tx: Tx) -> str:
            if _stored(tx, device_id):
                raise Conflict("A node with this id is already registered", "DEVICE_EXISTS")
            self._add(tx, device_id, name)
            secret = sent.api_key or ""
            if not (key_id := self._keys.active_id(tx, secret)):
                key, secret = self._keys.add(tx, f"Greenhouse node {name}", sent.api_key)
                key_id = key.id
            self._change(tx, device_id, key_id=key_id)
            return secret

        secret = await self._store.write(register)
        return self._devices.get(device_id), secret

    async def note_key(self, node: Node, key_id: str | None) -> Node:
        """A node keeps the key that it first called with, until that is revoked or forgotten."""

        def is_new(node: Node) -> bool:
            return node.key_id != key_id and not self._keys.is_active(node.key_id)

        def note(tx: Tx) -> Node:
            if not is_new(stored := _required(tx, node.device_id)):
                return stored
            withdraw_secrets(tx, node.device_id, self._clock.now())
            return self._change(tx, node.device_id, key_id=key_id)

        return await self._store.write(note) if is_new(node) else node

    async def forget_key(self, device_id: str) -> None:
        await self._store.write(lambda tx: self._change(tx, device_id, key_id=None))

    async def note_hostname(self, node: Node, hostname: str | None) -> None:
        hostname = "".join(filter(str.isprintable, (hostname or "")[:MAX_HOSTNAME_CHARS]))
        if hostname and hostname != node.hostname:
            await self._store.write(lambda tx: self._change(tx, node.device_id, hostname=hostname))

    async def note_ports(self, node: Node, pins: list[str]) -> Node:
        """Give each pin that is new to us its place for good."""

        def with_pins(ports: list[str]) -> list[str]:
            return list(dict.fromkeys(ports + pins))[:MAX_PORTS]

        def note(tx: Tx) -> Node:
            ports = with_pins(_required(tx, node.device_id).ports)
            return self._change(tx, node.device_id, ports=ports)

        return node if with_pins(node.ports) == node.ports else await self._store.write(note)

    async def set_up(self, device_id: str, setup: wire.SensorSetup) -> None:
        pins = [pin_of(sensor.port_id) for sensor in setup.sensors]
        if len(set(pins)) < len(pins):
            raise Invalid("Two sensors cannot share a port")

        def set_up(tx: Tx) -> None:
            following = max(_required(tx, device_id).config_version + 1, FIRST_CONFIG_VERSION)
            version = setup.version or following
            if version > wire.MAX_CONFIG_VERSION:
                raise Conflict("The versions are used up; reset the node and give version 1")
            sensors = msgspec.json.encode(setup.sensors).decode()
            self._change(tx, device_id, config_version=version, sensors=sensors, ports=pins)

        await self._store.write(set_up)

    def remove_of(self, tx: Tx, device: Device) -> None:
        tx.run("DELETE FROM greenhouse_nodes WHERE device_id = ?", device.id)
        tx.after_commit(lambda: self._nodes.pop(device.id))

    def _add(self, tx: Tx, device_id: str, name: str) -> Node:
        self._devices.ensure(tx, Device(device_id, KIND, name, self._clock.now()))
        return self._save(tx, Node(device_id))

    def _change(self, tx: Tx, device_id: str, **changes: object) -> Node:
        return self._save(tx, msgspec.structs.replace(_required(tx, device_id), **changes))

    def _save(self, tx: Tx, node: Node) -> Node:
        tx.upsert("greenhouse_nodes", node)
        tx.after_commit(lambda: self._nodes.update({node.device_id: node}))
        return node


def _stored(db: Db, device_id: str) -> Node | None:
    return db.one(Node, "SELECT * FROM greenhouse_nodes WHERE device_id = ?", device_id)


def _required(db: Db, device_id: str) -> Node:
    if node := _stored(db, device_id):
        return node
    raise NotFound("Device not found", "DEVICE_NOT_FOUND")
