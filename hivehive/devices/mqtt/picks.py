"""The values that the owner has picked, and storing their readings."""

import secrets

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, HiveError, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.mqtt.messages import MAX_STATE_BYTES, QUANTITIES, parsed, value_at
from hivehive.devices.mqtt.wire import NewValue, Value
from hivehive.measurements.devices import Device, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import Measurement
from hivehive.web.limits import RateLimit

KIND = "mqtt_sensor"
SOURCE = "mqtt"
MAX_VALUES = 200
READINGS_PER_MINUTE = 12


class Picks:
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self._store, self._clock, self._counters = core.store, core.clock, core.counters
        self._fleet = fleet
        self._limit = RateLimit(READINGS_PER_MINUTE, 60, core.clock)
        self.values: list[Value] = []
        core.events.on(DeviceRemoved, self._forget)

    async def open(self) -> None:
        self.values = await self._store.all(Value, "SELECT * FROM mqtt_values ORDER BY id")

    async def add(self, new: NewValue) -> Value:
        # A broker hangs up on a client that subscribes to such a topic.
        if not (new.topic + new.name).isprintable():
            raise Invalid("A name or a topic cannot hold control characters")
        if new.metric not in QUANTITIES:
            raise Invalid(Message("metric must be one of {metrics}", metrics=", ".join(QUANTITIES)))
        if new.unit not in (known := QUANTITIES[new.metric].units):
            raise Invalid(
                Message(
                    "The unit of {metric} must be one of {units}",
                    metric=new.metric,
                    units=", ".join(known),
                )
            )

        def add(tx: Tx) -> Value:
            if tx.value("SELECT count(*) FROM mqtt_values") >= MAX_VALUES:
                raise Conflict(
                    Message("The station holds its limit of {limit} values", limit=MAX_VALUES)
                )
            device = self._sensor(tx, new.name.strip(), new.site_id)
            sql = "SELECT count(*) FROM mqtt_values WHERE device_id = ? AND metric = ?"
            if tx.value(sql, device.id, new.metric):
                raise Conflict(
                    Message(
                        "{device} has this quantity already; choose another name",
                        device=device.label,
                    )
                )
            value_id = tx.next_id("mqtt_value_ids")
            value = Value(value_id, device.id, new.topic, new.field, new.metric, new.unit)
            tx.insert("mqtt_values", value)
            self._remember(tx)
            return value

        return await self._store.write(add)

    async def remove(self, value_id: int) -> None:
        def remove(tx: Tx) -> None:
            if not tx.run("DELETE FROM mqtt_values WHERE id = ?", value_id):
                raise NotFound("Value not found")
            self._remember(tx)

        await self._store.write(remove)

    def _forget(self, removed: DeviceRemoved) -> None:
        self.values = [value for value in self.values if value.device_id != removed.device_id]

    async def record(self, topic: str, payload: bytes) -> None:
        """Of a message that was published just now."""
        picked = [value for value in self.values if value.topic == topic]
        state = parsed(payload) if picked and len(payload) <= MAX_STATE_BYTES else None
        rows = [row for value in picked if (row := self._reading(value, state))]

        def store(tx: Tx) -> None:
            kept = [row for row in rows if self._fleet.devices.stored(tx, row.device_id)]
            self._fleet.measurements.append(tx, kept)

        try:
            if rows:
                await self._store.write(store)
        except HiveError as error:
            for row in rows:
                self._fleet.refusals.note(
                    row.device_id, Message("Reading not stored: {reason}", reason=error.message)
                )

    def _reading(self, value: Value, state: object) -> Measurement | None:
        number, quantity = value_at(state, value.field), QUANTITIES[value.metric]
        if number is None:
            self._counters.add("mqtt_messages_without_reading")
            return None
        reading = quantity.read(number, quantity.units[value.unit])
        if reading is None:
            reason = Message(
                "A value that {metric} cannot have; is it really in {unit}?",
                metric=value.metric,
                unit=value.unit,
            )
        elif not self._limit.hit(str(value.id)):
            reason = Message(
                "More than {limit} readings of {metric} in a minute",
                limit=READINGS_PER_MINUTE,
                metric=value.metric,
            )
        else:
            self._fleet.devices.seen(value.device_id)
            return Measurement(value.device_id, self._clock.now(), value.metric, reading, SOURCE)
        self._fleet.refusals.note(value.device_id, reason)
        return None

    def _sensor(self, tx: Tx, name: str, site_id: int | None) -> Device:
        devices = self._fleet.devices
        sql = "SELECT * FROM devices WHERE kind = ? AND coalesce(display_name, name) = ?"
        device = tx.one(Device, sql, KIND, name) or devices.ensure(
            tx, Device(f"mqtt-{secrets.token_hex(5)}", KIND, name, self._clock.now())
        )
        if site_id is not None:
            self._fleet.sites.require(tx, site_id)
            devices.update(tx, device.id, site_id=site_id)
        return device

    def _remember(self, tx: Tx) -> None:
        values = tx.all(Value, "SELECT * FROM mqtt_values ORDER BY id")
        tx.after_commit(lambda: setattr(self, "values", values))
