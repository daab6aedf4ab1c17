import asyncio
from datetime import timedelta

import pytest

from tests.support.cameras import MAC, NAME, OTHER_MAC, heartbeat, photo_files, register, upload
from tests.support.station import FROM_OUTSIDE, eventually


async def test_a_module_in_both_shapes(hive):
    reply = await register(
        hive.guest,
        "A1:B2:C3:D4:E5:F6",
        latitude=48.52137,
        longitude=9.05891,
        battery_level=72,
        email="owner@example.org",
    )
    assert reply == {"id": MAC, "name": "garden", "message": "Module added successfully"}
    expected = {
        "id": MAC,
        "name": "garden",
        "displayName": None,
        "location": {"lat": 48.52, "lng": 9.06},
        "status": "online",
        "lastApiCall": "",
        "batteryLevel": 72,
        "firstOnline": "2026-07-01T00:00:00.000Z",
        "totalHatches": 0,
        "imageCount": 0,
        "email": None,
        "updatedAt": "Wed, 01 Jul 2026 12:20:00 GMT",
        "lastSeenAt": "2026-07-01T12:20:00.000Z",
        "latestHeartbeat": None,
    }
    assert await hive.admin.json("/api/modules") == [expected | {"email": "owner@example.org"}]
    assert await hive.guest.json("/api/modules") == [expected]
    assert await hive.guest.json(f"/api/modules/{MAC.upper()}") == expected | {"nests": []}
    [row] = (await hive.guest.json("/modules"))["modules"]
    assert (row["lat"], row["lng"], row["email"]) == ("48.52", "9.06", None)
    assert row["first_online"] == "Wed, 01 Jul 2026 00:00:00 GMT"
    await hive.guest.get(f"/api/modules/{OTHER_MAC}", expect=404)
    await hive.guest.get("/api/modules/nonsense", expect=400)


async def test_a_wrong_registration_names_its_field(hive):
    for change, place in (
        ({"esp_id": "273227831496128"}, "esp_id"),
        ({"esp_id": None}, "esp_id"),
        ({"module_name": "x" * 101}, "module_name"),
        ({"battery_level": 101}, "battery_level"),
        ({"latitude": "north"}, "latitude"),
    ):
        [problem] = (await register(hive.guest, expect=400, **change))["error"]
        assert (set(problem), problem["loc"]) == ({"msg", "type", "loc"}, [place])
    assert await hive.guest.json("/api/modules") == []


async def test_names_get_a_suffix_and_keep_it(hive):
    name = "n" * 100
    replies = await asyncio.gather(*(register(hive.guest, f"{n:012x}", name) for n in range(3)))
    assert {r["name"] for r in replies} == {name, name[:98] + "-2", name[:98] + "-3"}
    for reply in replies:
        assert await register(hive.guest, reply["id"], name) == reply


async def test_a_name_is_one_printable_line(hive):
    for sent, stored in (("Süd\r\nwest\0", "Süd west"), ("\x1b", f"camera-{MAC}")):
        assert (await register(hive.guest, name=sent))["name"] == stored


async def test_renaming(hive):
    await register(hive.guest)
    await register(hive.guest, OTHER_MAC)

    async def rename(mac, body, expect, path="/api/modules/{}/name"):
        return (await hive.admin.patch(path.format(mac), json=body, expect=expect)).json

    named = await rename(MAC, {"display_name": " Kloster "}, 200)
    assert (named["id"], named["display_name"]) == (MAC, "Kloster")
    taken = await rename(OTHER_MAC, {"display_name": "Kloster"}, 409, "/modules/{}/display_name")
    assert (taken["display_name"], taken["conflicting_module_id"]) == ("Kloster", MAC)
    for body in ({}, {"display_name": 5}, {"display_name": "x" * 101}):
        await rename(MAC, body, 400)
    await rename("f" * 12, {"display_name": "x"}, 404)
    assert (await rename(MAC, {"display_name": "  "}, 200))["display_name"] is None


