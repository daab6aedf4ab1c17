"""What someone on the station's network can do without a login, and what has to wait."""

import pytest

from hivehive.hotels.links import PHOTOS_PER_HOUR
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import MAC, captures, heartbeat, photo_form, picture, register, upload
from tests.support.hotels import add_hotel, hand_in, hand_over, make_link, waiting
from tests.support.strangers import BEHIND_PROXY, sender, waiting_devices


async def test_the_camera_routes_leave_a_hotel_without_such_a_camera_alone(hive):
    shed = await add_hotel(hive.admin, "Shed")
    await upload(hive.admin, mac=shed)  # A script may, and that opens the hotel to nobody else.
    before = await hive.admin.json("/api/hotels")
    await upload(hive.guest, picture(9), mac=shed, expect=403)
    await register(hive.guest, shed, "Mine", latitude=1, longitude=2, expect=403)
    await heartbeat(hive.guest, shed, expect=403)
    assert await hive.admin.json("/api/hotels") == before
    assert (before["hotels"][0]["photos"], before["hotels"][0]["cameraIds"]) == (1, [])


async def test_a_camera_joins_a_hotel_that_was_there_before_it_only_with_a_yes(hive):
    await hive.store.write(lambda tx: hive.app.hotels.register.ensure(tx, MAC, "Shed"))
    await register(hive.guest, name="garden")
    await upload(hive.guest)
    assert await captures(hive.admin) == []
    assert [device["hotelName"] for device in await waiting_devices(hive)] == ["Shed"]
    await hive.admin.post(f"/api/waiting-devices/{MAC}/accept", expect=200)
    [hotel] = (await hive.admin.json("/api/hotels"))["hotels"]
    assert (hotel["name"], hotel["photos"], hotel["cameraIds"]) == ("Shed", 1, [MAC])


async def test_a_camera_overrides_no_name_or_site_that_the_owner_chose(hive):
    await register(hive.guest)
    site = {"name": "School", "location": {"lat": 47.81, "lng": 9.64}}
    site = (await hive.admin.post("/api/sites", json=site, expect=201)).json
    change = {"name": "Shed", "siteId": site["id"]}
    before = (await hive.admin.patch(f"/api/hotels/{MAC}", json=change, expect=200)).json
    await register(hive.guest, name="Mine", latitude=1, longitude=2)
    fix = {"mac": MAC, "latitude": "1", "longitude": "2", "accuracy": "30"}
    await hive.guest.post("/heartbeat", data=fix, expect=200)
    assert (await hive.admin.json("/api/hotels"))["hotels"] == [before]


async def test_uploads_under_a_cameras_id_do_not_shut_out_its_own(start_station):
    hive = await start_station(access=BEHIND_PROXY, cameras={"photos_per_hour": 2})
    stranger, camera = sender(hive, 66), sender(hive, 7)
    sent = [await upload(stranger, picture(n), f"{n}.jpg") for n in range(3)]
    assert [reply["stored"] for reply in sent] == [True, True, False]
    assert (await upload(camera))["stored"]


async def test_reports_under_a_consoles_id_do_not_shut_out_its_own(start_station):
    hive = await start_station(access=BEHIND_PROXY)
    stranger, report = sender(hive, 66), {"PASSKEY": "A", "tempf": "50"}
    for status in [200] * 60 + [429]:
        await stranger.post("/data/report/", data=report, expect=status)
    await sender(hive, 7).post("/data/report/", data=report, expect=200)


async def test_neither_junk_nor_one_sender_uses_up_a_links_hour(start_station, monkeypatch):
    monkeypatch.setattr("hivehive.hotels.links.PHOTOS_PER_HOUR", 2)
    hive = await start_station(access=BEHIND_PROXY)
    link, pupil = await make_link(hive, await add_hotel(hive.admin, "Shed")), sender(hive, 66)
    for _ in range(PHOTOS_PER_HOUR + 1):
        await hand_in(pupil, link, b"no photo", expect=400)
    for shade, status in ((10, 202), (10, 202), (90, 202), (170, 429)):
        await hand_in(pupil, link, picture(shade), expect=status)
    await hand_in(sender(hive, 7), link, picture(250))
    assert len(await waiting(hive)) == 3


@pytest.mark.parametrize("hotels", [0, 1])
async def test_no_visitor_or_reader_adds_photos_to_a_new_station(hive, hotels):
    for _ in range(hotels):
        await add_hotel(hive.admin, "Shed")
    for client, status in ((hive.guest, 401), (await client_with_role(hive, Role.READER), 403)):
        assert not (await client.json("/api/hotels"))["mayAddPhotos"]
        await add_hotel(client, "Mine", expect=status)
        await hand_over(client, expect=status)
        await client.post("/api/captures", data=photo_form(name="Shed"), expect=status)
