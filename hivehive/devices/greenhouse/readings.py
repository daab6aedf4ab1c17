"""Storing what nodes measure. They send no time and never send twice."""

from collections import defaultdict

from hivehive.core.clock import Clock
from hivehive.devices.greenhouse import wire
from hivehive.devices.greenhouse.metrics import dht_pin, metric_of
from hivehive.devices.greenhouse.nodes import KIND, Nodes, composite_id, node_id
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.measurements.refusals import Refusals

# What the early firmware sends in place of its first DHT's values when that sensor fails.
STAND_IN = {"temp_1": 22.5, "humidity_1": 55.0}


def by_node(sent: wire.SentReadings) -> dict[str, list[wire.SentReading]]:
    if sent.device_id_param is not None:
        return {node_id(sent.device_id_param): sent.readings}
    readings = defaultdict(list)
    for reading in sent.readings:
        readings[composite_id(reading.composite_device_id)].append(reading)
    return readings


class NodeReadings:
    def __init__(
        self, clock: Clock, nodes: Nodes, measurements: Measurements, refusals: Refusals
    ) -> None:
        self._clock = clock
        self._nodes = nodes
        self._measurements = measurements
        self._refusals = refusals

    async def add(self, device_id: str, sent: list[wire.SentReading]) -> int:
        """Gives the number stored, once they are durable."""
        pins = [pin for pin in map(dht_pin, sent) if pin is not None]
        node = await self._nodes.note_ports(await self._nodes.adopt(device_id), pins)
        if STAND_IN.items() <= {(reading.sensor_id, reading.value) for reading in sent}:
            sent = [reading for reading in sent if reading.sensor_id not in STAND_IN]
            reason = "22.5 °C with 55 % is what the firmware makes up when its first DHT fails"
            self._refusals.note(device_id, reason)
        now = self._clock.now()
        rows = [
            Measurement(device_id, now, metric_of(reading, node.ports), reading.value, KIND)
            for reading in sent
            if reading.value is not None
        ]
        if failed := len(sent) - len(rows):
            self._refusals.note(device_id, "A sensor gave no number", count=failed)
        await self._measurements.record(rows)
        return len(rows)
