"""The nodes: who they are, which sensors they are told to read, and what they measure."""

import re
import uuid
from collections import defaultdict

import msgspec

from hivehive.accounts.keys import DeviceKeys
from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.greenhouse import wire
from hivehive.devices.greenhouse.commands import withdraw_secrets
from hivehive.devices.greenhouse.wire import SentNodeReading
from hivehive.measurements.devices import Device, DeviceRemoved, Devices
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.measurements.metrics import metric_name, metric_of, numbered
from hivehive.measurements.refusals import Refusals

# The labels printed on a NodeMCU or D1 mini board.
_GPIO_OF_D = (16, 5, 4, 0, 2, 14, 12, 13, 15)
# The firmware's own names. Those that an owner gives stay as they are.
_USUAL_NAME = re.compile(r"(temp|temperature|humidity|soil|soil_moisture)(?:_?[0-9]{1,2})?")
_DHT_TYPE = re.compile(r"dht_\w+|temperature|humidity")
_METRIC_OF_DHT_UNIT = {"c": "temperature_c", "pct": "humidity_pct"}


def pin_of(port_id: str) -> str:
    """GPIO4 for each of `GPIO4`, `GPIO4-humidity` and `D2`."""
    port = port_id[:32].upper().removesuffix("-HUMIDITY")
    return f"GPIO{_GPIO_OF_D[int(port[1])]}" if re.fullmatch("D[0-8]", port) else port


def dht_pin(reading: SentNodeReading) -> str | None:
    """The pin of a DHT reading from firmware 3.x."""
    is_dht = (
        _DHT_TYPE.fullmatch(reading.sensor_type or "") and _unit(reading) in _METRIC_OF_DHT_UNIT
    )
    return pin_of(reading.port_id or "") if is_dht else None


def _metric(reading: SentNodeReading, pins: list[str]) -> str:
    """A DHT reading goes by its unit, since its type can be wrong, and is numbered by its pin."""
    if (pin := dht_pin(reading)) is not None:
        number = pins.index(pin) + 1 if pin in pins else len(pins) + 1
        return numbered(_METRIC_OF_DHT_UNIT[_unit(reading)], number)
    name, unit = metric_name(reading.sensor_id or reading.sensor_type or ""), _unit(reading)
    if _USUAL_NAME.fullmatch(name):
        meaning = metric_of(name)
        metric = numbered(meaning.metric, meaning.number or 1)
        if not unit or metric.endswith(f"_{unit}"):
            return metric
    return name if not unit or name.endswith(f"_{unit}") else f"{name}_{unit}"


def _unit(reading: SentNodeReading) -> str:
    return metric_name(reading.unit) if reading.unit else ""


KIND = "greenhouse"
MAX_HOSTNAME_CHARS = 255
MAX_PORTS = 16
# A node fetches a set-up only if its version is higher than the one it has, and it may have one
# from the server that it reported to before.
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
        """Append new pins to the node's list. A pin's place in it numbers its metrics for good."""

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

    def forget(self, removed: DeviceRemoved) -> None:
        self._nodes.pop(removed.device_id, None)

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


# What the early firmware sends in place of its first DHT's values when that sensor fails.
MADE_UP_READINGS = {"temp_1": 22.5, "humidity_1": 55.0}


def by_node(sent: wire.SentNodeReadings) -> dict[str, list[wire.SentNodeReading]]:
    if sent.device_id_param is not None:
        return {node_id(sent.device_id_param): sent.readings}
    readings = defaultdict(list)
    for reading in sent.readings:
        readings[composite_id(reading.composite_device_id)].append(reading)
    return readings


class NodeReadings:
    """Nodes send no time and never send twice, so readings are dated on arrival."""

    def __init__(
        self, clock: Clock, nodes: Nodes, measurements: Measurements, refusals: Refusals
    ) -> None:
        self._clock = clock
        self._nodes = nodes
        self._measurements = measurements
        self._refusals = refusals

    async def add(self, device_id: str, sent: list[wire.SentNodeReading]) -> int:
        """Gives the number stored, once they are durable."""
        pins = [pin for pin in map(dht_pin, sent) if pin is not None]
        node = await self._nodes.note_ports(await self._nodes.adopt(device_id), pins)
        if MADE_UP_READINGS.items() <= {(reading.sensor_id, reading.value) for reading in sent}:
            sent = [reading for reading in sent if reading.sensor_id not in MADE_UP_READINGS]
            reason = Message(
                "22.5 °C with 55 % is what the firmware makes up when its first DHT fails"
            )
            self._refusals.note(device_id, reason)
        now = self._clock.now()
        rows = [
            Measurement(device_id, now, _metric(reading, node.ports), reading.value, KIND)
            for reading in sent
            if reading.value is not None
        ]
        if failed := len(sent) - len(rows):
            self._refusals.note(device_id, Message("A sensor gave no number"), count=failed)
        await self._measurements.record(rows)
        return len(rows)
