"""Cameras and consoles that nobody is adding wait for an admin's yes."""

import pytest

from hivehive.measurements import waiting as limits
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import (
    MAC,
    OTHER_MAC,
    captures,
    heartbeat,
    photo_files,
    picture,
    register,
    upload,
)
from tests.support.hotels import exif_of, with_position
from tests.support.station import eventually
from tests.support.strangers import BEHIND_PROXY, choose_password, sender, waiting_devices
from tests.upkeep.test_restored_access import restore, save

PATH = "/api/waiting-devices"


@pytest.fixture
async def hive(start_station):
    hive = await start_station(access=BEHIND_PROXY)
    await choose_password(hive)
    return hive


async def report(client, rain_in=0, **fields):
    sent = {"PASSKEY": "SECRET1", "model": "GW2000", "tempf": "50", "dailyrainin": str(rain_in)}
    return (await client.post("/data/report/", data=sent | fields, expect=200)).text


async def listed(hive):
    return sorted(device["id"] for device in (await hive.admin.json("/api/devices"))["devices"])


async def waiting_ids(hive):
    return sorted(device["id"] for device in await waiting_devices(hive))


async def accept(hive, device_id):
    await hive.admin.post(f"{PATH}/{device_id}/accept", expect=200)


async def test_a_camera_waits_unlisted_and_appears_with_its_true_times(hive, clock):
    first = clock.now()
    assert (await register(hive.guest, latitude=47.812345, longitude=9.64))["name"] == "garden"
    assert await heartbeat(hive.guest) == {"ok": True}
    clock.advance(hours=1)
    reply = await upload(hive.guest, with_position(picture()), "x.jpg", logs='{"lat": 47.812345}')
    assert (reply["stored"], reply["filename"], reply["mac"]) == (True, "x.jpg", MAC)
    last = clock.now()
    clock.advance(days=2)
    await hive.restart()

    lists = "api/devices api/hotels api/modules modules api/images heartbeats_summary metrics"
    for path in lists.split():
        assert MAC not in (await hive.admin.get(f"/{path}", expect=200)).text
    await hive.admin.get("/api/images/x.jpg", expect=404)
    assert "47.812" not in str(await hive.store.rows("FROM waiting_reports"))
    assert [exif_of(file.read_bytes()) for file in hive.folder.photos.rglob("*.jpg")] == [{}]
    [device] = await waiting_devices(hive)
    assert (device["name"], device["reports"], device["photos"]) == ("garden", 3, 1)
    editor = await client_with_role(hive, Role.EDITOR)
    await editor.post(f"{PATH}/{MAC}/accept", expect=403)
    await hive.admin.get(f"{PATH}/{MAC}/photo", expect=200)

    await accept(hive, MAC)
    camera = hive.app.fleet.devices.get(MAC)
    assert (camera.registered_at, camera.last_seen) == (first, last)
    assert await hive.store.rows("SELECT ts FROM heartbeats") == [(first,)]
    assert await hive.store.rows("SELECT taken_at, received_at FROM captures") == [(last, last)]
    assert len(await hive.admin.json(f"/api/modules/{MAC}/logs")) == 1
    [hotel] = (await hive.guest.json("/api/hotels"))["hotels"]
    assert (hotel["name"], hotel["location"]) == ("garden", {"lat": 47.81, "lng": 9.64})
    assert (await waiting_devices(hive), photo_files(hive)) == ([], [f"{MAC}/x.jpg"])
    await upload(hive.guest, picture(9))
    assert len(await captures(hive.guest)) == 2


async def test_a_console_waits_and_keeps_its_rain(hive, clock):
    times = []
    for rain_in in (0, 0.1, 0.3):
        times.append(clock.now())
        assert await report(hive.guest, rain_in, PASSWORD="SECRET2") == "OK"
        clock.advance(minutes=5)
    assert (await listed(hive), await hive.store.rows("FROM measurements")) == ([], [])
    assert "SECRET" not in str(await hive.store.rows("FROM waiting_reports"))
    [device] = await waiting_devices(hive)
    await accept(hive, device["id"])
    sql = "SELECT ts, round(value, 2) FROM measurements WHERE metric = ? ORDER BY ts"
    assert await hive.store.rows(sql, "temperature_c") == [(at, 10) for at in times]
    assert await hive.store.rows(sql, "precipitation_mm") == [(times[1], 2.54), (times[2], 5.08)]
    assert await listed(hive) == [device["id"]]


