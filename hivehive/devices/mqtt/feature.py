import asyncio
from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.broker import Broker, MqttSettings
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.devices.mqtt.listener import Listener
from hivehive.devices.mqtt.picks import KIND, Picks
from hivehive.devices.mqtt.routes import MqttRoutes
from hivehive.devices.mqtt.survey import TopicSurvey
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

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
        fleet.devices.add_kind(Kind(KIND, OFFLINE_AFTER, picks.remove_of, weather="site"))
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
