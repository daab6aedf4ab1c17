from datetime import UTC, datetime

import pytest

from hivehive.devices.light_meter.means import Means
from tests.support.recorder import (
    is_unbroken,
    meter_id,
    meter_view,
    numbers_in,
    recorded,
    rows_of,
    sampling,
    start_recording,
    stop_recording,
)
from tests.support.station import eventually


async def health_when(hive, check):
    async def look():
        reply = await hive.guest.get("/instrument/health")
        return check(reply.json) and reply

    return await eventually(look)


def fault_types(view):
    return [fault["type"] for fault in view["faults"]]


async def test_a_healthy_meter_is_identified(start_with_meter):
    hive = await start_with_meter(serial="serial 123456", averaging=31, adc_rate_hz=62)
    health = await hive.guest.json("/instrument/health")
    assert health.pop("uptime_s") > 0
    assert set(health.pop("last_reading")) == {"timestamp", "age_s", "value"}
    assert health == {
        "connected": True,
        "sensor_id": "serial 123456",
        "firmware_version": "4.003",
        "firmware": "4.003",
        "model": "Simulated 2150",
        "port": str(hive.meter.path),
        "baud": 9600,
        "state": "acq_freerun",
        "error_count_24h": 0,
        "errors": [],
    }
    instrument = (await meter_view(hive))["instrument"]
    assert (instrument["adcRateHz"], instrument["samplePeriodS"]) == (62, 0.5)


@pytest.mark.parametrize(
    ("unit", "row_end"),
    [
        ({"is_quiet": True, "preamble": "$Q1"}, ["", "25.19", "7.515"]),
        ({"reboots_on_open": False, "sends_temperature": False}, ["", "", "7.515"]),
        ({"is_polled": True, "tag": "C", "sends_voltage": False}, ["C", "25.19", ""]),
        ({"is_polled": True, "is_quiet": True, "preamble": "$LITE"}, ["A", "25.19", "7.515"]),
    ],
)
async def test_every_kind_of_unit_is_recorded(start_with_meter, unit, row_end):
    hive = await start_with_meter(**unit)
    session = await start_recording(hive)
    await recorded(hive, rows=4)
    rows = rows_of((await hive.guest.get(f"/api/recordings/{session}/csv")).text)
    mode = "polled" if unit.get("is_polled") else "freerun"
    assert {(row[2], *row[4:]) for row in rows} == {(mode, *row_end)}
    assert is_unbroken([int(float(row[3])) for row in rows])


async def test_a_meter_that_answers_with_the_dump_alone_connects_and_is_set(start_with_meter):
    hive = await start_with_meter(redraws_after_dump=False, averaging=31, adc_rate_hz=62)
    assert (await meter_view(hive))["instrument"]["adcRateHz"] == 62
    view = (await hive.admin.patch("/api/light-meter", json={"adcRateHz": 250}, expect=200)).json
    assert view["instrument"]["adcRateHz"] == hive.meter.unit.adc_rate_hz == 250


async def test_settings_are_changed_and_read_back(metered):
    change = {"averaging": 100, "adcRateHz": 500, "mode": "polled", "tag": "B"}
    view = (await metered.admin.patch("/api/light-meter", json=change, expect=200)).json
    unit = metered.meter.unit
    assert change.items() <= view["instrument"].items()
    assert (unit.averaging, unit.adc_rate_hz, unit.is_polled, unit.tag) == (100, 500, True, "B")
    sent = metered.meter.counts.sent
    await meter_view(metered, lambda view: view["reading"]["value"] > sent)
    assert (await metered.guest.json("/instrument/health"))["state"] == "acq_polled"

    await metered.admin.patch("/api/light-meter", json={"mode": "freerun"}, expect=200)
    assert not unit.is_polled
    assert (await meter_view(metered))["faults"] == []


