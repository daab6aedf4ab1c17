"""The demo: a simulated garden that reports to the running station over HTTP.

The first start plays two seasons up to today: in outline at once, and then in detail, as the
station's history does not depend on the order of its photos. A later start adds what is missing.
"""

import asyncio
import logging
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from hivehive.accounts.credentials import KEY_HOLDER
from hivehive.app import Station
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.core.folder import SIMULATED_NOTICE
from hivehive.devices.light_meter.simulator import daylight
from hivehive.measurements.measurements import Measurement
from hivehive.notebook.notes import note
from hivehive.simulate.climate import climate_at
from hivehive.simulate.demo_hotels import (
    GARDEN,
    NESTING_MONTHS,
    CameraHotel,
    DemoHotel,
    demo_hotels,
    hotel_id,
)
from hivehive.simulate.device import Link, open_link
from hivehive.simulate.fleet import play
from hivehive.simulate.greenhouse import SimulatedNode
from hivehive.simulate.sensor import SimulatedSensor

log = logging.getLogger(__name__)

SOURCE = "simulated"
STEP = timedelta(minutes=30)
HOUR = timedelta(hours=1)
# The weather reaches back as far as the photos; other readings only this far.
READINGS_FOR = timedelta(days=31)
# The outline makes the demo usable, so it has few photos: at least this far apart.
OUTLINE_GAP, OUTLINE_GAP_WHILE_OPENING = timedelta(days=55), timedelta(days=11)
OPENING_MONTHS = range(4, 8)
LIGHT_METER = "light-meter-sim0001"
NOTICE = b"Everything in this folder is simulated, for `hivehive --demo`. It can be deleted.\n"
NOTES = {
    "About this demo": "Every photo and reading here is **simulated**. The photos went through "
    "the same upload and the same model as a real camera's.",
    "A new log": "Drilled in February and hung facing south-east, in the orchard.",
    "Photographed by hand": "No camera watches these reeds. A photo about every two weeks is "
    "enough to tell when half of the nests were sealed.",
}


