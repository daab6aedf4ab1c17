import asyncio
from datetime import UTC, date, datetime, time, timedelta

import pytest
from aiohttp import web

from hivehive.weather.services import WeatherSettings
from tests.support.cameras import upload
from tests.support.fleet import add_device
from tests.support.seasons import Plug, plant
from tests.support.station import eventually

BACKFILL = "/api/admin/weather/backfill"
VISITOR = {"X-Forwarded-For": "203.0.113.9"}


class Services:
    """Stands in for Open-Meteo and ipapi.co, with their limits and their odd errors."""

    def __init__(self, clock):
        self.clock, self.calls = clock, []
        self.refusal = lambda request: None
        self.proceed = asyncio.Event()
        self.proceed.set()

    async def handle(self, request):
        self.calls.append(request)
        await self.proceed.wait()
        if (refusal := self.refusal(request)) is not None:
            return refusal
        if request.path.endswith("/json/"):
            assert "aiohttp" not in request.headers["User-Agent"]
            return web.json_response({"latitude": 52.52, "longitude": 13.405, "city": "Berlin"})
        query, today = request.query, self.clock.now().date()
        assert query["timeformat"] == "unixtime"
        if request.path == "/v1/forecast":
            assert 0 <= int(query["past_days"]) <= 92
            first, last = today - timedelta(int(query["past_days"])), today
        else:
            first, last = (date.fromisoformat(query[key]) for key in ("start_date", "end_date"))
            assert date(1940, 1, 1) <= first <= last <= today
        start = int(datetime.combine(first, time(), UTC).timestamp())
        hours = range(24 * ((last - first).days + 1))
        hourly = {
            "time": [start + 3600 * hour for hour in hours],
            "temperature_2m": [hour % 24 for hour in hours],
            "relative_humidity_2m": [None if hour % 24 == 3 else 60 for hour in hours],
            "precipitation": [0.0 for _ in hours],
        }
        return web.json_response({"hourly": hourly})


def failure(status, **headers):
    return web.json_response({"error": True, "reason": "No"}, status=status, headers=headers)


@pytest.fixture
def services(clock):
    return Services(clock)


@pytest.fixture
async def hive(start_station, aiohttp_server, services):
    app = web.Application()
    app.router.add_get("/{path:.*}", services.handle)
    url = str((await aiohttp_server(app)).make_url(""))
    hive = await start_station(
        station={"offline": False},
        access={"proxies": ["127.0.0.1"]},
        weather={"enabled": False, "forecast_url": url, "archive_url": url, "locator_url": url},
    )
    await add_device(hive, latitude=47.81, longitude=9.64)
    await add_device(hive, "000000000000")
    return hive


async def hours(hive, metric, days=90):
    path = f"/api/devices/aabbccddeeff/measurements?metric={metric}&step=3600&days={days}"
    buckets = (await hive.admin.json(path))["buckets"]
    assert {bucket["sampleCount"] for bucket in buckets} <= {0, 1}
    return {b["timestamp"]: b["value"] for b in buckets if b["sampleCount"]}


async def test_past_hours_are_stored_once_and_nulls_are_skipped(hive, services, clock):
    await add_device(hive, "aabbccddee00", latitude=47.81, longitude=9.64)
    assert (await hive.run_job("weather")).last_success
    assert len(services.calls) == 1, "cameras at one place share a call"
    assert (await hive.run_job("weather")).last_message == "0 new values for 1 place"
    clock.advance(hours=6)
    temperatures = await hours(hive, "temperature_c")
    assert max(temperatures.items()) == ("2026-07-01T12:00:00Z", 12)
    assert "2026-07-01T03:00:00Z" not in await hours(hive, "humidity_pct")
    assert set((await hours(hive, "precipitation_mm")).values()) == {0}


async def test_a_long_outage_is_caught_up_without_a_gap(hive, services, clock):
    await hive.run_job("weather")
    services.refusal = lambda _: failure(503)
    clock.advance(days=120)
    assert "answered 503" in (await hive.run_job("weather")).last_message
    services.refusal = lambda _: None
    await hive.run_job("weather")
    assert len(await hours(hive, "temperature_c", days=125)) == 125 * 24 + 1


