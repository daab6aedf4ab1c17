import asyncio
from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.broker import Broker, MqttSettings
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.devices.mqtt import wire
from hivehive.devices.mqtt.listener import Listener, TopicSurvey
from hivehive.devices.mqtt.messages import PICKABLE
from hivehive.devices.mqtt.picks import KIND, Picks
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.measurements.units import units_of
from hivehive.measurements.wire import Done
from hivehive.web.routes import Feature, RouteGroup, route


class MqttRoutes(RouteGroup):
    title = "Sensors on the MQTT broker"

    def __init__(
        self, broker: Broker, listener: Listener, survey: TopicSurvey, picks: Picks
    ) -> None:
        self._broker = broker
        self._listener = listener
        self._survey = survey
        self._picks = picks

    @route("GET", "/api/mqtt/published")
    async def published(self) -> wire.Publications:
        """The numbers seen on the broker. Asking starts the listening, so ask again."""
        self._listener.look_around()
        units = {metric: [unit.name for unit in units_of(metric)] or [""] for metric in PICKABLE}
        state = self._broker.state
        return wire.Publications(state.state, state.last_error, self._survey.published(), units)

    @route("GET", "/api/mqtt/values")
    async def values(self) -> wire.ValueList:
        """The values that are being recorded."""
        return wire.ValueList(self._picks.values)

    @route("POST", "/api/mqtt/values", status=201)
    async def pick(self, body: wire.NewValue) -> wire.Value:
        """Record a value from now on."""
        value = await self._picks.add(body, self._survey.senders(body.topic, body.field))
        await self._listener.review()
        return value

    @route("DELETE", "/api/mqtt/values/{value_id}")
    async def drop(self, value_id: int) -> Done:
        """Stop recording a value. Its readings stay."""
        await self._picks.remove(value_id)
        return Done("Value deleted")


# Battery sensors, and Home Assistant, send only when a value changes.
OFFLINE_AFTER = timedelta(hours=6)
REVIEW_EVERY_S = 60


class MqttSensors(Feature):
    def __init__(self, core: Core, settings: MqttSettings, fleet: Fleet) -> None:
        self._broker = broker = Broker(core, settings)
        self._picks = picks = Picks(core, fleet)
        survey = TopicSurvey(core.counters)
        self._listener = listener = Listener(broker, picks, survey, core.clock)
        self._routes = MqttRoutes(broker, listener, survey, picks)
        self._tasks: list[asyncio.Task[None]] = []
        fleet.devices.add_kind(Kind(KIND, OFFLINE_AFTER, weather="site"))
        core.jobs.every(REVIEW_EVERY_S, listener.review)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]

    async def open(self) -> None:
        await self._picks.open()

    async def start(self) -> None:
        if self._broker.is_used:
            self._tasks.append(asyncio.create_task(self._listener.run(), name="mqtt sensors"))

    async def close(self) -> None:
        await cancel_all(self._tasks)