async def test_settings_that_cannot_be_made_are_refused(metered):
    for wrong in ({"averaging": 0}, {"adcRateHz": 100}, {"tag": "a"}, {"tag": "A\n"}, {"rate": 4}):
        await metered.admin.patch("/api/light-meter", json=wrong, expect=400)
    await metered.guest.patch("/api/light-meter", json={"averaging": 5}, expect=401)
    metered.meter.faults.refuses_rate = True
    reply = await metered.admin.patch("/api/light-meter", json={"adcRateHz": 4}, expect=424)
    assert "rate 125 Hz" in reply.json["error"]
    await start_recording(metered)
    await metered.admin.patch("/api/light-meter", json={"averaging": 5}, expect=409)


async def test_a_recording_carries_on_after_unplugging(start_with_meter):
    hive = await start_with_meter(averaging=12)
    session = await start_recording(hive)
    await recorded(hive, rows=3)
    await hive.meter.unplug()

    reply = await health_when(hive, lambda health: health.get("reconnect_attempts", 0) >= 3)
    health = reply.json
    assert (reply.status, health["connected"], health["state"]) == (503, False, "disconnected")
    assert (health["error_code"], health["last_error"]["type"]) == (
        "SENSOR_NOT_CONNECTED",
        "ConnectionLost",
    )
    assert health["last_error"]["message"].endswith("not found")
    status = await hive.guest.json(f"/record/status?session_id={session}")
    assert (status["state"], status["sensor_health"]["connected"]) == ("recording", False)

    before = hive.meter.counts.sent
    hive.meter.plug_in()
    view = await meter_view(hive, lambda v: v["instrument"] and v["reading"]["value"] > before + 30)
    assert all(fault["recovered"] for fault in view["faults"])
    await stop_recording(hive, session)
    numbers = await numbers_in(hive, session)
    assert is_unbroken(numbers) and numbers[0] < before < numbers[-1]


async def test_noise_and_a_reboot_are_reported_and_never_recorded(metered):
    session = await start_recording(metered)
    await recorded(metered, rows=2)
    metered.meter.faults.noise = "7.515\r\n\xff\xfe0.5, 25.19, 7.515\r\n"
    await meter_view(metered, lambda view: len(view["faults"]) == 2)
    metered.meter.faults.resets = True
    view = await meter_view(
        metered, lambda v: len(v["faults"]) > 2 and v["faults"][-1]["recovered"]
    )
    assert fault_types(view) == ["MalformedResponse", "MalformedResponse", "MeterRestarted"]
    await stop_recording(metered, session)
    assert is_unbroken(await numbers_in(metered, session))
    assert (await metered.guest.json("/instrument/health"))["error_count_24h"] == 3
    metered.clock.advance(hours=25)
    health = await metered.guest.json("/instrument/health")
    assert (health["error_count_24h"], health["errors"]) == (0, [])


async def test_a_polled_meter_is_armed_again_after_a_silent_reboot(start_with_meter):
    hive = await start_with_meter(is_polled=True, is_quiet=True)
    hive.meter.faults.resets = True
    await eventually(lambda: not hive.meter.faults.resets)
    sent = hive.meter.counts.sent
    view = await meter_view(hive, lambda view: view["reading"]["value"] > sent)
    assert view["faults"] == []


async def test_a_silent_meter_is_degraded_then_disconnected_then_found_again(metered):
    metered.meter.faults.is_frozen = True
    reply = await health_when(metered, lambda health: health.get("errors"))
    assert reply.status == 200 and reply.json["warnings"][0].startswith("Stale data: last reading")
    assert reply.json["errors"][0]["message"] == "No data received for 10s"
    reply = await health_when(metered, lambda health: not health["connected"])
    assert reply.json["last_error"]["type"] == "SerialTimeout"
    await metered.guest.post("/record/start", expect=424)
    metered.meter.faults.is_frozen = False
    assert (await sampling(metered))["warnings"] == []