async def test_a_first_spring_gets_the_weather_since_september_once_a_species_is_named(
    hive, services, clock
):
    clock.jump_to(datetime(2027, 3, 1, 12, tzinfo=UTC))
    found = [Plug(0, date(2026, 5, 1))]
    [nest] = await plant(
        hive, "shed", [date(2027, 2, 28)], found, 1, latitude=47.81, longitude=9.64
    )

    async def lacks():
        assert (await hive.run_job("weather")).last_success
        [hotel] = (await hive.guest.json("/api/outlook"))["hotels"]
        return [one["lacking"] for one in hotel["withoutForecast"]]

    def calls():
        return sum(call.query.get("start_date") == "2026-08-31" for call in services.calls)

    assert (await lacks(), calls()) == (["species"], 0)
    await hive.admin.patch(f"/api/nests/{nest}", json={"species": "Osmia bicornis"}, expect=200)
    # The stand-in's days are all alike, so that the model finds no start of winter.
    assert (await lacks(), await lacks(), calls()) == (["date"], ["date"], 1)


@pytest.mark.parametrize("is_asked", [False, True])
async def test_older_photos_get_their_weather(hive, services, is_asked):
    await hive.run_job("weather")
    await upload(hive.admin, mac="aabbccddeeff", takenAt="2026-05-21")
    await (hive.admin.post(BACKFILL, expect=200) if is_asked else hive.run_job("weather"))
    assert min(await hours(hive, "temperature_c")) == "2026-05-21T00:00:00Z"
    services.calls.clear()
    await hive.run_job("weather")
    assert len(services.calls) == 1


async def test_only_two_years_are_caught_up_unasked(hive, services):
    first_day = datetime(1970, 1, 1, tzinfo=UTC)
    hotels = hive.app.hotels.register
    await hive.store.write(lambda tx: hotels.update(tx, "aabbccddeeff", registered_at=first_day))
    services.refusal = lambda _: failure(503)
    await hive.run_job("weather")
    assert services.calls[0].query["start_date"] == "2024-06-29"


async def test_a_429_pauses_all_calls(hive, services, clock):
    services.refusal = lambda _: failure(429, **{"Retry-After": "7200"})
    await hive.run_job("weather")
    services.refusal = lambda _: None
    clock.advance(hours=1)
    assert not (await hive.run_job("weather")).last_success
    assert len(services.calls) == 1
    clock.advance(hours=1)
    assert (await hive.run_job("weather")).last_success


async def test_backfill_succeeds_in_part_and_repeats_nothing(hive, services):
    await add_device(hive, "aabbccddee00", latitude=1.0, longitude=2.0)
    services.refusal = lambda r: failure(400) if r.query["latitude"] == "1.00" else None
    assert (await hive.admin.post(BACKFILL + "?days=10", expect=200)).json == {
        "modules_touched": 1,
        "rows_written": 5 * (24 + 23 + 24),
        "errors": [{"module_mac": "aabbccddee00", "error": "Open-Meteo answered 400 No"}],
    }
    assert (await hive.admin.post("/admin/weather/backfill?days=10")).json["rows_written"] == 0
    await hive.run_job("weather")
    assert len(await hours(hive, "temperature_c")) == 10 * 24


async def test_a_second_backfill_is_told_of_the_first(hive, services):
    services.proceed.clear()
    first = asyncio.ensure_future(hive.admin.post(BACKFILL + "?days=6"))
    await eventually(lambda: services.calls)
    second = await hive.admin.post(BACKFILL, expect=200)
    services.proceed.set()
    assert second.json["errors"] == [{"module_mac": None, "error": "backfill already in progress"}]
    assert (await first).json["errors"] == []


async def test_backfill_days_must_be_in_range(hive):
    for days in ("0", "36501", "1.5", "week"):
        await hive.admin.post(f"{BACKFILL}?days={days}", expect=400)


async def test_offline_calls_nobody(hive, services):
    await hive.restart(station={"offline": True})
    assert "offline" in (await hive.admin.post(BACKFILL + "?days=9")).json["errors"][0]["error"]
    await hive.guest.get("/api/user-location", headers=VISITOR, expect=503)
    assert services.calls == []


async def test_no_service_is_told_of_a_visitor_by_default(hive, services):
    await hive.restart(weather={"enabled": False, "locator_url": ""})
    assert WeatherSettings().locator_url == ""
    await hive.guest.get("/api/user-location", expect=204)
    reply = await hive.guest.get("/api/user-location", headers=VISITOR, expect=503)
    assert "No location service is set" in str(reply.json)
    assert services.calls == []


async def test_a_visitor_is_located_once_an_hour(hive, services, clock):
    await hive.guest.get("/api/user-location", expect=204)
    for _ in range(2):
        found = await hive.guest.json("/api/user-location", headers=VISITOR)
        assert found == {"lat": 52.52, "lng": 13.405}
    assert [call.path for call in services.calls] == ["/203.0.113.9/json/"]
    clock.advance(hours=1)
    for status in (200, 429):
        services.refusal = lambda _, status=status: failure(status)
        await hive.guest.get("/api/user-location", headers=VISITOR, expect=503)
