from datetime import UTC, date, datetime, timedelta

import pytest

from hivehive.measurements.measurements import Measurement
from hivehive.seasons.daily_weather import degree_days
from tests.support import sensors
from tests.support.fleet import add_device
from tests.support.seasons import Plug, days, measure, plant

JUNE = days(date(2026, 6, 1), date(2026, 6, 30))


async def weather(client, start="2026-06-01", end="2026-06-30"):
    return await client.json("/api/modules/shed/daily-weather", params={"start": start, "end": end})


def test_degree_days_give_the_example_of_trenchr():
    assert degree_days(7, 14, 12) == pytest.approx(0.46806, abs=1e-5)
    assert (degree_days(7, 12, 12), degree_days(12, 14, 12), degree_days(12, 12, 12)) == (0, 1, 0)


async def test_a_day_comes_from_the_best_source_that_has_all_of_it(hive):
    site = (await hive.admin.post("/api/sites", json={"name": "Garden"}, expect=201)).json["id"]
    await add_device(hive, "shed", site_id=site)
    await add_device(hive, "button", "logger", site_id=site)
    await add_device(hive, "elsewhere", "logger")
    await measure(hive, "shed", JUNE[:20], lambda day: 15)
    await measure(hive, "elsewhere", JUNE, lambda day: 30, "import")
    await measure(hive, "button", JUNE[5:10], lambda day: 20, "import")
    await measure(hive, "button", [JUNE[10], JUNE[20]], lambda day: 20, "import", every_h=15)

    found = await weather(hive.admin)

    assert [(one["name"], one["days"]) for one in found["sources"]] == [
        ("button", 6),
        ("Open-Meteo", 15),
    ]
    shown = ("highC", "whole", "degreeDays", "temperatureSource")
    assert [[found["days"][at][name] for name in shown] for at in (4, 5, 10, 20, 21)] == [
        [20, True, 10, 1],
        [25, True, 15, 0],
        [20, True, 10, 1],
        [25, False, None, 0],
        [None, False, None, None],
    ]
    assert found["gaps"] == [{"first": "2026-06-21", "last": "2026-06-30"}]
    assert (found["totals"]["degreeDays"], found["totals"]["rainMm"]) == (225, None)
    assert [one["name"] for one in (await weather(hive.guest))["sources"]] == ["Open-Meteo"]


async def test_degree_days_are_summed_across_short_gaps_only(hive):
    await add_device(hive, "shed")
    january = days(date(2026, 1, 1), date(2026, 1, 31))
    await measure(hive, "shed", january[:5] + january[10:15] + january[21:], lambda day: 15)

    found = await weather(hive.guest, "2026-01-15", "2026-01-31")

    assert [day["degreeDaySum"] for day in found["days"]] == [150] + [None] * 16


async def test_flight_needs_light_warmth_calm_and_no_rain(start_station):
    hive = await start_station(station={"time_zone": "Europe/Berlin"})
    await add_device(hive, "shed", latitude=48.14, longitude=11.58)

    def hourly(metric, first_day, values):
        start = datetime(2026, *first_day, tzinfo=UTC) - timedelta(hours=2)
        at = (start + timedelta(hours=hour) for hour in range(len(values)))
        rows = zip(at, values, strict=True)
        return [Measurement("shed", ts, metric, float(value), "open-meteo") for ts, value in rows]

    await hive.app.fleet.measurements.record(
        hourly("temperature_c", (6, 20), [20] * 72 + [11] * 10 + [12] * 14)
        + hourly("precipitation_mm", (6, 21), [5] + [0] * 11 + [0.1, 2] + [0] * 10 + [1])
        + hourly("wind_speed_m_s", (6, 22), [9] * 12 + [3] * 12)
        + hourly("temperature_c", (3, 28), [20] * 60)
    )

    found = await weather(hive.guest, "2026-06-20", "2026-06-23")
    # In Munich, the sun is then up from a quarter past five to a quarter past nine.
    assert [day["flightHours"] for day in found["days"]] == [16, 14, 9, 11]
    assert [day["rainMm"] for day in found["days"]] == [5, 3.1, None, None]
    [short_day] = (await weather(hive.guest, "2026-03-29", "2026-03-29"))["days"]
    assert (short_day["whole"], short_day["flightHours"]) == (True, 13)


async def test_kept_weather_follows_every_kind_of_change(hive):
    site = (await hive.admin.post("/api/sites", json={"name": "Garden"}, expect=201)).json["id"]
    await plant(hive, "shed", JUNE, [], site_id=site)

    async def highs():
        season = await hive.admin.json("/api/modules/shed/seasons/2026")
        return {day["date"]: day["highC"] for day in season["days"] if day["highC"] is not None}

    async def upload_file(text):
        query = {"device": "Button", "dateOrder": "dmy"}
        reply = await hive.admin.post("/api/import/readings", params=query, data=text, expect=200)
        return reply.json

    async def place(device_id):
        await hive.admin.patch(f"/api/devices/{device_id}", json={"siteId": site}, expect=200)

    assert await highs() == {}
    await measure(hive, "shed", [JUNE[0]], lambda day: 15)
    await place((await upload_file("time,Temp (°C)\n02/06/2026 10:00,7"))["deviceId"])
    assert await highs() == {"2026-06-01": 20, "2026-06-02": 7}
    second = await upload_file("time,Temp (°C)\n03/06/2026 10:00,8")
    assert (await highs())["2026-06-03"] == 8
    await hive.admin.delete(f"/api/import/readings/{second['importId']}", expect=200)
    assert "2026-06-03" not in await highs()

    device = await sensors.keyed_client(hive)
    await sensors.upload(device, sensors.reading("now"))
    await place(sensors.MAC)
    before = await highs()
    late = int(datetime(2026, 6, 29, 12, tzinfo=UTC).timestamp() * 1000)
    await sensors.upload(device, sensors.reading("late", timestamp_ms=late))
    assert (await highs()).keys() - before.keys() == {"2026-06-29"}


@pytest.mark.parametrize(("sealings", "is_told"), [(9, False), (10, True)])
async def test_a_handful_of_sealings_makes_no_claim(hive, sealings, is_told):
    busy = JUNE[2::2][:sealings]
    await plant(hive, "shed", JUNE, [Plug(hole, day) for hole, day in enumerate(busy)])
    await measure(hive, "shed", JUNE, lambda day: 20 if day in busy else 10)

    found = (await hive.guest.json("/api/modules/shed/seasons/2026"))["contrasts"]

    told = [(one["kind"], one["eventHighC"], one["otherHighC"], one["isClear"]) for one in found]
    assert told == [("sealed", 25, 15, True)] * is_told


async def test_a_season_can_be_read_on_its_first_day(hive, clock):
    clock.jump_to(datetime(2027, 1, 1, 14, tzinfo=UTC))
    await plant(hive, "shed", [date(2027, 1, 1), date(2028, 1, 2)], [])
    for year in (2027, 2028):
        assert (await hive.admin.json(f"/api/modules/shed/seasons/{year}"))["days"] == []