async def test_a_failed_boot_is_tried_again(metered):
    metered.meter.faults.fails_to_boot = metered.meter.faults.resets = True
    view = await meter_view(metered, lambda v: v["faults"] and v["faults"][-1]["recovered"])
    assert "MeterError" in fault_types(view)


async def test_without_a_port_the_recorder_rests(hive):
    health = await hive.guest.get("/instrument/health", expect=503)
    assert (health.json["state"], health.json["last_error"]) == ("disconnected", None)
    for path in ("/record/start", "/sensor/start", "/sensor/connect"):
        reply = await hive.guest.post(path, expect=424)
        assert reply.json["error_code"] == "SENSOR_NOT_CONNECTED"
    assert (await meter_view(hive))["state"] == "unconfigured"
    assert not hive.folder.recordings.exists()


async def test_a_request_cannot_name_a_url_or_a_file(hive, tmp_path):
    (tmp_path / "notes").write_text("mine")
    for port in ("loop://", str(tmp_path / "notes"), "/dev/serial/by-id/../../null", "simulated"):
        reply = await hive.guest.post("/sensor/connect", params={"port": port}, expect=400)
        assert reply.json["error_code"] == "INVALID_PORT"
    reply = await hive.guest.post("/sensor/connect?port=/dev/ttyUSB987", expect=424)
    assert "/dev/ttyUSB987 not found" in reply.json["detail"]


async def test_a_configured_file_is_left_alone(start_station, tmp_path):
    (tmp_path / "notes").write_text("mine")
    hive = await start_station(recorder={"port": str(tmp_path / "notes")})
    view = await meter_view(hive, lambda view: view["faults"])
    assert "cannot be used" in view["faults"][0]["message"]
    assert (tmp_path / "notes").read_text() == "mine"


async def test_the_simulated_meter_follows_the_day_and_feeds_the_charts(start_station, clock):
    hive = await start_station(recorder={"port": "simulated"})
    view = await sampling(hive)
    assert view["simulated"] and view["reading"]["value"] > 300
    clock.jump_to(datetime(2026, 7, 2, 0, 30, tzinfo=UTC))
    await meter_view(hive, lambda view: view["reading"]["value"] == 0.01)
    clock.advance(minutes=1)

    sql = "SELECT device_id, metric, source, value FROM measurements WHERE hour(ts) = 0"
    night = (await eventually(lambda: hive.store.rows(sql)))[0]
    device_id = await meter_id(hive)
    assert night == (device_id, "light_level", "simulated", pytest.approx(0.01))

    async def online():  # The device list follows a moment after the commit.
        device = (await hive.admin.get(f"/api/devices/{device_id}")).json
        return device.get("status") == "online" and device

    assert (await eventually(online))["kind"] == "light_meter"


async def test_a_meter_has_no_device_id_until_that_can_be_looked_up(start_station, monkeypatch):
    async def not_yet(self, **_):
        pass

    monkeypatch.setattr(Means, "save", not_yet)
    hive = await start_station(recorder={"port": "simulated"})
    assert (await sampling(hive))["deviceId"] is None


async def test_each_minute_gives_the_mean_of_its_samples(metered):
    session = await start_recording(metered)
    await recorded(metered, rows=1)
    metered.clock.jump_to(datetime(2026, 7, 3, 9, 0, tzinfo=UTC))
    await recorded(metered, rows=(await recorded(metered))["rows"] + 5)
    metered.clock.advance(minutes=1)
    sql = "SELECT strftime(ts, '%Y-%m-%dT%H:%M'), value FROM measurements WHERE day(ts) = 3"
    minute, mean = (await eventually(lambda: metered.store.rows(sql)))[0]
    await stop_recording(metered, session)
    rows = rows_of((await metered.guest.get(f"/api/recordings/{session}/csv")).text)
    values = [float(row[3]) for row in rows if row[0].startswith(minute)]
    assert mean == pytest.approx(sum(values) / len(values))
