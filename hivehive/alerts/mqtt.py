"""Keeping an MQTT broker's retained messages true, for Home Assistant."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hivehive.alerts.discovery import Topics, topic_key
from hivehive.alerts.readout import DeviceReadout
from hivehive.core.broker import Broker

if TYPE_CHECKING:
    import aiomqtt


class MqttBridge:
    def __init__(
        self,
        broker: Broker,
        discovery_prefix: str,
        read_out: Callable[[], Awaitable[list[DeviceReadout]]],
    ) -> None:
        self._broker = broker
        self._discovery_prefix = discovery_prefix
        self._read_out = read_out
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
            readouts = await self._read_out()
            for readout in readouts:
                values = readout.values | readout.nest_counts
                messages = topics.messages(readout.device, readout.is_online, values)
                for topic, payload in messages.items():
                    if self._retained.get(topic) != payload:
                        self._retained[topic] = payload
                        await client.publish(topic, payload, qos=1, retain=True)
            present = {topic_key(readout.device.id) for readout in readouts}
            for topic in [t for t in self._retained if topics.device_key_in(t) not in present]:
                await client.publish(topic, b"", qos=1, retain=True)
                del self._retained[topic]
            await self._due.wait()
