"""The same work on a station with ten times the data."""

import asyncio
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiohttp
import duckdb

from hivehive.core.folder import DataFolder
from hivehive.simulate.camera import photo_name
from tools.bench import report
from tools.bench.speed import CLIENTS, PEAK_TARGET, SENSORS, Load, in_turns, rate
from tools.harness import photos, traffic
from tools.harness.load import Connection, call, drive, request
from tools.harness.processes import ADMIN_KEY, Process, station

READINGS = 5_000_000
CAPTURES = 50_000
CAMERAS = 50
SLOWER_AT_MOST = "<= 1.5"
DOWNLOADS = {
    "CSV export": "/api/exports/measurements.csv?metric=temperature_c",
    "Parquet export": "/api/exports/parquet.zip",
    "backup": "/api/backup",
}


async def scale(folder: Path) -> None:
    folders = folder / "large", folder / "small"
    streams = await fill(folders[0], 1), await fill(folders[1], 10)

    def start_up(data_dir: Path) -> Load:
        async def load() -> float:
            with station(data_dir) as server:
                return server.start_s * 1000

        return load

    report.ratio(
        "10x data: start-up", *await in_turns(*map(start_up, folders)), "ms", SLOWER_AT_MOST
    )
    with station(folders[0]) as large, station(folders[1]) as small:
        sensor = traffic.sensor_id(0)
        chart = f"/api/devices/{sensor}/measurements?metric=temperature_c"
        for work, path in {
            "latest reading": f"/devices/{sensor}/latest",
            "current conditions": "/api/conditions",
            "module list": "/api/modules",
            "7-day chart": chart,
        }.items():
            message = traffic.admin("GET", path)
            await call(large.port, message)
            times = await in_turns(*(_latency(s, message) for s in (large, small)))
            report.ratio(f"10x data: {work}", *times, "ms", SLOWER_AT_MOST)
        for work, path in DOWNLOADS.items():
            peaks = [await _peak_during(server, path) for server in (large, small)]
            report.ratio(f"10x data: memory in a {work}", peaks[0], peaks[1], "MB", SLOWER_AT_MOST)
            report.amount("  peak memory", peaks[0], "MB", PEAK_TARGET)
        large.forget_peak()
        rates = await in_turns(
            *(
                rate(s, stream.for_station)
                for s, stream in zip((large, small), streams, strict=True)
            )
        )
        report.ratio("10x data: ingest", 1000 / rates[0], 1000 / rates[1], "ms", SLOWER_AT_MOST)
        report.amount("  peak memory", large.peak_mb(), "MB", PEAK_TARGET)


def _latency(server: Process, message: bytes) -> Load:
    async def load() -> float:
        return (await drive(server.port, lambda: message, 1, 1)).percentile_ms(50)

    return load


async def _peak_during(server: Process, path: str) -> float:
    server.forget_peak()
    async with (
        aiohttp.ClientSession(headers={"X-Admin-Key": ADMIN_KEY}, raise_for_status=True) as session,
        session.get(server.url + path) as response,
    ):
        async for _ in response.content.iter_any():
            pass
    return server.peak_mb()


async def fill(data_dir: Path, divisor: int) -> traffic.ReadingStream:
    """Readings go through `/data`; one real upload for each camera is copied back in time.

    Devices report equally often in both stations, so the smaller one has the shorter past.
    """
    total, yesterday = READINGS // divisor, datetime.now(UTC) - timedelta(days=1)
    with station(data_dir) as server:
        stream = traffic.ReadingStream(await traffic.new_device_key(server.port), SENSORS, total)
        turns = iter(range(total // traffic.READINGS_PER_REQUEST))

        async def client() -> None:
            async with Connection(server.port) as connection:
                for _ in turns:
                    if (await connection.send(stream.for_station()))[0] != 200:
                        raise RuntimeError("The station refused readings")

        await asyncio.gather(*(client() for _ in range(CLIENTS)))
        for number in range(CAMERAS):
            await call(server.port, traffic.upload(number, photo_name(yesterday), photos.capture()))
            await call(server.port, traffic.heartbeat(number))
        await call(server.port, request("GET", "/health"))
    await asyncio.to_thread(
        _copy_captures, DataFolder(data_dir), CAPTURES // divisor // CAMERAS - 1
    )
    return stream


def _copy_captures(folder: DataFolder, days: int) -> None:
    new_id, earlier = f"+ {CAMERAS + 1} * back", "- to_days(back)"
    dated = f"capture_id {new_id} AS capture_id, taken_at {earlier} AS taken_at, day - back AS day"
    renamed = "back || '-' || filename AS filename"
    changes = {
        "captures": f"id {new_id} AS id, {renamed}, taken_at {earlier} AS taken_at,"
        f"received_at {earlier} AS received_at, xor(digest, back) AS digest",
        "analyses": f"{dated}, {renamed}",
        "detections": dated,
        "heartbeats": f"id {new_id} AS id, ts {earlier} AS ts",
    }
    with duckdb.connect(folder.database) as db:
        db.execute(f"CREATE TEMP TABLE days AS SELECT range::INT + 1 AS back FROM range({days})")
        for table, replaced in changes.items():
            db.execute(f"CREATE OR REPLACE TEMP TABLE real AS FROM {table}; DELETE FROM {table}")
            db.execute(
                f"""INSERT INTO {table} SELECT real.* REPLACE ({replaced}) FROM real, days
                    ORDER BY back DESC; INSERT INTO {table} FROM real"""
            )
        files = db.execute("SELECT module_id, filename FROM captures").fetchall()
    for module_id, filename in files:
        copy = folder.photos / module_id / filename
        if not copy.exists():
            copy.hardlink_to(copy.with_name(filename.partition("-")[2]))