async def test_a_no_deletes_what_it_sent(hive):
    for mac in (MAC, OTHER_MAC):
        await upload(hive.guest, mac=mac)
    await hive.admin.delete(f"{PATH}/{MAC}", expect=200)
    await hive.admin.post(f"{PATH}/{MAC}/accept", expect=404)
    assert await waiting_ids(hive) == [OTHER_MAC]
    await hive.admin.delete(f"{PATH}/{OTHER_MAC}", expect=200)
    await hive.restart()
    assert (await waiting_ids(hive), await listed(hive), photo_files(hive)) == ([], [], [])


async def test_who_is_taken_at_once(start_station, clock):
    hive = await start_station()
    await heartbeat(hive.guest, "aa0000000001")  # The station is run by its admin key alone.
    await hive.store.run("DELETE FROM device_answers")  # As after an upgrade.
    await choose_password(hive)
    await hive.restart()
    await heartbeat(hive.guest, "aa0000000001")
    await heartbeat(hive.admin, "aa0000000002")
    await hive.admin.put("/api/expected-devices/camera", expect=204)
    await report(hive.guest)
    await heartbeat(hive.guest, "aa0000000003")
    await heartbeat(hive.guest, "bb0000000001")
    await hive.admin.put("/api/expected-devices/camera", expect=204)
    clock.advance(minutes=11)
    await heartbeat(hive.guest, "bb0000000002")
    await hive.admin.put("/api/expected-devices/camera", expect=204)
    await hive.admin.delete("/api/expected-devices/camera", expect=204)
    await heartbeat(hive.guest, "bb0000000003")
    assert await listed(hive) == [f"aa000000000{n}" for n in (1, 2, 3)]
    assert len(await waiting_ids(hive)) == 4


async def test_junk_is_bounded_and_counted_and_shuts_out_no_real_camera(hive, monkeypatch):
    for name, limit in (("MAX_DEVICES", 4), ("MAX_DEVICES_OF_SENDER", 3)):
        monkeypatch.setattr(limits, name, limit)
    monkeypatch.setattr(limits, "MAX_BYTES_OF_SENDER", 5 * limits.LEAST_REPORT_BYTES)
    monkeypatch.setattr(limits, "ALWAYS_KEPT_BYTES", 0)
    stranger, camera = sender(hive, 66), sender(hive, 7)
    await heartbeat(camera)
    for n in range(8):
        await heartbeat(stranger, f"bb000000000{n}")
    await heartbeat(sender(hive, 8), OTHER_MAC)
    ids = await waiting_ids(hive)
    assert len(ids) == 4 and {MAC, OTHER_MAC} < set(ids)

    for _ in range(5):
        await heartbeat(stranger)
    assert not (await upload(stranger))["stored"]
    assert (await upload(camera))["stored"]
    assert await listed(hive) == [] and len(photo_files(hive)) == 2  # One photo, and its note.
    refusals = (await hive.admin.json("/api/refusals"))["refusals"]
    assert {refusal["address"] for refusal in refusals} == {"192.168.1.66"}
    assert sum(refusal["count"] for refusal in refusals) == 6 + 2 + 1


async def test_a_yes_that_was_cut_off_is_finished_at_the_next_start(hive):
    await upload(hive.guest)
    await hive.store.write(lambda tx: hive.app.fleet.devices.answer(tx, MAC, "yes"))
    await hive.restart()
    await eventually(lambda: hive.store.value("SELECT count(*) FROM captures"))


async def test_answers_and_waiting_photos_outlast_a_restore(hive, tmp_path):
    deleted, accepted, refused, newer = (f"aa000000000{n}" for n in range(4))
    await heartbeat(hive.admin, deleted)
    await heartbeat(hive.guest, refused)
    saved = await save(hive, tmp_path / "saved.tar")
    await hive.admin.delete(f"/api/modules/{deleted}", expect=200)
    await hive.admin.delete(f"{PATH}/{refused}", expect=200)
    await heartbeat(hive.guest, accepted)
    await accept(hive, accepted)
    await upload(hive.guest, mac=newer)
    await hive.halt()
    await restore(hive, saved, "--database-only")

    for mac in (deleted, accepted):
        await heartbeat(hive.guest, mac)
    assert await waiting_ids(hive) == [deleted, newer]
    await accept(hive, newer)
    assert len(await captures(hive.guest, newer)) == 1
    assert await listed(hive) == [deleted, accepted, newer]
