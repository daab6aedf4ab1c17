import gc

import pytest

from tests.support.broker import broker  # noqa: F401
from tests.support.clock import ManualClock
from tests.support.station import RunningStation


def pytest_collection_finish():
    gc.freeze()  # Walking every imported module again costs more than most tests.


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
async def start_station(aiohttp_server, tmp_path, clock):
    """Start a station with other settings: `await start_station(access={"proxies": [...]})`."""
    started = []

    async def start(**sections):
        station = RunningStation(aiohttp_server, tmp_path / f"data{len(started)}", clock, sections)
        started.append(station)
        await station.start()
        return station

    yield start
    for station in started:
        await station.stop()


@pytest.fixture
async def hive(start_station):
    """An offline station on a temporary database, with `hive.guest` and `hive.admin` clients."""
    return await start_station()
