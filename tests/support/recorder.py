import asyncio
import itertools
import time
from datetime import UTC, datetime, timedelta

from hivehive.core.clock import Clock
from hivehive.devices.light_meter.simulator import MeterMemory, SimulatedMeter
from tests.support.station import eventually


class FastClock(Clock):
    """Runs by itself, as the simulated meter needs, and many times faster than real time."""

    def __init__(self, speed=50, now=datetime(2026, 7, 1, 12, 20, tzinfo=UTC)):
        self._speed = speed
        self._start = now
        self._origin = time.monotonic()
        self._skipped = 0.0

    def now(self):
        return self._start + timedelta(seconds=self.monotonic())

    def monotonic(self):
        return (time.monotonic() - self._origin) * self._speed + self._skipped

    async def sleep(self, seconds):
        await asyncio.sleep(seconds / self._speed)

    def advance(self, **span):
        self._skipped += timedelta(**span).total_seconds()

    def jump_to(self, moment):
        """Set the wall clock alone, as NTP does."""
        self._start += moment - self.now()


def numbered_meter(path, clock, **unit):
    """A meter whose samples count up from 1."""
    numbers = itertools.count(1)
    return SimulatedMeter(path, MeterMemory(**unit), clock, lambda: next(numbers))


async def meter_view(hive, check=lambda view: True):
    """GET /api/light-meter, once `check` holds for it."""

    async def look():
        view = await hive.guest.json("/api/light-meter")
        return check(view) and view

    return await eventually(look)


async def sampling(hive):
    return await meter_view(hive, lambda view: view["state"] == "sampling" and view["reading"])


async def meter_id(hive):
    return (await meter_view(hive, lambda view: view["deviceId"]))["deviceId"]


async def start_recording(hive, **body):
    return (await hive.guest.post("/record/start", json=body, expect=201)).json["session_id"]


async def stop_recording(hive, session_id):
    return (await hive.guest.post("/record/stop", json={"session_id": session_id}, expect=200)).json


async def recorded(hive, **least):
    """The recording in progress, once it has at least these `rows` or `chunks`."""

    def has_enough(view):
        recording = view["recording"]
        return recording and all(recording[name] >= count for name, count in least.items())

    return (await meter_view(hive, has_enough))["recording"]


def rows_of(csv_text):
    return [line.split(",") for line in csv_text.splitlines()[1:]]


async def numbers_in(hive, session_id):
    reply = await hive.guest.get(f"/api/recordings/{session_id}/csv", expect=200)
    return [int(float(row[3])) for row in rows_of(reply.text)]


def is_unbroken(numbers):
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1))
