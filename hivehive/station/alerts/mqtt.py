"""Keeping an MQTT broker's retained messages true, for Home Assistant."""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import HiveError
from hivehive.station.alerts.discovery import Topics, topic_key
from hivehive.station.alerts.settings import MqttSettings
from hivehive.station.alerts.wire import MqttState
from hivehive.station.readout import DeviceReadout

if TYPE_CHECKING:
    import aiomqtt

log = logging.getLogger(__name__)

FIRST_RETRY_S = 5
LONGEST_RETRY_S = 300
MAX_INCOMING = 10_000


class MqttBridge:
    def __init__(
        self,
        settings: MqttSettings,
        read_out: Callable[[], Awaitable[list[DeviceReadout]]],
        clock: Clock,
        counters: Counters,
    ) -> None:
        self._settings = settings
        self._read_out = read_out
        self._clock = clock
        self._counters = counters
        self._due = asyncio.Event()
        self._retained: dict[str, bytes] = {}
        self.state = MqttState("off")

    def refresh(self) -> None:
        self._due.set()

    async def run(self, station_id: str) -> None:
        """Connect, and connect again whenever the broker goes away, until cancelled."""
        import aiomqtt

        topics, pause_s = Topics(self._settings.discovery_prefix, station_id), FIRST_RETRY_S
        self.state.broker = f"{self._settings.host}:{self._settings.port}"
        while True:
            self.state.state = "connecting"
            try:
                await self._stay_connected(station_id, topics)
            except* (aiomqtt.MqttError, HiveError) as errors:
                if self.state.last_error is None:
                    log.warning("MQTT: %s", errors.exceptions[0])
                    pause_s = FIRST_RETRY_S
                self.state.last_error = str(errors.exceptions[0])
                self._counters.add("mqtt_failures")
            self.state.state = "connecting"
            await self._clock.sleep(pause_s)
            pause_s = min(pause_s * 2, LONGEST_RETRY_S)

    async def _stay_connected(self, station_id: str, topics: Topics) -> None:
        import aiomqtt

        settings = self._settings
        tls = await asyncio.to_thread(ssl.create_default_context) if settings.tls else None
        async with aiomqtt.Client(
            settings.host,
            settings.port,
            # The broker then ends a connection that a power cut left, before we say "online".
            identifier=station_id,
            username=settings.username or None,
            password=settings.password or None,
            tls_context=tls,
            will=aiomqtt.Will(topics.availability, "offline", qos=1, retain=True),
            max_queued_incoming_messages=MAX_INCOMING,
        ) as client:
            self.state.state, self.state.last_error = "connected", None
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
