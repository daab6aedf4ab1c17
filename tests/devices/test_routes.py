from datetime import timedelta

from hivehive.core.wording import Message
from hivehive.measurements.measurements import Measurement
from hivehive.measurements.refusals import MAX_REASONS_PER_SENDER
from tests.support.fleet import add_device

DEVICE = "/api/devices/aabbccddeeff"


async def record(hive, *values):
    now = hive.clock.now()
    rows = [Measurement("aabbccddeeff", now - ago, "t_c", value, "test") for ago, value in values]
    await hive.app.fleet.measurements.record(rows)


async def test_visitors_see_cameras_only_and_no_addresses(hive):
    await add_device(hive, address="192.168.1.9")
    await add_device(hive, "bed", "sensor")
    (camera,) = (await hive.guest.json("/api/devices"))["devices"]
    assert (camera["kind"], camera["address"]) == ("camera", None)
    await hive.guest.get("/api/devices/bed/measurements?metric=t_c", expect=404)
    assert len((await hive.admin.json("/api/devices"))["devices"]) == 2


async def test_a_device_takes_its_sites_rounded_position(hive):
    await add_device(hive)
    site = {"name": "Orchard", "location": {"lat": 47.81234, "lng": 9.64789}}
    site_id = (await hive.admin.post("/api/sites", json=site, expect=201)).json["id"]
    await hive.admin.post("/api/sites", json=site, expect=409)
    await hive.admin.patch(DEVICE, json={"displayName": "Lost", "siteId": 99}, expect=404)
    await hive.admin.patch(DEVICE, json={"siteId": site_id}, expect=200)
    await hive.restart()
    device = await hive.guest.json(DEVICE)
    assert (device["displayName"], device["location"]) == (None, {"lat": 47.81, "lng": 9.65})
    await hive.admin.delete(f"/api/sites/{site_id}", expect=200)
    assert (await hive.guest.json(DEVICE))["location"] is None


async def test_renaming_and_moving_keep_history_and_are_no_sign_of_life(hive, clock):
    await add_device(hive, "aabbccddeeff", "sensor")
    hive.app.fleet.devices.seen("aabbccddeeff")
    await record(hive, (timedelta(), 1.0))
    clock.advance(hours=7)
    change = {"displayName": " Wall ", "location": {"lat": 1.234, "lng": 5}}
    await hive.admin.patch(DEVICE, json=change, expect=200)
    await hive.restart()
    device = await hive.admin.json(DEVICE)
    assert (device["label"], device["status"]) == ("Wall", "offline")
    assert device["lastSeenAt"] == "2026-07-01T12:20:00Z"
    assert (await hive.admin.json(f"{DEVICE}/metrics"))["values"][0]["value"] == 1


async def test_a_sign_of_life_from_a_wrong_clock_keeps_no_device_online(hive, clock):
    await add_device(hive, "bed", "sensor", last_seen=clock.now() + timedelta(days=365))
    assert (await hive.admin.json("/api/devices/bed"))["status"] == "offline"


async def test_a_series_keeps_zero_apart_from_missing(hive):
    await add_device(hive)
    await record(hive, (timedelta(), 1.0), (timedelta(minutes=20), 3.0), (timedelta(hours=2), 0.0))
    query = "metric=t_c&step=3600&start=2026-07-01T12:00:00%2B02:00"
    buckets = (await hive.guest.json(f"{DEVICE}/measurements?{query}"))["buckets"]
    assert [(b["timestamp"][11:16], b["value"], b["max"], b["sampleCount"]) for b in buckets] == [
        ("10:00", 0, 0, 1),
        ("11:00", None, None, 0),
        ("12:00", 2, 3, 2),
    ]
    for wrong in ("step=1", "start=0001-01-01T00:00:00Z", "start=2030-01-01T00:00:00Z"):
        await hive.guest.get(f"{DEVICE}/measurements?metric=t_c&{wrong}", expect=400)


async def test_deleting_a_device_takes_its_data(hive):
    await add_device(hive)
    await record(hive, (timedelta(), 1.0))
    assert len((await hive.guest.json("/api/conditions"))["values"]) == 1
    await hive.admin.delete(DEVICE, expect=200)
    await hive.admin.delete(DEVICE, expect=404)
    await add_device(hive)
    assert await hive.guest.json(f"{DEVICE}/metrics") == {"values": []}


async def test_a_refusal_shows_on_the_page_of_the_device_at_that_address(hive):
    await add_device(hive, "bed", "sensor", address="127.0.0.1")
    for number in range(30):
        hive.app.fleet.refusals.note("bed", Message.of(f"reason {number}"))
    hive.clock.advance(seconds=1)
    for _ in range(2):
        await hive.guest.post("/data", headers={"X-API-Key": "stale"}, expect=401)
    await hive.restart()
    refusals = (await hive.admin.json("/api/devices/bed/refusals"))["refusals"]
    assert len(refusals) == MAX_REASONS_PER_SENDER
    assert refusals[0]["reason"] == "/data: API key is invalid or not found"
    assert refusals[0]["count"] == 2
