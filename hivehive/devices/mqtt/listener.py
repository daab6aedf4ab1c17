"""Listening to the picked topics, and to all of them while the owner is choosing."""

import asyncio
import re
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from hivehive.core.broker import Broker
from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.devices.mqtt.messages import (
    BARE,
    MAX_FIELDS,
    MAX_STATE_BYTES,
    PROBE_ID,
    STATESTREAM_UNIT,
    Number,
    measured_at,
    numbers_in,
    parsed,
    proposal,
    unit_topic,
)
from hivehive.devices.mqtt.picks import Picks
from hivehive.devices.mqtt.wire import MAX_TOPIC_CHARS, PublishedValue

MAX_TOPICS = 1000
MAX_UNITS = 5000
MAX_UNIT_CHARS = 16
MAX_DEVICE_LIST_BYTES = 1024 * 1024
_ZIGBEE_DEVICES = "/bridge/devices"
# The station's own messages, and the chatter of bridges.
_NO_SENSOR = re.compile(r"hivehive/|.*/bridge/|.*/(set|config)$")
_TEMPLATE_FIELD = re.compile(r"value_json\.([\w.]+)")

_Unit = tuple[object, object, object]  # Topic, field and unit, as a stranger wrote them.


class _State(NamedTuple):
    numbers: list[Number]
    at: datetime | None


class TopicSurvey:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        # By topic and sender.
        self._states: dict[tuple[str, str], _State] = {}
        self._units: dict[tuple[str, str], str] = {}

    def clear(self) -> None:
        self._states, self._units = {}, {}

    def published(self) -> list[PublishedValue]:
        return [
            PublishedValue(
                topic,
                number.field,
                number.value,
                state.at,
                *proposal(topic, number, self._units.get((topic, number.field))),
                number.sender,
            )
            for (topic, _), state in sorted(self._states.items())
            for number in state.numbers
        ]

    def senders(self, topic: str, field: str) -> set[str]:
        states = (state for (on, _), state in self._states.items() if on == topic)
        return {n.sender for state in states for n in state.numbers if n.field == field}

    def note(self, topic: str, payload: bytes, at: datetime | None) -> None:
        """A retained message has no time, unless it tells when its sensor was last heard."""
        limit = MAX_DEVICE_LIST_BYTES if topic.endswith(_ZIGBEE_DEVICES) else MAX_STATE_BYTES
        if len(payload) > limit or len(topic) > MAX_TOPIC_CHARS:
            return
        state = parsed(payload)
        for of_topic, field, unit in _units_told(topic, state):
            if isinstance(unit, str) and len(self._units) < MAX_UNITS:
                key = str(of_topic)[:MAX_TOPIC_CHARS], str(field)[:MAX_TOPIC_CHARS]
                self._units[key] = unit[:MAX_UNIT_CHARS]
        numbers = [] if _NO_SENSOR.match(topic) else numbers_in(state, MAX_FIELDS)
        # A probe's `Id` is part of one sender's message; a radio's sensors each send their own.
        key = topic, "" if not numbers or PROBE_ID in numbers[0].sender else numbers[0].sender
        if numbers and (key in self._states or len(self._states) < MAX_TOPICS):
            self._states[key] = _State(numbers, measured_at(state) or at)
        elif numbers:
            self._counters.add("mqtt_topics_left_out")


def _units_told(topic: str, state: Any) -> Iterator[_Unit]:
    if topic.endswith(STATESTREAM_UNIT):
        yield topic.removesuffix(STATESTREAM_UNIT) + "/state", BARE, state
    elif topic.endswith(_ZIGBEE_DEVICES):
        for device in _objects(state):
            own_topic = f"{topic.removesuffix(_ZIGBEE_DEVICES)}/{device.get('friendly_name')}"
            for definition in _objects([device.get("definition")]):
                yield from _exposed(own_topic, definition.get("exposes"))
    elif isinstance(state, dict) and topic.endswith("/config"):
        yield _discovered(state)


def _exposed(topic: str, exposes: Any) -> Iterator[_Unit]:
    for entry in _objects(exposes):
        yield topic, entry.get("property"), entry.get("unit")
        yield from _exposed(topic, entry.get("features"))


def _discovered(config: dict[str, Any]) -> _Unit:
    """Home Assistant's discovery, which ESPHome writes with short keys."""
    topic = str(config.get("state_topic") or config.get("stat_t"))
    field = _TEMPLATE_FIELD.search(str(config.get("value_template") or config.get("val_tpl")))
    unit = config.get("unit_of_measurement") or config.get("unit_of_meas")
    base = str(config.get("~", "~"))[:MAX_TOPIC_CHARS]
    return topic.replace("~", base, 1), field[1] if field else BARE, unit


def _objects(members: Any) -> list[dict[str, Any]]:
    return [m for m in members if isinstance(m, dict)] if isinstance(members, list) else []


if TYPE_CHECKING:
    import aiomqtt

# Long enough for a second message from Tasmota, which sends one every five minutes.
SURVEY_FOR_S = 15 * 60


class Listener:
    """Connects when it is first needed."""

    def __init__(self, broker: Broker, picks: Picks, survey: TopicSurvey, clock: Clock) -> None:
        self._broker = broker
        self._picks = picks
        self._survey = survey
        self._clock = clock
        self._survey_until: float | None = None
        self._changed = asyncio.Event()

    def look_around(self) -> None:
        self._survey_until = self._clock.monotonic() + SURVEY_FOR_S
        self._changed.set()

    async def review(self) -> None:
        """Call it now and then, and when other values have been picked."""
        if self._survey_until is not None and self._survey_until <= self._clock.monotonic():
            self._survey_until = None
            self._survey.clear()
        self._changed.set()

    async def run(self) -> None:
        while not self._topics():
            self._changed.clear()
            await self._changed.wait()
        await self._broker.stay_connected(self._serve)

    def _topics(self) -> set[str]:
        if self._survey_until is not None:
            return {"#"}
        topics = {value.topic for value in self._picks.values}
        return topics | set(filter(None, map(unit_topic, topics)))

    async def _serve(self, client: "aiomqtt.Client") -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_subscribed(client))
            async for message in client.messages:
                topic, payload = message.topic.value, message.payload
                if self._survey_until is not None:
                    self._survey.note(topic, payload, None if message.retain else self._clock.now())
                self._picks.note_unit(topic, payload)
                # The broker marks a message only if it is from before we subscribed.
                if not message.retain:
                    await self._picks.record(topic, payload)

    async def _keep_subscribed(self, client: "aiomqtt.Client") -> None:
        subscribed: set[str] = set()
        while True:
            self._changed.clear()
            wanted = self._topics()
            if wanted - subscribed:
                await client.subscribe([(topic, 0) for topic in wanted - subscribed])
            if subscribed - wanted:
                await client.unsubscribe(list(subscribed - wanted))
            subscribed = wanted
            await self._changed.wait()
