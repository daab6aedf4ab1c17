"""What Today, a hotel and the comparison ask for, with 20 hotels and with two."""

import random
import statistics
import time
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import msgspec
from aiohttp.test_utils import TestClient, TestServer

from hivehive.app import Station, open_station
from hivehive.settings import Settings
from tests.support.clock import ManualClock
from tests.support.seasons import Plug, days, measure, plant
from tools.bench import report
from tools.bench.scale import SLOWER_AT_MOST

HOTELS, HOLES, ROUNDS = 20, 200, 9
DAYS = days(date(2023, 7, 1), date(2026, 6, 30))
_HOTEL = "/api/modules/hotel0"
PAGES = {
    "Today": [
        "/api/nest-changes?limit=300",
        "/api/seasons?year=2026",
        "/api/sightings",
        f"{_HOTEL}/daily-weather?start=2026-06-01",
        f"{_HOTEL}/season",
        f"{_HOTEL}/frames/latest",
    ],
    "its forecasts": ["/api/outlook"],
    "a hotel": [
        f"{_HOTEL}/season",
        "/api/nest-reviews?moduleId=hotel0",
        f"{_HOTEL}/season?year=2026",
        f"{_HOTEL}/frames?year=2026",
        f"{_HOTEL}/daily-weather",
        f"{_HOTEL}/forecasts?year=2026",
        "/api/comparison?hotels=hotel0&years=2026",
    ],
    "the comparison": ["/api/comparison"],
}


async def seasons(folder: Path) -> None:
    """In CPU time of station and client together, as both run in this process."""
    large, small = [await _times(folder / str(count), count) for count in (HOTELS, HOTELS // 10)]
    for work, cpu_ms in large.items():
        report.ratio(work, cpu_ms, small[work], "ms", SLOWER_AT_MOST)


async def _times(data_dir: Path, hotels: int) -> dict[str, float]:
    sections = {"station": {"data_dir": str(data_dir), "offline": True, "time_zone": "UTC"}}
    times = {}
    async with open_station(msgspec.convert(sections, Settings), ManualClock()) as station:
        await _fill(station, hotels)
        async with TestClient(TestServer(station.application()), raise_for_status=True) as client:

            async def visit(paths: Sequence[str], after_photo: bool = False) -> float:
                if after_photo:  # Caches see only which table a write touches.
                    await station.core.store.run("DELETE FROM analyses WHERE false")
                start = time.process_time()
                for path in paths:
                    await (await client.get(path)).read()
                return 1000 * (time.process_time() - start)

            for page, paths in PAGES.items():
                times[f"{page}, first visit"] = await visit(paths)
                for case, after_photo in (("again", False), ("after a photo", True)):
                    rounds = [await visit(paths, after_photo) for _ in range(ROUNDS)]
                    times[f"{page}, {case}"] = statistics.median(rounds)
    return times


async def _fill(station: Station, hotels: int) -> None:
    """A photo a day, and three in five holes sealed each year."""
    hive = SimpleNamespace(app=station, store=station.core.store, clock=station.core.clock)
    chance = random.Random(1)

    def around(year: int, month: int) -> date:
        return date(year, month, 15) + timedelta(round(chance.gauss(0, 6)))

    for number in range(hotels):
        plugs = [
            Plug(hole, around(year, 6), around(year + 1, 4))
            for hole in range(HOLES)
            for year in range(2023, 2027)
            if chance.random() < 0.6
        ]
        await plant(hive, f"hotel{number}", DAYS, plugs, HOLES)
        await measure(hive, f"hotel{number}", DAYS, every_h=1)
    # As on a station that grew day by day, where the hotels' rows lie mixed.
    for table, moment in (("detections", "taken_at"), ("measurements", "ts")):
        await station.core.store.run(
            f"CREATE OR REPLACE TABLE {table} AS FROM {table} ORDER BY {moment}"
        )
    await station.core.store.between_writes(lambda db: db.rows("CHECKPOINT"))
