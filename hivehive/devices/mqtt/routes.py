from hivehive.core.broker import Broker
from hivehive.devices.mqtt import wire
from hivehive.devices.mqtt.listener import Listener
from hivehive.devices.mqtt.picks import Picks
from hivehive.devices.mqtt.quantities import QUANTITIES
from hivehive.devices.mqtt.survey import TopicSurvey
from hivehive.measurements.wire import Done
from hivehive.web.routes import RouteGroup, route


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
        units = {metric: list(quantity.units) for metric, quantity in QUANTITIES.items()}
        state = self._broker.state
        return wire.Publications(state.state, state.last_error, self._survey.published(), units)

    @route("GET", "/api/mqtt/values")
    async def values(self) -> wire.ValueList:
        """The values that are being recorded."""
        return wire.ValueList(self._picks.values)

    @route("POST", "/api/mqtt/values", status=201)
    async def pick(self, body: wire.NewValue) -> wire.Value:
        """Record a value from now on."""
        value = await self._picks.add(body)
        await self._listener.review()
        return value

    @route("DELETE", "/api/mqtt/values/{value_id}")
    async def drop(self, value_id: int) -> Done:
        """Stop recording a value. Its readings stay."""
        await self._picks.remove(value_id)
        return Done("Value deleted")
