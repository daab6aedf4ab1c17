"""Throughput and latency, each beside its baseline."""

import asyncio
import itertools
import shutil
import statistics
from collections.abc import Awaitable, Callable
from pathlib import Path

from tools.bench import baselines, report
from tools.harness import photos, traffic
from tools.harness.load import Outcome, call, drive, request, send
from tools.harness.processes import Process, station

CLIENTS = 32
MODULES = 50
SENSORS = 10
ROUNDS = 3
SECONDS = 4
UPLOADERS = 4
PEAK_TARGET = "<= 300"

Load = Callable[[], Awaitable[float]]


async def in_turns(ours: Load, theirs: Load, *, turns: int = ROUNDS) -> tuple[float, float]:
    """The median of each, taken alternately so that a noisy machine treats both alike."""
    rounds = [(await ours(), await theirs()) for _ in range(turns)]
    return statistics.median(r[0] for r in rounds), statistics.median(r[1] for r in rounds)


def rate(server: Process, next_request: Callable[[], bytes], each: int = 1) -> Load:
    async def load() -> float:
        return (await drive(server.port, next_request, CLIENTS, SECONDS)).per_second * each

    return load


def uploads(cameras: int = 1) -> Callable[[], bytes]:
    counter = itertools.count()
    return lambda: traffic.upload((n := next(counter)) % cameras, f"{n}.jpg", photos.capture())


async def data(folder: Path) -> None:
    if shutil.which("influxd") is None:
        raise SystemExit("This baseline needs Debian's package influxdb")
    with station(folder / "station") as ours, baselines.influxdb(folder) as influx:
        await send(influx.port, request("POST", "/query?q=CREATE%20DATABASE%20bench"))
        stream = traffic.ReadingStream(await traffic.new_device_key(ours.port), SENSORS, 10**7)
        each = traffic.READINGS_PER_REQUEST
        for work, lines, target in (
            ("/data against InfluxDB, all fields", stream.for_influx, ">= 1.3"),
            ("/data against InfluxDB, numbers only", stream.numbers_for_influx, ""),
        ):
            rates = await in_turns(rate(ours, stream.for_station, each), rate(influx, lines, each))
            report.ratio(work, *rates, "readings/s", target)
        report.amount("  peak memory", ours.peak_mb(), "MB", PEAK_TARGET)


async def cameras(folder: Path) -> None:
    with station(folder) as ours, baselines.floor() as floor:
        for number in range(MODULES):
            await call(ours.port, traffic.registration(number))
            await call(ours.port, traffic.upload(number, "first.jpg", photos.capture()))
        beats = itertools.cycle([traffic.heartbeat(number) for number in range(MODULES)]).__next__
        rates = await in_turns(rate(ours, beats), rate(floor, beats))
        report.ratio("/heartbeat against the floor", *rates, "requests/s", ">= 0.3")

        listing = request("GET", "/api/modules")
        await call(floor.port, request("PUT", "/api/modules", (await send(ours.port, listing))[1]))
        # A heartbeat every tenth of a second, so that the list keeps changing.
        changing = asyncio.create_task(drive(ours.port, beats, 1, 2 * ROUNDS * SECONDS, 0.1))
        rates = await in_turns(rate(ours, lambda: listing), rate(floor, lambda: listing))
        await changing
        report.ratio("/api/modules against the floor", *rates, "requests/s", ">= 0.5")
        report.amount("  peak memory", ours.peak_mb(), "MB", PEAK_TARGET)


async def health(folder: Path) -> None:
    with station(folder) as ours, baselines.floor() as floor:
        stream = traffic.ReadingStream(await traffic.new_device_key(ours.port), SENSORS, 10**7)
        next_upload, probe = uploads(UPLOADERS), request("GET", "/api/health")

        def p99_of(server: Process) -> Load:
            async def load() -> float:
                outcomes: tuple[Outcome, ...] = await asyncio.gather(
                    drive(server.port, lambda: probe, 1, SECONDS, pause_s=0.002),
                    drive(server.port, stream.for_station, CLIENTS, SECONDS),
                    drive(server.port, next_upload, UPLOADERS, SECONDS),
                )
                return outcomes[0].percentile_ms(99)

            return load

        p99s = await in_turns(p99_of(ours), p99_of(floor))
        report.ratio("/api/health p99 under load, against floor", *p99s, "ms", "<= 10")
        report.amount("  peak memory", ours.peak_mb(), "MB", PEAK_TARGET)
