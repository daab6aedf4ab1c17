"""Registering a console by its first report, and storing what it measured."""

import asyncio
import hmac
from datetime import datetime

from hivehive.core.db import Tx
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.devices.weather_stations.rain import RainCounter, rain_between, read_counter
from hivehive.devices.weather_stations.report import Fields, read_time, read_values
from hivehive.measurements.devices import Device, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import CLOCK_TOLERANCE, Measurement

KIND = "weather_station"
SOURCE = "weather-station"
MAX_MODEL_CHARS = 40


class Consoles:
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self._core = core
        self._fleet = fleet
        self._secret: bytes | None = None
        self._reading_secret = asyncio.Lock()
        self._newest: dict[str, tuple[datetime, dict[str, float], RainCounter | None]] = {}
        core.events.on(DeviceRemoved, self._forget)

    async def id_of(self, fields: Fields) -> str:
        """A PASSKEY is a plain hash of a MAC address, so only a keyed hash of it hides it."""
        identity = fields.get("passkey") or fields.get("id") or fields.get("mac")
        if not identity:
            raise Invalid("A weather report needs a PASSKEY or an ID")
        async with self._reading_secret:
            if self._secret is None:
                self._secret = await asyncio.to_thread(self._core.folder.secret, "weather-stations")
        digest = hmac.digest(self._secret, identity.encode(errors="replace"), "sha256")
        return f"weather-{digest.hex()[:10]}"

    async def record(self, device_id: str, fields: Fields, address: str) -> None:
        now, devices = self._core.clock.now(), self._fleet.devices
        at, values = read_time(fields, now), read_values(fields)
        counter = read_counter(device_id, at, fields)

        def store(tx: Tx) -> None:
            devices.ensure(tx, Device(device_id, KIND, _name(fields), now))
            rain = self._rain(tx, counter, now) if counter else None
            measured = values if rain is None else values | {"precipitation_mm": rain}
            rows = [Measurement(device_id, at, *pair, SOURCE) for pair in measured.items()]
            self._fleet.measurements.append(tx, rows)

        if self._newest.get(device_id) != (at, values, counter):  # It was sent twice.
            await self._core.store.write(store)
            self._newest[device_id] = at, values, counter
        firmware = _plain(fields.get("stationtype") or fields.get("softwaretype") or "")
        devices.seen(device_id, address=address, firmware=firmware)

    def _forget(self, removed: DeviceRemoved) -> None:
        self._newest.pop(removed.device_id, None)

    def _rain(self, tx: Tx, counter: RainCounter, now: datetime) -> float | None:
        sql = "SELECT * FROM rain_counters WHERE device_id = ?"
        earlier = tx.one(RainCounter, sql, counter.device_id)
        if earlier and counter.read_at < earlier.read_at <= now + CLOCK_TOLERANCE:
            return None  # A report that was overtaken: its lower count is no reset.
        tx.upsert("rain_counters", counter)
        if earlier is None:
            return None
        rain = rain_between(earlier, counter)
        if rain is None:
            tx.after_commit(lambda: self._core.counters.add("rain_counter_jumps"))
        return rain


def _name(fields: Fields) -> str:
    return f"Weather station {_plain(fields.get('model') or fields.get('id') or '')}".strip()


def _plain(text: str) -> str:
    return "".join(filter(str.isprintable, text[:MAX_MODEL_CHARS]))
