from datetime import datetime, timedelta

import pytest

from hivehive.hotels.photos.sidecars import read_date
from hivehive.upkeep.stale_clock import CHECK_EVERY_S
from tests.support import cameras, sensors
from tests.support.fleet import add_device
from tests.support.hotels import hand_over
from tests.support.station import eventually

NODE = "550e8400-e29b-41d4-a716-446655440000"
OUTAGE = timedelta(days=3, hours=2)


@pytest.fixture
async def device(hive):
    return await sensors.keyed_client(hive)


async def boot_with_stale_clock(hive):
    hive.clock.is_stale = True
    await hive.restart()
    await eventually(lambda: hive.clock.has_sleeper(CHECK_EVERY_S))


async def hear_time_server(hive, step):
    hive.clock.jump_to(hive.clock.now() + step)
    hive.clock.is_stale = False
    hive.clock.advance(seconds=CHECK_EVERY_S)
    await eventually(hive.app.stale_clock._watching.done)
    hive.app.stale_clock._watching.result()


async def report_greenhouse(hive, value):
    body = {"device_id_param": NODE, "readings": [{"sensor_id": "temp_1", "value": value}]}
    node = await sensors.keyed_client(hive, "apikey")
    await node.post("/rest/v1/rpc/insert_sensor_readings", json=body, expect=200)


async def measured(hive):
    sql = f"SELECT value, ts FROM {hive.app.fleet.measurements.relation()}"
    return dict(await hive.store.rows(sql))


async def photo_dates(hive):
    found = await cameras.captures(hive.admin)
    return {c["filename"]: datetime.fromisoformat(c["takenAt"]) for c in found}


async def test_what_was_dated_by_a_stale_clock_moves_and_nothing_else(hive, device, clock):
    # The clock was last saved a minute before the power went, so it passes these times again.
    saved = clock.now()
    clock.advance(seconds=50)
    before = clock.now()
    await report_greenhouse(hive, 1)
    await cameras.upload(hive.guest, cameras.picture(1), "before.jpg")
    await cameras.heartbeat(hive.guest, battery=2)
    old = sensors.element(100_000, bme280_temp_c=3)
    await device.post("/data", data=sensors.firmware_body(old), expect=200)
    clock.jump_to(saved)
    await boot_with_stale_clock(hive)

    clock.advance(minutes=2)
    stale, true = clock.now(), clock.now() + OUTAGE
    own_time = stale - timedelta(seconds=30)
    await report_greenhouse(hive, 4)
    await cameras.heartbeat(hive.guest, battery=5)
    unset = sensors.element(900_000, bme280_temp_c=6, lux=7)
    known = sensors.element(800_000, epoch_ms=int(own_time.timestamp() * 1000), bme280_temp_c=8)
    await device.post("/data", data=sensors.firmware_body(unset, known, old), expect=200)
    await hive.guest.post("/data/report/", data={"PASSKEY": "A1", "humidity": "9"}, expect=200)
    names = ["undated.jpg", "IMG_20260703_080000.jpg", "IMG_20260601_080000.jpg"]
    for shade, name in enumerate(names):
        await cameras.upload(hive.guest, cameras.picture(50 + shade), name)
    await hear_time_server(hive, OUTAGE)

    lag = timedelta(milliseconds=50)  # The sensor sent its reading this long after taking it.
    assert await measured(hive) == {
        1: before,
        2: before,
        3: before - lag,
        8: own_time,
        4: true,
        5: true,
        6: true - lag,
        7: true - lag,
        9: true,
    }
    assert await photo_dates(hive) == {
        "before.jpg": before,
        "undated.jpg": true,
        "IMG_20260703_080000.jpg": datetime.fromisoformat("2026-07-03T08:00Z"),
        "IMG_20260601_080000.jpg": datetime.fromisoformat("2026-06-01T08:00Z"),
    }
    assert read_date(hive.folder.photos / cameras.MAC / "undated.jpg").at == true
    assert (await hive.admin.json(f"/api/devices/{cameras.MAC}"))["status"] == "online"


async def test_what_arrives_just_after_the_step_stays(hive, clock):
    await boot_with_stale_clock(hive)
    clock.advance(days=10)  # Longer than the step, so stale and true times overlap.
    await report_greenhouse(hive, 1)
    clock.jump_to(true := clock.now() + OUTAGE)
    await report_greenhouse(hive, 2)
    await hear_time_server(hive, timedelta())
    assert await measured(hive) == {1: true, 2: true}


