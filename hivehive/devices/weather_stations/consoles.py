"""Registering a console by its first report, and storing what it measured."""

import asyncio
import hmac
from datetime import datetime

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.devices.weather_stations import rain
from hivehive.devices.weather_stations.report import Fields, read_time, read_values
from hivehive.measurements.devices import Device, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import CLOCK_TOLERANCE, Measurement

KIND = "weather_station"
SOURCE = "weather-station"
RAIN = "precipitation_mm"
MAX_MODEL_CHARS = 40


class Consoles:
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self._core = core
        self._fleet = fleet
        self._secret: bytes | None = None
        self._reading_secret = asyncio.Lock()
        self._newest: dict[str, tuple[datetime, dict[str, float], rain.Totals | None]] = {}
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
        totals = rain.read_totals(at, fields)

        def store(tx: Tx) -> None:
            devices.ensure(tx, Device(device_id, KIND, _name(fields), now))
            fallen = self._rain(tx, device_id, totals) if totals else None
            measured = values if fallen is None else values | {RAIN: fallen}
            rows = [Measurement(device_id, at, *pair, SOURCE) for pair in measured.items()]
            self._fleet.measurements.append(tx, rows)

        if self._newest.get(device_id) != (at, values, totals):  # It was sent twice.
            await self._core.store.write(store)
            self._newest[device_id] = at, values, totals
        firmware = _plain(fields.get("stationtype") or fields.get("softwaretype") or "")
        devices.seen(device_id, address=address, firmware=firmware)

    def _forget(self, removed: DeviceRemoved) -> None:
        self._newest.pop(removed.device_id, None)

    def _rain(self, tx: Tx, device_id: str, totals: rain.Totals) -> float | None:
        """The rain to store for this report. That of an odd report before it is taken back."""
        sql = "SELECT read_at, totals FROM rain_counters WHERE device_id = ? ORDER BY place"
        stored = [rain.Totals(at, msgspec.json.decode(mm)) for at, mm in tx.rows(sql, device_id)]
        state, fallen = rain.RainState(totals), None
        if stored:
            state = rain.RainState(*stored)
            if totals.at < state.last.at <= self._core.clock.now() + CLOCK_TOLERANCE:
                return None  # A report that was overtaken: its lower totals are no reset.
            if state.before and rain.was_odd(state, totals):
                sql = """DELETE FROM measurements
                         WHERE device_id = ? AND metric = ? AND source = ? AND ts > ? AND ts <= ?"""
                tx.run(sql, device_id, RAIN, SOURCE, state.before.at, state.last.at)
                tx.after_commit(lambda: self._core.counters.add("rain_counter_jumps"))
                state = rain.RainState(state.before)
            fallen = rain.rain_between(state.last, totals, self._core.zone)
            if fallen is None:
                tx.after_commit(lambda: self._core.counters.add("rain_counter_jumps"))
            state = rain.state_after(state, totals)
        for place, kept in enumerate(filter(None, state)):
            row = {"read_at": kept.at, "totals": msgspec.json.encode(kept.mm).decode()}
            tx.upsert("rain_counters", {"device_id": device_id, "place": place, **row})
        return fallen


def _name(fields: Fields) -> str:
    return f"Weather station {_plain(fields.get('model') or fields.get('id') or '')}".strip()


def _plain(text: str) -> str:
    return "".join(filter(str.isprintable, text[:MAX_MODEL_CHARS]))
