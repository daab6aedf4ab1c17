"""Is every sample that the serial port delivers recorded, once and in order?

    python -m tools.bench.recorder

A real server records a simulated meter that counts at 500 samples a second, while cameras upload
without pause and `hivehive mirror` follows. Halfway the meter is unplugged. A second recording is
then ended by `kill -9`. The exit status is 1 if a sample is lost that must not be.
"""

import argparse
import asyncio
import itertools
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hivehive.core.clock import Clock
from hivehive.devices.light_meter.simulator import MeterMemory, SimulatedMeter
from tools.bench import report
from tools.harness import photos, processes, traffic
from tools.harness.load import call, drive

RATE_HZ = 500
BAUD = 115200
CAMERAS = 3
UNPLUGGED_S = 2
KILLED_AFTER_S = 3.4
PATIENCE_S = 120


class Bench:
    """A station, and the meter on its port."""

    def __init__(self, station: processes.Process, meter: SimulatedMeter) -> None:
        self._station = station
        self._meter = meter
        self._uploads = itertools.count()

    async def record_under_load(self, seconds: int, copies: Path) -> bool:
        session, first = await self._start_recording()
        command = sys.executable, "-m", "hivehive", "mirror", self._station.url, copies
        mirror = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.DEVNULL)
        try:
            sampling = asyncio.create_task(self._sample_and_unplug(seconds * RATE_HZ))
            uploaded = 0
            while not sampling.done():
                outcome = await drive(self._station.port, self._next_upload, CAMERAS, seconds=1)
                uploaded += outcome.statuses[200]
            rate_hz, last = await sampling
            await self._ask("POST", "/record/stop", {"session_id": session})
            self._meter.faults.is_frozen = False
            has_mirrored = await asyncio.wait_for(mirror.wait(), PATIENCE_S) == 0
        finally:
            with suppress(ProcessLookupError):
                mirror.kill()
        mirrored, sent = numbers_in(copies / session), list(range(first, last + 1))
        report.amount("Light meter: rate", rate_hz, "samples/s")
        report.amount("Light meter: photos uploaded meanwhile", uploaded, "", ">= 1")
        report.amount("Light meter: samples sent", len(sent), "")
        report.amount(
            "Light meter: missing from the mirror", len({*sent} - {*mirrored}), "", "<= 0"
        )
        report.amount("Light meter: repeated", len(mirrored) - len({*mirrored}), "", "<= 0")
        disorder = sum(before > after for before, after in itertools.pairwise(mirrored))
        report.amount("Light meter: out of order", disorder, "", "<= 0")
        return mirrored == sent and has_mirrored and uploaded > 0

    async def record_until_killed(self) -> tuple[str, list[int]]:
        """The session, and the samples that were sent during it."""
        session, first = await self._start_recording()
        await asyncio.sleep(KILLED_AFTER_S)
        self._station.kill()
        return session, list(range(first, self._latest_number() + 1))

    async def _sample_and_unplug(self, samples: int) -> tuple[float, int]:
        """The lower of the rates before and after, and the number of the last sample."""
        rate_before = await self._await_samples(samples // 2)
        await self._meter.unplug()
        await asyncio.sleep(UNPLUGGED_S)
        self._meter.plug_in()
        await until(self._is_sampling)
        return min(rate_before, await self._await_samples(samples // 2)), await self._hold_still()

    async def _await_samples(self, samples: int) -> float:
        """Gives how many came in a second."""
        began, before = time.monotonic(), self._latest_number()
        while missing := max(0, before + samples - self._latest_number()):
            await asyncio.sleep(missing / RATE_HZ)
            if time.monotonic() - began > samples / RATE_HZ + PATIENCE_S:
                raise TimeoutError("The meter has stopped sampling")
        return (self._latest_number() - before) / (time.monotonic() - began)

    async def _start_recording(self) -> tuple[str, int]:
        """The session, and the number of the first sample that belongs in it."""
        await until(self._is_sampling)
        first = await self._hold_still() + 1
        started = await self._ask("POST", "/record/start", {"chunk_interval_s": 15})
        self._meter.faults.is_frozen = False
        return started["session_id"], first

    async def _hold_still(self) -> int:
        """Freeze the meter, and give the number of its last sample once the station has that."""
        self._meter.faults.is_frozen = True

        async def has_it() -> bool:
            reading = (await self._ask("GET", "/api/light-meter"))["reading"]
            return bool(reading and reading["value"] == self._latest_number())

        await until(has_it)
        return self._latest_number()

    async def _is_sampling(self) -> bool:
        return bool((await self._ask("GET", "/api/light-meter"))["state"] == "sampling")

    async def _ask(self, method: str, path: str, body: object = None) -> Any:
        return await call(self._station.port, traffic.admin(method, path, body))

    def _latest_number(self) -> int:
        """A sample that overran the port's buffer has used up its number, and counts as missing."""
        return self._meter.counts.sent + self._meter.counts.overruns

    def _next_upload(self) -> bytes:
        number = next(self._uploads)
        # Bytes after a JPEG's end make each upload a new photo rather than a repeat.
        photo = photos.capture() + str(number).encode()
        return traffic.upload(number % CAMERAS, f"{number}.jpg", photo)


async def until(check: Callable[[], Awaitable[bool]]) -> None:
    async with asyncio.timeout(PATIENCE_S):
        while not await check():  # noqa: ASYNC110
            await asyncio.sleep(0.05)


def numbers_in(directory: Path) -> list[int]:
    chunks = (path.read_text().splitlines()[1:] for path in sorted(directory.glob("chunk*.csv")))
    return [int(float(row.split(",")[3])) for rows in chunks for row in rows]


async def run(seconds: int, work: Path) -> bool:
    photos.capture()  # Rendered now, as later that would hold up the meter.
    # With temperature and voltage, 500 lines a second would not fit the line even at this speed.
    unit = MeterMemory(baud=BAUD, averaging=1, adc_rate_hz=RATE_HZ, slowness=1.0)
    unit.sends_temperature = unit.sends_voltage = False
    meter = SimulatedMeter(work / "ttyMeter", unit, Clock(), itertools.count(1).__next__)
    settings = {"HIVEHIVE_RECORDER_PORT": str(meter.path), "HIVEHIVE_RECORDER_BAUD": str(BAUD)}
    meter.plug_in()
    try:
        with processes.station(work / "data", **settings) as station:
            bench = Bench(station, meter)
            is_whole = await bench.record_under_load(seconds, work / "mirror")
            session, sent = await bench.record_until_killed()
    finally:
        await meter.unplug()
    with processes.station(work / "data"):
        kept = numbers_in(work / "data" / "recordings" / session)
    lost_s = (len(sent) - len(kept)) / RATE_HZ
    report.amount("Light meter: lost to kill -9", lost_s, "s", "<= 1")
    return is_whole and kept == sent[: len(kept)] and lost_s <= 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=60, help="of sampling; default: 60")
    with tempfile.TemporaryDirectory() as work:
        return 0 if asyncio.run(run(parser.parse_args().seconds, Path(work))) else 1


if __name__ == "__main__":
    sys.exit(main())
