import gc

import pytest

from tests.support.broker import broker  # noqa: F401
from tests.support.clock import ManualClock
from tests.support.shortcuts import (  # noqa: F401
    beginning_with,
    cheap_passwords,
    empty_database,
    model_loaded_once,
)
from tests.support.station import RunningStation


def pytest_collection_finish():
    gc.freeze()  # Walking every imported module again costs more than most tests.
    gc.set_threshold(20_000)


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
async def start_station(aiohttp_server, tmp_path, clock, empty_database):  # noqa: F811
    """Start a station with other settings: `await start_station(access={"proxies": [...]})`."""
    started = []

    async def start(**sections):
        station = RunningStation(aiohttp_server, tmp_path / f"data{len(started)}", clock, sections)
        started.append(station)
        with beginning_with(empty_database):
            await station.start()
        return station

    yield start
    for station in started:
        await station.stop()


@pytest.fixture
async def hive(start_station):
    """An offline station on a temporary database, with `hive.guest` and `hive.admin` clients."""
    return await start_station()