@pytest.mark.parametrize("step", [timedelta(seconds=40), -OUTAGE])
async def test_a_clock_that_was_not_behind_moves_nothing(hive, clock, step):
    await boot_with_stale_clock(hive)
    at = clock.now()
    await report_greenhouse(hive, 1)
    await hear_time_server(hive, step)
    assert await measured(hive) == {1: at}


async def test_a_clock_that_was_set_by_hand_is_corrected_from_then_on(hive, clock):
    await boot_with_stale_clock(hive)
    first = clock.now()
    await report_greenhouse(hive, 1)
    clock.jump_to(first + OUTAGE)
    for _ in range(2):
        clock.advance(seconds=CHECK_EVERY_S)
        await eventually(lambda: clock.has_sleeper(CHECK_EVERY_S))
    second = clock.now()
    await report_greenhouse(hive, 2)
    await hear_time_server(hive, timedelta(hours=1))
    assert await measured(hive) == {1: first, 2: second + timedelta(hours=1)}


async def test_the_daily_weather_shows_no_days_of_the_stale_clock(hive):
    async def days_with_weather():
        days = (await hive.admin.json("/api/modules/shed/daily-weather?end=2026-07-09"))["days"]
        return [day["date"] for day in days if day["highC"] is not None]

    await add_device(hive, "shed")
    await boot_with_stale_clock(hive)
    await hive.guest.post("/data/report/", data={"PASSKEY": "A1", "tempf": "68"}, expect=200)
    assert await days_with_weather() == ["2026-07-01"]
    await hear_time_server(hive, OUTAGE)
    assert await days_with_weather() == ["2026-07-04"]


async def test_a_camera_that_shares_the_stale_clock_disproves_no_date(hive):
    await boot_with_stale_clock(hive)
    true, on_time, wrong = (f"IMG_2026{at}00.jpg" for at in ("0703_0800", "0701_1220", "1224_1800"))
    for shade, name in enumerate((true, wrong, on_time)):
        await cameras.upload(hive.guest, cameras.picture(shade), name)
    arrival = hive.clock.now() + OUTAGE
    await hear_time_server(hive, OUTAGE)
    dates = await photo_dates(hive)
    assert (dates[true], dates[wrong]) == (datetime.fromisoformat("2026-07-03T08:00Z"), arrival)


async def test_a_date_ahead_from_before_a_restart_comes_true_too(hive):
    await cameras.upload(hive.guest, cameras.picture(), name := "IMG_20260703_080000.jpg")
    await boot_with_stale_clock(hive)
    await hear_time_server(hive, OUTAGE)
    assert await photo_dates(hive) == {name: datetime.fromisoformat("2026-07-03T08:00Z")}


async def test_a_sensors_backlog_from_before_the_boot_moves_too(hive, device, clock):
    await boot_with_stale_clock(hive)
    newest, hour_old = (
        sensors.element(at, bme280_temp_c=at / 1e6) for at in (4_600_000, 1_000_000)
    )
    await device.post("/data", data=sensors.firmware_body(newest, hour_old), expect=200)
    before = await measured(hive)
    assert before[1] < clock.now() - timedelta(minutes=59)
    await hear_time_server(hive, OUTAGE)
    assert await measured(hive) == {value: at + OUTAGE for value, at in before.items()}


async def test_a_restart_from_the_dashboard_forgets_nothing_that_is_stale(start_restarting, clock):
    clock.is_stale = True
    hive, true = await start_restarting(), clock.now() + OUTAGE
    await report_greenhouse(hive, 1)
    await hive.admin.post("/api/v1/note", json={"title": "Mud", "map_id": 1}, expect=201)
    await hand_over(hive.admin, justTaken="true")
    await hive.admin.post("/api/restart", expect=202)
    await hive.started(2)
    await eventually(lambda: clock.has_sleeper(CHECK_EVERY_S))
    await hear_time_server(hive, OUTAGE)
    assert await measured(hive) == {1: true}
    assert await hive.store.value("SELECT created_at FROM record_note") == true
    assert await hive.store.rows("SELECT taken_at, received_at FROM waiting_photos") == [
        (true, true)
    ]
