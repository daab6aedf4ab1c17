import pytest

from tests.support.recorder import FastClock, numbered_meter, sampling


@pytest.fixture
def clock():
    return FastClock()


@pytest.fixture
async def start_with_meter(start_station, tmp_path, clock):
    """A station with `hive.meter`, a simulated unit of these settings, on its configured port."""
    meters = []

    async def start(recorder=None, **unit):
        meters.append(meter := numbered_meter(tmp_path / "ttyMeter", clock, **unit))
        meter.plug_in()
        settings = {"port": str(meter.path), "rate_limits": False} | (recorder or {})
        hive = await start_station(recorder=settings)
        hive.meter = meter
        await sampling(hive)
        return hive

    yield start
    for meter in meters:
        await meter.unplug()


@pytest.fixture
async def metered(start_with_meter):
    return await start_with_meter()
