"""Registering a console by its first report, and storing what it measured."""

import asyncio
import hmac
from collections.abc import Callable
from datetime import datetime
from typing import Self

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Invalid
from hivehive.core.services import Core
from hivehive.devices.weather_stations import rain
from hivehive.devices.weather_stations.report import Fields, read_time, read_values
from hivehive.measurements.devices import Device, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import CLOCK_TOLERANCE, Measurement
from hivehive.measurements.waiting import Report, WaitingDevices

KIND = "weather_station"
SOURCE = "weather-station"
RAIN = "precipitation_mm"
MAX_MODEL_CHARS = 40


class _Reading(msgspec.Struct):
    """All that is kept of a report. Its PASSKEY and PASSWORD are not."""

    name: str
    firmware: str
    told_time: str
    values: dict[str, float]
    totals_mm: dict[str, float]

    @classmethod
    def of(cls, fields: Fields) -> Self:
        firmware = _plain(fields.get("stationtype") or fields.get("softwaretype") or "")
        told_time = _plain(fields.get("dateutc", ""))
        return cls(
            _name(fields), firmware, told_time, read_values(fields), rain.read_totals(fields)
        )

    def time(self, received_at: datetime) -> datetime:
        return read_time(self.told_time, received_at)


class Consoles:
    def __init__(self, core: Core, fleet: Fleet, waiting: WaitingDevices) -> None:
        self._waiting = waiting
        waiting.add_kind(KIND, self._take)
        self._core = core
        self._fleet = fleet
        self._secret: bytes | None = None
        self._reading_secret = asyncio.Lock()
        self._newest: dict[str, tuple[datetime, dict[str, float], dict[str, float]]] = {}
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

    async def record(self, device_id: str, fields: Fields, address: str, *, is_admin: bool) -> None:
        now, reading = self._core.clock.now(), _Reading.of(fields)
        sent = reading.time(now), reading.values, reading.totals_mm
        if self._newest.get(device_id) == sent:  # It was sent twice.
            self._fleet.devices.seen(device_id, address=address, firmware=reading.firmware)
            return
        if not is_admin and await self._waiting.must_wait(device_id, KIND):
            report = Report(
                waiting_id=device_id,
                kind=KIND,
                name=reading.name,
                address=address,
                received_at=now,
                content=msgspec.json.encode(reading).decode(),
            )
            await self._waiting.keep(report)
            return
        await self._core.store.write(lambda tx: self._store(tx, device_id, reading, now))
        self._newest[device_id] = sent
        self._fleet.devices.seen(device_id, address=address, firmware=reading.firmware)

    async def _take(self, report: Report, _: bytes | None, done: Callable[[Tx], None]) -> None:
        """Store a report that has waited."""
        device_id, at = report.waiting_id, report.received_at
        reading = msgspec.json.decode(report.content, type=_Reading)
        sent = reading.time(at), reading.values, reading.totals_mm

        def store(tx: Tx) -> None:
            if self._newest.get(device_id) != sent:
                self._store(tx, device_id, reading, at)
            done(tx)

        await self._core.store.write(store)
        self._newest[device_id] = sent
        self._fleet.devices.seen(
            device_id, at=at, address=report.address, firmware=reading.firmware
        )

    def _store(self, tx: Tx, device_id: str, reading: _Reading, received_at: datetime) -> None:
        self._fleet.devices.ensure(tx, Device(device_id, KIND, reading.name, received_at))
        at, totals_mm = reading.time(received_at), reading.totals_mm
        fallen = self._rain(tx, device_id, rain.Totals(at, totals_mm)) if totals_mm else None
        measured = reading.values if fallen is None else reading.values | {RAIN: fallen}
        rows = [Measurement(device_id, at, *pair, SOURCE) for pair in measured.items()]
        self._fleet.measurements.append(tx, rows)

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
