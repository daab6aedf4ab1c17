from random import Random

import pytest
from yarl import URL

from hivehive.devices.weather_stations.report import read_fields, read_values
from tests.support.station import FROM_OUTSIDE

PASSKEY = "34271334ED1FADA6D8B988B14267E55D"
REPORT = (
    f"PASSKEY={PASSKEY}&stationtype=GW2000A_V3.1.2&dateutc=2026-07-01+12:19:30&tempinf=77"
    "&humidityin=40&baromrelin=29.921&baromabsin=28.5&tempf=68&humidity=71&winddir=200"
    "&windspeedmph=10&solarradiation=512.5&uv=4&temp1f=50&humidity1=&soilmoisture2=33"
    "&tf_ch1=59&wh65batt=0&model=GW2000A"
)


async def report(hive, form, expect=200):
    return await hive.guest.post("/data/report/", data=form, expect=expect)


async def only_device(hive):
    [device] = (await hive.admin.json("/api/devices"))["devices"]
    values = (await hive.admin.json(f"/api/devices/{device['id']}/metrics"))["values"]
    return device, {value["metric"]: value["value"] for value in values}


async def test_a_console_registers_itself_and_its_key_stays_secret(hive):
    assert (await report(hive, REPORT)).text == "OK"
    await hive.restart()
    await report(hive, REPORT.replace("12:19", "12:20"))
    device, values = await only_device(hive)
    wanted = {"label": "Weather station GW2000A", "status": "online", "weather": "station"}
    assert wanted.items() <= device.items()
    assert values == pytest.approx(
        {
            "temperature_c": 20,
            "humidity_pct": 71,
            "indoor_temperature_c": 25,
            "indoor_humidity_pct": 40,
            "pressure_hpa": 965.12,
            "sea_level_pressure_hpa": 1013.24,
            "wind_direction_deg": 200,
            "wind_speed_m_s": 4.47,
            "solar_radiation_w_m2": 512.5,
            "uv_index": 4,
            "channel_temperature_1_c": 10,
            "soil_moisture_2_pct": 33,
            "probe_temperature_c": 15,
        },
        abs=0.01,
    )
    await hive.halt()
    files = [file for file in hive.folder.root.rglob("*") if file.is_file()]
    assert not any(PASSKEY[:10].lower().encode() in file.read_bytes().lower() for file in files)


@pytest.mark.parametrize("joint", ["?", ""])
async def test_weather_undergrounds_form_is_read_with_or_without_its_question_mark(hive, joint):
    form = "ID=hotel&PASSWORD=hush&action=updateraw&tempf=50&humidity=-9999&UV=2&rainin=0"
    path = f"/weatherstation/updateweatherstation.php{joint}{form}&dateutc=2026-7-1%2012:5:0"
    async with hive.guest.session.get(URL(hive.url + path, encoded=True)) as reply:
        assert (await reply.text()).strip() == "success"
    await hive.guest.get(path.replace("50", "90"), headers={"Accept-Language": "en"}, expect=403)
    _, values = await only_device(hive)
    assert values == {"temperature_c": 10, "uv_index": 2}
    assert (await hive.admin.json("/api/conditions"))["values"][0]["at"] == "2026-07-01T12:05:00Z"
    assert "hush" not in (await hive.admin.get("/api/admin/logs?service=backend", expect=200)).text


async def test_rain_comes_from_counters_through_resets_and_restarts(hive):
    async def rain_after(minutes, counters):
        hive.clock.advance(minutes=minutes)
        await report(hive, f"PASSKEY=a&tempf=50&{counters}")
        sql = "SELECT sum(value) FROM measurements WHERE metric = 'precipitation_mm' AND ts = ?"
        millimetres = await hive.store.value(sql, hive.clock.now())
        return None if millimetres is None else round(millimetres / 25.4, 3)

    assert await rain_after(5, "yearlyrainin=20&dailyrainin=0.3") is None
    assert await rain_after(5, "yearlyrainin=20&dailyrainin=0.3") == 0
    await hive.restart()
    for minutes, counters, inches in [
        (5, "yearlyrainin=20.1&dailyrainin=0.4", 0.1),
        (0, "yearlyrainin=20.1&dailyrainin=0.4", 0.1),  # The same again counts once.
        (5, "yearlyrainin=20&dailyrainin=0.3&dateutc=2026-07-01+12:31:00", None),  # Overtaken
        (5, "yearlyrainin=20.3&dailyrainin=0.1", 0.2),  # Midnight
        (5, "yearlyrainin=1.5&dailyrainin=0.1", 0),  # The owner corrects the year's total.
        (5, "yearlyrainin=30&dailyrainin=0.2", 0.1),
        (5, "yearlyrainin=0.05&dailyrainin=0.05", 0.05),  # New Year
        (5000, "yearlyrainin=2&dailyrainin=0.3", 0.3),
        (5, "dailyrainin=0.3&yearlyrainin=-9999", 0),
        (5, "dailyrainin=0.1", 0.1),
        (5, "dailyrainin=50", None),
        (5, "yearlyrainin=0&yrain_piezo=3", None),
        (5, "yearlyrainin=0&yrain_piezo=3.2", 0.2),
    ]:
        assert await rain_after(minutes, counters) == inches, counters


