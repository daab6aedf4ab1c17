import pytest

from tests.support.clock import ManualClock
from tests.support.station import FROM_OUTSIDE


@pytest.fixture
def clock():
    return ManualClock()


async def test_each_route_has_its_limit_and_says_so(hive, clock):
    for method, path, limit, burst in [
        ("POST", "/record/start", 5, 0),
        ("POST", "/record/stop", 10, 0),
        ("DELETE", "/record/x", 10, 0),
        ("GET", "/record/status", 60, 0),
        ("GET", "/instrument/health", 60, 0),
        ("GET", "/record/snapshots?session_id=x", 4, 2),
    ]:
        for used in range(1, limit + burst + 1):
            reply = await hive.admin.request(method, path)
            assert reply.status != 429
            assert reply.headers["X-RateLimit-Limit"] == str(limit)
            assert reply.headers["X-RateLimit-Remaining"] == str(max(0, limit - used))
        assert int(reply.headers["X-RateLimit-Reset"]) == clock.now().timestamp() + 60
        clock.advance(seconds=45)
        refused = await hive.admin.request(method, path, expect=429)
        expected = {"error_code": "RATE_LIMIT_EXCEEDED", "limit": limit, "window_s": 60}
        assert expected.items() <= refused.json.items()
        assert (refused.json["retry_after_s"], refused.headers["Retry-After"]) == (15, "15")
        clock.advance(seconds=15)
        assert (await hive.admin.request(method, path)).status != 429


async def test_only_repeated_downloads_count(hive):
    for index in range(30):
        await hive.guest.get(f"/files/x/chunk-{index:06}.csv", expect=404)
    for _ in range(10):
        await hive.guest.get("/files/x/chunk-000000.csv", expect=404)
    await hive.guest.get("/files/x/chunk-000000.csv", expect=429)
    await hive.guest.get("/files/x/chunk-000030.csv", expect=404)


async def test_limits_are_settings_and_count_for_each_client(start_station):
    hive = await start_station(recorder={"starts_per_minute": 1}, access={"proxies": ["127.0.0.1"]})
    await hive.admin.post("/record/start", expect=424)
    await hive.admin.post("/record/start", expect=429)
    await hive.admin.post("/record/start", headers=FROM_OUTSIDE, expect=424)


async def test_a_meter_that_is_still_booting_asks_for_patience(start_station):
    hive = await start_station(recorder={"port": "simulated"})
    for reply in (
        await hive.guest.post("/record/start"),
        await hive.guest.get("/instrument/health"),
    ):
        assert (reply.status, reply.json["error_code"]) == (503, "SERVICE_STARTING")
        assert reply.headers["Retry-After"] == "5"