async def run_demo(station: Station, url: str) -> None:
    """Until cancelled."""
    try:
        await asyncio.to_thread(write_durably, station.core.folder.root / SIMULATED_NOTICE, NOTICE)
        async with open_link(url, await _device_key(station)) as link:
            await _Demo(station, link).run()
    except* HiveError as errors:
        log.warning("The demo stopped; start it again to go on: %s", errors.exceptions[0])
    finally:
        station.demo_progress.is_filling = False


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
        self._progress = station.demo_progress

    async def run(self) -> None:
        hotels = await self._hotels()
        sensor, node = SimulatedSensor(1, name="Meadow"), SimulatedNode(1)
        for hotel in hotels:
            if isinstance(hotel, CameraHotel):
                await hotel.register(self._link)
        await self._add_readings(sensor, node)
        if not self._fleet.sites.all():
            await self._store.write(lambda tx: self._lay_out_garden(tx, hotels, node.id))
            await self._write_notes(hotels)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_weather(hotels))
            tasks.create_task(self._keep_photos(hotels))
            tasks.create_task(play([sensor, node], self._link, self._clock))

    async def _hotels(self) -> list[DemoHotel]:
        register, now = self._station.hotels.register, self._clock.now()
        if register.find(hotel_id(1)):
            folder = self._station.core.folder.root
            log.warning("%s holds an older demo's hotels; delete it to get today's", folder)
            return []
        key = self._station.accounts.admin_key.value
        hotels = demo_hotels(first_year(now.date()), key)
        if self._fleet.sites.all() and (oldest := register.find(hotels[0].id)):
            return demo_hotels(oldest.registered_at.year, key)
        return hotels

    async def _keep_photos(self, hotels: Sequence[DemoHotel]) -> None:
        while True:
            now = self._clock.now()
            for hotel in hotels:
                if isinstance(hotel, CameraHotel):
                    await hotel.send_heartbeat(self._link, now)
            await self._send_photos_until(now, hotels)
            await self._clock.sleep(STEP.total_seconds())

    async def _send_photos_until(self, now: datetime, hotels: Sequence[DemoHotel]) -> None:
        owed = await asyncio.gather(*(self._rounds_owed(hotel, now) for hotel in hotels))
        progress = self._progress
        progress.done, progress.total = 0, sum(len(days) for rounds in owed for days in rounds)
        is_long = progress.is_filling and progress.total > 20
        if is_long:
            print(f"Playing {progress.total} photos; the dashboard fills meanwhile.", flush=True)
        for of_hotels in zip(*owed, strict=True):
            async with asyncio.TaskGroup() as tasks:
                for hotel, days in zip(hotels, of_hotels, strict=True):
                    tasks.create_task(self._send_photos(hotel, days))
        progress.is_filling = False
        if is_long:
            print("The demo is complete.", flush=True)

    async def _rounds_owed(self, hotel: DemoHotel, now: datetime) -> list[list[date]]:
        days = await asyncio.to_thread(hotel.photo_days, now)
        sql = "SELECT DISTINCT taken_at::DATE FROM captures WHERE module_id = ?"
        sent = {day for (day,) in await self._store.rows(sql, hotel.id)}
        return [[day for day in some if day not in sent] for some in in_rounds(days)]

    async def _send_photos(self, hotel: DemoHotel, days: Sequence[date]) -> None:
        for day in days:
            if not await hotel.send_photo(self._link, day):
                await self._station.hotels.queue.work_off()
            self._progress.done += 1

    async def _add_readings(self, sensor: SimulatedSensor, node: SimulatedNode) -> None:
        now, zone = self._clock.now(), self._station.core.zone
        start = (now - READINGS_FOR).replace(minute=0, second=0, microsecond=0)
        await sensor.backfill(self._link, await self._resume_at(sensor.name, start), now, STEP)
        rows = await asyncio.to_thread(
            node.history, await self._resume_at(node.id, start), now, STEP
        )
        await node.report(self._link, now)
        rows += [
            Measurement(LIGHT_METER, at, "light_level", daylight(at.astimezone(zone)), SOURCE)
            for at in _moments(await self._resume_at(LIGHT_METER, start), now, STEP)
        ]
        await self._fleet.measurements.record(rows)

    async def _keep_weather(self, hotels: Sequence[DemoHotel]) -> None:
        while True:
            for hotel in hotels:
                # Degree days are summed from the station's New Year, which may be before UTC's.
                start = datetime(hotel.first_year - 1, 12, 31, tzinfo=UTC)
                now = self._clock.now()
                hours = _moments(await self._resume_at(hotel.id, start, HOUR), now, HOUR)
                rows = await asyncio.to_thread(_weather, hotel, hours, now - READINGS_FOR)
                await self._fleet.measurements.record(rows)
            await self._clock.sleep(STEP.total_seconds())

    async def _resume_at(self, device_id: str, start: datetime, step: timedelta = STEP) -> datetime:
        """Where a device's simulated history goes on."""
        newest = await self._fleet.measurements.latest(start, self._clock.now(), device_id)
        times = (row.ts for row in newest if row.metric in ("temperature_c", "light_level"))
        return max(times, default=start - step) + step

    def _lay_out_garden(self, tx: Tx, hotels: Sequence[DemoHotel], node_id: str) -> None:
        devices = self._fleet.devices
        site = self._fleet.sites.save(tx, None, "School garden", GARDEN)
        devices.rename(tx, node_id, "Greenhouse")
        for sensor in devices.all("sensor"):
            devices.update(tx, sensor.id, site_id=site.id)
        for hotel in hotels:
            self._station.hotels.register.ensure(tx, hotel.id, hotel.name)
            self._station.hotels.register.update(
                tx,
                hotel.id,
                registered_at=hotel.moment(hotel.first_day),
                site_id=site.id if hotel.position == GARDEN else None,
                **hotel.position._asdict(),
            )

    async def _write_notes(self, hotels: Sequence[DemoHotel]) -> None:
        notes = [
            {"title": title, "content": content, "map_id": 1, "module_id": hotel.id}
            for hotel, (title, content) in zip(hotels, NOTES.items(), strict=False)
        ]
        await self._station.notebook.engine.write(
            KEY_HOLDER, lambda records: [records.create(note, fields) for fields in notes]
        )


def first_year(today: date) -> int:
    """Until June, this year has too few nests to be compared with the last."""
    return today.year - (1 if today.month >= 6 else 2)


def in_rounds(days: Sequence[date]) -> list[list[date]]:
    """An outline from the first day to the last, and then the rest, the latest year first."""
    outline = list(days[:1])
    for day in days[1:]:
        # A hole that opens and is sealed again unseen would pass for a dead brood.
        is_opening_time = day.year > days[0].year and day.month in OPENING_MONTHS
        gap = OUTLINE_GAP_WHILE_OPENING if is_opening_time else OUTLINE_GAP
        if day == days[-1] or (day.month in NESTING_MONTHS and day - outline[-1] >= gap):
            outline.append(day)
    return [outline, sorted(set(days) - set(outline), key=lambda day: (-day.year, day))]


def _moments(first: datetime, end: datetime, step: timedelta) -> list[datetime]:
    return [first + index * step for index in range((end - first) // step + 1)]


def _weather(hotel: DemoHotel, hours: list[datetime], humid_from: datetime) -> list[Measurement]:
    rows = []
    for hour in hours:
        climate = climate_at(hour, hotel.number)
        metrics = ("temperature_c", "precipitation_mm", "humidity_pct")
        rows += [
            Measurement(hotel.id, hour, metric, round(float(getattr(climate, metric)), 1), SOURCE)
            for metric in metrics[: 3 if hour >= humid_from else 2]
        ]
    return rows
