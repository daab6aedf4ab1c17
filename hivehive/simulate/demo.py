"""The demo: a simulated garden that reports to the running station over HTTP.

The first start plays a season up to today. A later one fills in the time between.
"""

import asyncio
import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from hivehive.accounts.credentials import KEY_HOLDER
from hivehive.app import Station
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.fleet.measurements import Measurement
from hivehive.fleet.places import Position
from hivehive.notebook.notes import note
from hivehive.recorder.simulator.daylight import daylight
from hivehive.simulate.climate import climate_at
from hivehive.simulate.device import Link, open_link
from hivehive.simulate.fleet import play
from hivehive.simulate.greenhouse import SimulatedNode
from hivehive.simulate.scenes import Hotel, make_hotel
from hivehive.simulate.season import SEASON_DAYS, SeasonCamera
from hivehive.simulate.sensor import SimulatedSensor

log = logging.getLogger(__name__)

SOURCE = "simulated"
STEP = timedelta(minutes=30)
GARDEN = Position(47.81, 9.64)
HOTELS: dict[str, tuple[Position, Callable[[], Hotel]]] = {
    "Garden wall": (GARDEN, lambda: make_hotel("block", 10)),
    "Apple tree": (Position(47.78, 9.61), lambda: make_hotel("drilled", 1, holes=24)),
}
LIGHT_METER = "light-meter-sim0001"
NOTICE = b"Everything in this folder is simulated, for `hivehive --demo`. It can be deleted.\n"


async def run_demo(station: Station, url: str) -> None:
    """Until cancelled."""
    try:
        await asyncio.to_thread(write_durably, station.core.folder.root / "SIMULATED.txt", NOTICE)
        async with open_link(url, await _device_key(station)) as link:
            await _Demo(station, link).run()
    except* HiveError as errors:
        log.warning("The demo stopped; start it again to go on: %s", errors.exceptions[0])


async def _device_key(station: Station) -> str:
    keys = station.accounts.device_keys
    secret = (await asyncio.to_thread(station.core.folder.secret, "demo-device-key")).decode()
    if not keys.all():
        await station.core.store.write(lambda tx: keys.add(tx, "Simulated devices", secret))
    return secret


class _Demo:
    def __init__(self, station: Station, link: Link) -> None:
        self._station = station
        self._store, self._clock = station.core.store, station.core.clock
        self._fleet = station.fleet
        self._link = link
        self._season_start = self._clock.now() - timedelta(days=SEASON_DAYS)

    async def run(self) -> None:
        is_new = not self._fleet.sites.all()
        cameras = [await self._camera(number, name) for number, name in enumerate(HOTELS, 1)]
        sensor, node = SimulatedSensor(1, name="Meadow"), SimulatedNode(1)
        now = self._clock.now()
        await sensor.backfill(self._link, await self._resume_at(sensor.name), now, STEP)
        history = await asyncio.to_thread(node.history, await self._resume_at(node.id), now, STEP)
        await node.report(self._link, now)
        await self._fleet.measurements.record(history)
        await self._add_light(now)
        if is_new:
            await self._store.write(lambda tx: self._lay_out_garden(tx, node.id))
            await self._write_note()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_weather())
            tasks.create_task(play([*cameras, sensor, node], self._link, self._clock))

    async def _camera(self, number: int, name: str) -> SeasonCamera:
        position, build = HOTELS[name]
        ((first, last),) = await self._store.rows(
            "SELECT min(taken_at), max(taken_at) FROM captures WHERE module_id = ?",
            SeasonCamera.mac_of(number),
        )
        first_day = (first or self._season_start).date()
        next_day = max(last + timedelta(days=1), self._season_start).date() if last else first_day
        key = self._station.accounts.admin_key.value
        camera = SeasonCamera(number, await asyncio.to_thread(build), key, first_day, next_day)
        await camera.register(self._link, name, *position)
        return camera

    async def _resume_at(self, device_id: str, step: timedelta = STEP) -> datetime:
        """Where a device's simulated history goes on."""
        newest = await self._fleet.measurements.latest(
            self._season_start, self._clock.now(), device_id
        )
        start = self._season_start.replace(minute=0, second=0, microsecond=0)
        return max((row.ts + step for row in newest), default=start)

    async def _keep_weather(self) -> None:
        hour = timedelta(hours=1)
        while True:
            for number in range(1, len(HOTELS) + 1):
                camera = SeasonCamera.mac_of(number)
                hours = _moments(await self._resume_at(camera, hour), self._clock.now(), hour)
                await self._fleet.measurements.record(
                    await asyncio.to_thread(_weather, camera, hours)
                )
            await self._clock.sleep(STEP.total_seconds())

    async def _add_light(self, now: datetime) -> None:
        zone = self._station.core.zone
        await self._fleet.measurements.record(
            [
                Measurement(LIGHT_METER, at, "light_level", daylight(at.astimezone(zone)), SOURCE)
                for at in _moments(await self._resume_at(LIGHT_METER), now, STEP)
            ]
        )

    def _lay_out_garden(self, tx: Tx, node_id: str) -> None:
        devices = self._fleet.devices
        site = self._fleet.sites.save(tx, None, "School garden", GARDEN)
        devices.rename(tx, node_id, "Greenhouse")
        for device in devices.all():
            if device.kind == "sensor" or device.id == SeasonCamera.mac_of(1):
                devices.update(tx, device.id, site_id=site.id)

    async def _write_note(self) -> None:
        fields = {
            "title": "About this demo",
            "content": "Every photo and reading here is **simulated**. The photos went through "
            "the same upload and the same model as a real camera's.",
            "map_id": 1,
            "module_id": SeasonCamera.mac_of(1),
        }
        await self._station.notebook.engine.write(KEY_HOLDER, lambda r: r.create(note, fields))


def _moments(first: datetime, end: datetime, step: timedelta) -> list[datetime]:
    return [first + index * step for index in range((end - first) // step + 1)]


def _weather(camera: str, hours: list[datetime]) -> list[Measurement]:
    return [
        Measurement(camera, hour, metric, round(getattr(climate_at(hour), metric), 1), SOURCE)
        for hour in hours
        for metric in ("temperature_c", "humidity_pct", "precipitation_mm")
    ]