async def test_the_list_is_never_stale(hive, clock):
    async def listed(field):
        return (await hive.guest.json("/api/modules"))[0][field]

    await register(hive.guest)
    assert await listed("status") == "online"
    clock.advance(hours=2)
    assert await listed("status") == "online"
    clock.advance(seconds=1)
    assert await listed("status") == "offline"
    clock.jump_to(clock.now() - timedelta(hours=1))
    assert await listed("status") == "online"
    await heartbeat(hive.guest, rssi=-70)
    assert (await listed("latestHeartbeat"))["rssi"] == -70
    await upload(hive.guest)
    assert await listed("imageCount") == 1
    await hive.admin.delete(f"/api/images/{NAME}", expect=200)
    assert await listed("imageCount") == 0
    await hive.admin.post(f"/modules/{MAC}/heartbeat", json={"battery": 5}, expect=200)
    assert await listed("batteryLevel") == 5
    site = (await hive.admin.post("/api/sites", json={"name": "plot"})).json["id"]
    await hive.admin.patch(f"/api/devices/{MAC}", json={"siteId": site}, expect=200)
    assert await listed("location") == {"lat": 0, "lng": 0}
    moved = {"name": "plot", "location": {"lat": 1, "lng": 2}}
    await hive.admin.put(f"/api/sites/{site}", json=moved, expect=200)
    assert await listed("location") == moved["location"]


@pytest.mark.parametrize("sign_of_life", [register, heartbeat, upload])
async def test_a_crash_loses_no_sign_of_life(hive, clock, sign_of_life):
    await register(hive.guest)
    clock.advance(hours=5)
    await sign_of_life(hive.guest)
    before = await hive.admin.json("/api/modules")
    await hive.app.fleet.save()
    await hive.store.run("UPDATE devices SET last_seen = NULL")
    await hive.restart()
    assert await hive.admin.json("/api/modules") == before


async def test_what_a_clock_stamped_a_year_ahead_does_not_stay_the_latest(hive, clock):
    today = clock.now()
    for moment, rssi in ((today + timedelta(days=365), -80), (today, -50)):
        clock.jump_to(moment)
        await register(hive.guest)
        await upload(hive.guest, filename=f"{rssi}.jpg")
        await heartbeat(hive.guest, rssi=rssi)
    [module] = await hive.guest.json("/api/modules")
    assert module["lastApiCall"] == module["lastSeenAt"] == "2026-07-01T12:20:00.000Z"
    assert module["latestHeartbeat"]["rssi"] == -50
    # A start without a clock battery, when everything seems to lie ahead, forgets nothing.
    for moment in (today, today - timedelta(hours=3)):
        clock.jump_to(moment)
        await hive.restart()
        assert await hive.guest.json("/api/modules") == [module]


async def test_an_admin_corrects_a_location_and_keeps_the_history(hive):
    await register(hive.guest, latitude=1, longitude=2, email="old@example.org")
    await upload(hive.guest)
    await register(hive.admin, latitude=3.456, longitude=4, email="new@example.org")
    module = await hive.admin.json(f"/api/modules/{MAC}")
    assert (module["location"], module["email"]) == ({"lat": 3.46, "lng": 4}, "new@example.org")
    assert module["imageCount"] == 1


@pytest.mark.parametrize("path", ["/api/modules/", "/modules/", "/api/devices/"])
async def test_deleting_takes_rows_and_files(hive, path):
    for mac in (OTHER_MAC, MAC):
        await heartbeat(hive.guest, mac, battery=50)
        await upload(hive.guest, mac=mac, logs="{}")
    assert "message" in (await hive.admin.delete(path + MAC, expect=200)).json
    await hive.admin.delete(path + MAC, expect=404)
    await hive.admin.delete("/api/bin", expect=200)
    await eventually(lambda: photo_files(hive) == [f"{OTHER_MAC}/{NAME}"])
    for table in ("hotels", "devices", "highfive_cameras", "captures", "telemetry", "heartbeats"):
        assert await hive.store.value(f"SELECT count(*) FROM {table}") == 1
    await register(hive.guest)
    module = await hive.guest.json(f"/api/modules/{MAC}")
    assert (module["imageCount"], module["latestHeartbeat"]) == (0, None)


async def test_the_post_upload_heartbeat(hive):
    path = f"/modules/{MAC}/heartbeat"
    missing = await hive.admin.post(path, json={"battery": 87}, expect=404)
    assert missing.json == {"error": "Module not found"}
    await register(hive.guest)
    for body in ({}, {"battery": "87"}, {"battery": 101}, {"battery": True}):
        reply = await hive.admin.post(path, json=body, expect=400)
        assert reply.json == {"error": "battery must be an int in [0, 100]"}
    assert (await hive.admin.post(path, json={"battery": 87})).json == {"ok": True}
    [row] = (await hive.guest.json("/modules"))["modules"]
    assert (row["battery_level"], row["image_count"], row["real_image_count"]) == (87, 1, 0)


async def test_only_the_trusted_network_may_play_camera(hive):
    stranger = hive.client(FROM_OUTSIDE)
    for send in (register, heartbeat, upload):
        await send(stranger, expect=401)
    assert await stranger.json("/api/modules") == []