def totals(daily, yearly, **others):
    return "&".join(
        f"{p}rainin={n}" for p, n in ({"daily": daily, "yearly": yearly} | others).items()
    )


@pytest.mark.parametrize(
    ("reports", "inches"),
    [
        ([totals(0, 236.22), totals(0.5, 236.22)], 0.5),
        ([totals(0, 99), totals(0.5, 99)], 0.5),
        ([totals(0.3, 20), totals(0.3, 20.4), totals(0.4, 20.5)], 0.1),  # The year's is corrected.
        ([totals(0.3, 20), totals(0, 0), totals(0.4, 20.1)], 0.1),
        ([totals(0.3, 20), *[totals(0, 0)] * 3, totals(0.3, 20)], 0),
        ([totals(0.3, 20), totals(1.3, 21), totals(0.4, 20.1)], 0.1),
        ([totals(0.3, 20), totals(1.3, 20), totals(0.3, 20)], 0),
        ([totals(0.3, 20), totals(0, 20), totals(0.3, 20)], 0),
        ([totals(0, 20, weekly=1), totals(0, 20.2, weekly=1.2)], 0.2),
        ([totals(0, 20), totals(0.2, 20.2), totals(0, 20.2), totals(0.3, 20.5)], 0.5),
        ([totals(0.3, 20), totals(0, 0), totals(0.1, 0.1)], 0.1),  # A true reset.
        (["dailyrainin=0.3", "dailyrainin=0", "dailyrainin=0.3"], 0),
        (["dailyrainin=0.5", "dailyrainin=0.49"], 0),
        ([totals(0, 30) + f"&drain_piezo={n}&yrain_piezo={2 + n}" for n in (0, 0.1, 0.3)], 0.3),
        ([totals(n, 30 + n) + f"&drain_piezo={n}&yrain_piezo={n}" for n in (0, 0.1, 0.3)], 0.3),
    ],
)
async def test_rain_totals_check_each_other_and_an_odd_report_is_taken_back(hive, reports, inches):
    for counters in reports:
        hive.clock.advance(minutes=5)
        await report(hive, f"PASSKEY=a&{counters}")
    sql = "SELECT sum(value) FROM measurements WHERE metric = 'precipitation_mm'"
    assert await hive.store.value(sql) == pytest.approx(inches * 25.4, abs=0.01)


@pytest.mark.parametrize("joint", ["/?&", "&", "?", "/&", "/"])
async def test_an_ambient_weather_console_reports_by_get(hive, joint):
    form = f"PASSKEY={PASSKEY}&stationtype=AMBWeatherV4.3.2&tempf=50&soilhum1=30&hourlyrainin=1"
    async with hive.guest.session.get(
        URL(f"{hive.url}/data/report{joint}{form}", encoded=True)
    ) as reply:
        assert reply.status == 200
    await hive.guest.get(
        f"/data/report{joint}{form}", headers={"Accept-Language": "en"}, expect=403
    )
    _, values = await only_device(hive)
    assert values == {"temperature_c": 10, "soil_moisture_pct": 30, "rain_rate_mm_h": 25.4}
    logs = await hive.admin.get("/api/admin/logs?service=backend", expect=200)
    assert PASSKEY not in logs.text


def test_the_working_gauge_gives_the_rate_and_both_pressures_are_kept():
    values = read_values(read_fields("rainratein=0&rrain_piezo=0.5&baromin=30&absbaromin=29"))
    wanted = {"rain_rate_mm_h": 12.7, "sea_level_pressure_hpa": 1015.92, "pressure_hpa": 982.05}
    assert values == pytest.approx(wanted, abs=0.01)


async def test_what_is_no_report_is_refused(hive):
    await hive.guest.post("/data/report/", data=REPORT, headers=FROM_OUTSIDE, expect=401)
    assert "PASSKEY" in (await report(hive, "tempf=50", expect=400)).json["error"]
    await report(hive, "PASSKEY=a" + "&b=1" * 500, expect=400)
    assert (await hive.admin.json("/api/devices"))["devices"] == []


def test_no_field_becomes_an_impossible_value():
    random, pairs = Random(3), [pair.split("=") for pair in REPORT.split("&")]
    odd = ["", "nan", "inf", "-9999", "1e999", "--", "%00", "%ff", "9" * 400]
    for _ in range(300):
        form = "&".join(f"{name}={random.choice([value, *odd])}" for name, value in pairs)
        assert all(-70 <= value <= 2500 for value in read_values(read_fields(form)).values())
