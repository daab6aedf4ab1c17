"""The values that the owner has picked, and storing their readings."""

import secrets
from datetime import timedelta

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, HiveError, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.mqtt.messages import (
    MAX_STATE_BYTES,
    PICKABLE,
    PROBE_ID,
    STATESTREAM_UNIT,
    Number,
    measured_at,
    numbers_in,
    parsed,
    unit_topic,
)
from hivehive.devices.mqtt.wire import NewValue, Value
from hivehive.measurements.devices import Device, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import Measurement
from hivehive.measurements.units import Unit, suffix_of, unit_named, units_of
from hivehive.web.limits import RateLimit

KIND = "mqtt_sensor"
SOURCE = "mqtt"
MAX_VALUES = 200
READINGS_PER_MINUTE = 12
# A bridge that starts sends again what its sensors last said, however long ago.
OLDEST = timedelta(hours=1)
# A reading this far from the one before waits for the next to bear it out. By the metric's unit.
_LEAPS = {"c": 20, "hpa": 30}
# What a DS18B20 answers when it has lost power, for as long as the fault lasts.
_POWER_ON_C = 85


class Picks:
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self._store, self._clock, self._counters = core.store, core.clock, core.counters
        self._fleet = fleet
        self._limit = RateLimit(READINGS_PER_MINUTE, 60, core.clock)
        self.values: list[Value] = []
        # By a value's id: its last reading that was believed, and one that waits.
        self._believed: dict[int, Measurement] = {}
        self._waiting: dict[int, Measurement] = {}
        # By the topic that told them.
        self._units: dict[str, Unit | None] = {}
        core.events.on(DeviceRemoved, self._forget)

    async def open(self) -> None:
        self.values = await self._store.all(Value, "SELECT * FROM mqtt_values ORDER BY id")

    async def add(self, new: NewValue, senders: set[str]) -> Value:
        """`senders` are those that were heard with this topic and field."""
        # A broker hangs up on a client that subscribes to such a topic.
        if not (new.topic + new.name).isprintable():
            raise Invalid("A name or a topic cannot hold control characters")
        if new.metric not in PICKABLE:
            raise Invalid(Message("metric must be one of {metrics}", metrics=", ".join(PICKABLE)))
        if units_of(new.metric) and unit_named(new.unit) not in units_of(new.metric):
            known = ", ".join(unit.name for unit in units_of(new.metric))
            raise Invalid(
                Message(
                    "The unit of {metric} must be one of {units}", metric=new.metric, units=known
                )
            )
        if new.sender is None and len(senders) > 1:
            names = "; ".join(sorted(senders))
            raise Invalid(
                Message(
                    "Several sensors share this topic; choose one as the sender: {choices}",
                    choices=names,
                )
            )
        sender = (next(iter(senders), None) if new.sender is None else new.sender) or None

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
            value = Value(value_id, device.id, new.topic, new.field, new.metric, new.unit, sender)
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

    def note_unit(self, topic: str, payload: bytes) -> None:
        if topic.endswith(STATESTREAM_UNIT) and any(
            unit_topic(v.topic) == topic for v in self.values
        ):
            self._units[topic] = unit_named(str(parsed(payload[:100])))

    async def record(self, topic: str, payload: bytes) -> None:
        """Of a message that was published just now."""
        picked = [value for value in self.values if value.topic == topic]
        state = parsed(payload) if picked and len(payload) <= MAX_STATE_BYTES else None
        numbers, at = numbers_in(state), measured_at(state)
        rows: list[Measurement] = []
        first_heard: list[tuple[str, int]] = []
        for value in picked:
            if not (number := self._own_number(value, numbers)):
                continue
            if at and self._clock.now() - at > OLDEST:
                self._fleet.refusals.note(value.device_id, Message("An old reading was sent again"))
                continue
            rows += self._readings(value, number)
            if number.sender and value.sender is None:
                first_heard.append((number.sender, value.id))

        def store(tx: Tx) -> None:
            kept = [row for row in rows if self._fleet.devices.stored(tx, row.device_id)]
            self._fleet.measurements.append(tx, kept)
            for sender, value_id in first_heard:
                tx.run("UPDATE mqtt_values SET sender = ? WHERE id = ?", sender, value_id)
                self._remember(tx)

        try:
            if rows:
                await self._store.write(store)
        except HiveError as error:
            for row in rows:
                self._fleet.refusals.note(
                    row.device_id, Message("Reading not stored: {reason}", reason=error.message)
                )

    def _own_number(self, value: Value, numbers: list[Number]) -> Number | None:
        is_probe = (value.sender or "").startswith(PROBE_ID)
        for number in numbers:
            # A probe is followed when Tasmota gives it another number.
            is_moved = is_probe and number.field.split(".")[-1] == value.field.split(".")[-1]
            if (number.field == value.field or is_moved) and value.sender in (None, number.sender):
                return number
        self._counters.add("mqtt_messages_without_reading")
        other = next((number.sender for number in numbers if number.field == value.field), None)
        device = self._fleet.devices.find(value.device_id)
        last = device.last_seen if device else None
        # The neighbours' sensors on a radio's topic matter only once this one has fallen silent.
        if other and (is_probe or (last and self._clock.now() - last > OLDEST)):
            reason = Message(
                "Another sensor sends on this topic ({other}); if it is yours, record it anew",
                other=other,
            )
            self._fleet.refusals.note(value.device_id, reason)
        return None

    def _readings(self, value: Value, number: Number) -> list[Measurement]:
        """What the message says of the unit counts before what the owner once chose."""
        announced = self._units.get(unit_topic(value.topic) or "")
        unit = number.unit_for(value.metric) or unit_named(value.unit)
        unit = announced if announced in units_of(value.metric) else unit
        reading = PICKABLE[value.metric].read(number.value, unit)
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
            row = Measurement(value.device_id, self._clock.now(), value.metric, reading, SOURCE)
            return self._borne_out(value.id, row)
        self._fleet.refusals.note(value.device_id, reason)
        return []

    def _borne_out(self, value_id: int, row: Measurement) -> list[Measurement]:
        """A sensor's error value stands alone, while a real change lasts."""
        last, suffix = self._believed.get(value_id), suffix_of(row.metric)
        leap, waiting = _LEAPS.get(suffix, float("inf")), self._waiting.pop(value_id, None)
        is_near = last is not None and abs(row.value - last.value) <= leap
        if suffix == "c" and row.value == _POWER_ON_C and not is_near:
            self._note_odd(row)
            return []
        if waiting and not is_near and abs(row.value - waiting.value) <= leap:
            self._believed[value_id] = row
            return [waiting, row]
        if waiting:
            self._note_odd(waiting)
        if last and not is_near:
            self._waiting[value_id] = row
            return []
        self._believed[value_id] = row
        return [row]

    def _note_odd(self, row: Measurement) -> None:
        reason = Message(
            "The value {value:g} of {metric} looks like a sensor's error",
            value=row.value,
            metric=row.metric,
        )
        self._fleet.refusals.note(row.device_id, reason)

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
