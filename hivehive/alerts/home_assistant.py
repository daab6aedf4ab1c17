"""Devices and hotels as Home Assistant entities, kept as retained messages on an MQTT broker."""

import asyncio
import hashlib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from hivehive.alerts.readout import Readout, Readouts
from hivehive.core.broker import Broker

STATE_TOPIC_ROOT = "hivehive"
# By the ending of a metric's name: its unit, and Home Assistant's device class.
_UNITS = {
    "_c": ("°C", "temperature"),
    "_hpa": ("hPa", "atmospheric_pressure"),
    "_mm": ("mm", "precipitation"),
    "_dbm": ("dBm", "signal_strength"),
    "_v": ("V", "voltage"),
    "_lux": ("lx", "illuminance"),
    "_m_s": ("m/s", "wind_speed"),
    "_deg": ("°", None),
    "_w_m2": ("W/m²", "irradiance"),
    "_mm_h": ("mm/h", "precipitation_intensity"),
    "_pct": ("%", None),
}
_PERCENT_CLASSES = ("humidity", "moisture", "battery")


@dataclass(frozen=True)
class Topics:
    discovery_prefix: str
    station_id: str

    @property
    def availability(self) -> str:
        return f"{STATE_TOPIC_ROOT}/{self.station_id}/status"

    @property
    def home_assistant_status(self) -> str:
        return f"{self.discovery_prefix}/status"

    @property
    def ours(self) -> list[str]:
        """Filters for all that is retained about any device."""
        return [
            f"{self.discovery_prefix}/+/{self.station_id}/+/config",
            f"{STATE_TOPIC_ROOT}/{self.station_id}/+/state",
        ]

    def outdated(self, topics: Iterable[str], readouts: Sequence[Readout]) -> list[str]:
        """Those of what was deleted, and the connection of a hotel that has lost its camera.

        The sensor for a metric stays, and is unknown until the metric comes back.
        """
        present = {topic_key(readout.id) for readout in readouts}
        unconnected = {f"{topic_key(r.id)}__online" for r in readouts if r.is_online is None}
        entities = {topic: topic.split("/")[-2] for topic in topics}
        return [
            topic
            for topic, entity in entities.items()
            if entity in unconnected or entity.partition("__")[0] not in present
        ]

    def messages(self, readout: Readout) -> dict[str, bytes]:
        """Discovery first, so that the state finds its entities."""
        key, values = topic_key(readout.id), readout.values | readout.nest_counts
        state_topic = f"{STATE_TOPIC_ROOT}/{self.station_id}/{key}/state"
        messages = {}
        entities = [("sensor", topic_key(metric), _describe(metric)) for metric in values]
        state: dict[str, float | str] = {topic_key(name): value for name, value in values.items()}
        if readout.is_online is not None:
            connection = {"name": "Connection", "device_class": "connectivity"}
            entities.append(("binary_sensor", "online", connection))
            state["online"] = "ON" if readout.is_online else "OFF"
        for component, field, description in entities:
            topic = f"{self.discovery_prefix}/{component}/{self.station_id}/{key}__{field}/config"
            config = description | {
                "unique_id": f"{self.station_id}_{key}__{field}",
                "state_topic": state_topic,
                # A metric that is absent from the state renders as None, which means unknown.
                "value_template": f"{{{{ value_json.get('{field}') }}}}",
                "availability_topic": self.availability,
                "device": {
                    "identifiers": [f"{self.station_id}_{key}"],
                    "name": readout.label,
                    "manufacturer": "HiveHive",
                    "model": readout.kind,
                },
            }
            messages[topic] = msgspec.json.encode(config)
        messages[state_topic] = msgspec.json.encode(state)
        return messages


def topic_key(name: str) -> str:
    """A name that is safe in topics and templates, and still distinct from every other."""
    safe = re.sub(r"[^A-Za-z0-9-]+", "_", name).strip("_")[:60]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _describe(metric: str) -> dict[str, str]:
    ending = next((ending for ending in _UNITS if metric.endswith(ending)), "")
    name = metric.removesuffix(ending).replace("_", " ").capitalize()
    description = {"name": name, "state_class": "measurement"}
    if ending:
        unit, device_class = _UNITS[ending]
        description["unit_of_measurement"] = unit
        if device_class := device_class or next((c for c in _PERCENT_CLASSES if c in metric), None):
            description["device_class"] = device_class
    if metric.startswith("wind_direction") and ending == "_deg":  # 350° and 10° average to north.
        description |= {"device_class": "wind_direction", "state_class": "measurement_angle"}
    return description


if TYPE_CHECKING:
    import aiomqtt


class MqttBridge:
    def __init__(
        self,
        broker: Broker,
        discovery_prefix: str,
        readouts: Readouts,
    ) -> None:
        self._broker = broker
        self._discovery_prefix = discovery_prefix
        self._readouts = readouts
        self._due = asyncio.Event()
        self._retained: dict[str, bytes] = {}

    def refresh(self) -> None:
        self._due.set()

    async def run(self, station_id: str) -> None:
        import aiomqtt

        topics = Topics(self._discovery_prefix, station_id)
        await self._broker.stay_connected(
            partial(self._serve, topics=topics),
            # The broker then ends a connection that a power cut left, before we say "online".
            identifier=station_id,
            will=aiomqtt.Will(topics.availability, "offline", qos=1, retain=True),
        )

    async def _serve(self, client: "aiomqtt.Client", topics: Topics) -> None:
        import aiomqtt

        self._retained.clear()
        try:
            # Our own retained messages show which devices were deleted while we were away.
            watched = (topics.home_assistant_status, topics.availability, *topics.ours)
            await client.subscribe([(topic, 0) for topic in watched])
            await client.publish(topics.availability, "online", qos=1, retain=True)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._listen(client, topics))
                tasks.create_task(self._publish_changes(client, topics))
        finally:
            # A clean goodbye cancels the will, so say it ourselves.
            with suppress(aiomqtt.MqttError):
                await client.publish(topics.availability, "offline", 1, True, timeout=1)

    async def _listen(self, client: "aiomqtt.Client", topics: Topics) -> None:
        async for message in client.messages:
            if message.topic.value == topics.home_assistant_status:
                self._retained = dict.fromkeys(self._retained, b"")  # It restarted: send all again.
                self.refresh()
            elif message.topic.value == topics.availability:
                if message.payload == b"offline" and not message.retain:  # A will that came late.
                    await client.publish(topics.availability, "online", qos=1, retain=True)
            elif message.retain:
                self._retained.setdefault(message.topic.value, b"")
                self.refresh()

    async def _publish_changes(self, client: "aiomqtt.Client", topics: Topics) -> None:
        while True:
            self._due.clear()
            readouts = await self._readouts.all()
            for readout in readouts:
                for topic, payload in topics.messages(readout).items():
                    if self._retained.get(topic) != payload:
                        self._retained[topic] = payload
                        await client.publish(topic, payload, qos=1, retain=True)
            for topic in topics.outdated(self._retained, readouts):
                await client.publish(topic, b"", qos=1, retain=True)
                del self._retained[topic]
            await self._due.wait()
