"""Listening to the topics that were picked, and to all of them while the owner is choosing."""

import asyncio
from typing import TYPE_CHECKING

from hivehive.core.broker import Broker
from hivehive.core.clock import Clock
from hivehive.devices.mqtt.picks import Picks
from hivehive.devices.mqtt.survey import TopicSurvey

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
        return {value.topic for value in self._picks.values}

    async def _serve(self, client: "aiomqtt.Client") -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_subscribed(client))
            async for message in client.messages:
                topic, payload = message.topic.value, message.payload
                if self._survey_until is not None:
                    self._survey.note(topic, payload, None if message.retain else self._clock.now())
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
