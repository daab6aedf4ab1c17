"""A hotel is no device: it is never silent, and its values are its weather and its nests."""

import json

import pytest
from aiohttp import web

from hivehive.measurements.measurements import Measurement
from tests.support.broker import station_at
from tests.support.cameras import MAC, captures, heartbeat, hotel_shot, picture, register, upload
from tests.support.fleet import add_device
from tests.support.hotels import add_hotel, add_photo
from tests.support.sources import add_source, serving, serving_photo
from tests.support.station import eventually


async def alerts(hive):
    await hive.run_job("status-checks")
    recent = (await hive.admin.json("/api/admin/alerts"))["recent"]
    return [(alert["title"], alert["body"]) for alert in reversed(recent)]


async def titles(hive):
    return [title for title, _ in await alerts(hive)]


async def devices(hive):
    return {d["id"]: d["status"] for d in (await hive.admin.json("/api/devices"))["devices"]}


async def metrics(hive, name):
    lines = (await hive.admin.get("/metrics")).text.splitlines()
    return [line for line in lines if line.startswith(name + "{")]


async def add_threshold(hive, **threshold):
    await hive.admin.post("/api/admin/alerts/thresholds", json=threshold, expect=201)


async def measure(hive, subject, value, source="test", metric="temperature_c"):
    row = Measurement(subject, hive.clock.now(), metric, value, source)
    await hive.app.fleet.measurements.record([row])


async def test_a_hotel_without_a_camera_is_disconnected_nowhere(hive):
    await add_hotel(hive.admin, "Shed")
    assert await devices(hive) == {}
    assert await metrics(hive, "hivehive_device_online") == []
    assert len(await metrics(hive, "hivehive_nests")) == 1
    assert [module["status"] for module in await hive.guest.json("/api/modules")] == ["unknown"]


async def test_home_assistant_loses_the_connection_sensor_with_the_camera(broker, start_station):
    hive = await station_at(broker, start_station)

    def about(hotel, ending):
        return [text for topic, text in known.items() if topic.endswith(hotel + ending) and text]

    async with broker.watched() as known:
        shed = await add_hotel(hive.admin, "Shed")
        await register(hive.guest)
        await eventually(lambda: about(shed, "/state") and about(MAC, "__online/config"))
        assert "online" not in json.loads(about(shed, "/state")[0])
        assert not about(shed, "__online/config")
        await hive.admin.delete(f"/api/modules/{MAC}/camera", expect=200)
        await eventually(lambda: not about(MAC, "__online/config"))
        assert about(MAC, "__nests_sealed/config")


async def test_a_hotel_whose_asked_camera_was_removed_is_not_silent(hive, clock):
    async with serving_photo(picture()) as url:
        source = await add_source(hive, url)
    await hive.admin.delete(f"/api/sources/{source['id']}", expect=200)
    clock.advance(days=4)
    assert await alerts(hive) == []
    assert await devices(hive) == {}
    assert not (await hive.guest.json("/api/sightings"))["hotels"][0]["overdue"]


async def test_removing_a_highfive_camera_ends_its_incident_and_keeps_the_hotel(hive, clock):
    await register(hive.guest, latitude=47.81, longitude=9.64)
    await upload(hive.guest)
    await heartbeat(hive.guest)
    await measure(hive, MAC, 12, "open-meteo")
    clock.advance(hours=4)
    assert await titles(hive) == ["Device silent"]
    await hive.admin.delete(f"/api/modules/{MAC}/camera", expect=200)
    await hive.admin.delete(f"/api/modules/{MAC}/camera", expect=404)
    assert "0 devices silent" in (await hive.run_job("status-checks")).last_message
    await hive.restart()
    clock.advance(days=4)
    assert await titles(hive) == ["Device silent"]
    assert await devices(hive) == {}
    [hotel] = (await hive.guest.json("/api/hotels"))["hotels"]
    assert (hotel["name"], hotel["location"]) == ("garden", {"lat": 47.81, "lng": 9.64})
    assert len(await captures(hive.guest)) == 1
    assert len((await hive.guest.json(f"/api/devices/{MAC}/metrics"))["values"]) == 1


async def test_one_of_a_hotels_two_cameras_can_be_silent(hive, clock):
    works = True

    async def answer(_):
        return web.Response(body=picture()) if works else web.Response(status=404)

    async with serving_photo(picture()) as good, serving(answer) as bad:
        hotel = (await add_source(hive, good, "Front"))["moduleId"]
        side = await add_source(hive, bad, "Side", module=hotel)
        works = False
        await hive.admin.post(f"/api/sources/{side['id']}/capture", expect=424)
        clock.advance(hours=4)
        [(title, body)] = await alerts(hive)
        assert (title, body.split()[0]) == ("Device silent", "Side")
        assert [module["status"] for module in await hive.guest.json("/api/modules")] == ["online"]


@pytest.mark.parametrize("giver", ["open-meteo", "sensor", "weather_station"])
async def test_frost_on_a_hotel_fires_whichever_device_gives_its_weather(hive, giver):
    site = (await hive.admin.post("/api/sites", json={"name": "Garden"})).json["id"]
    hotel = await add_hotel(hive.admin, "Shed")
    await hive.admin.patch(f"/api/devices/{hotel}", json={"siteId": site}, expect=200)
    await add_threshold(hive, metric="temperature_c", below=0, deviceId=hotel)
    await measure(hive, await add_device(hive, "elsewhere", "sensor"), -9)
    await measure(hive, hotel, -3 if giver == "open-meteo" else 2, "open-meteo")
    if giver != "open-meteo":
        assert await alerts(hive) == []
        at = site if giver == "sensor" else None
        await measure(hive, await add_device(hive, "near", giver, site_id=at), -3)
    [(title, body)] = await alerts(hive)
    assert title == "Limit passed"
    assert "Shed fell to -3" in body
    shown = [line for line in await metrics(hive, "hivehive_measurement") if hotel in line]
    assert [line.split()[-1] for line in shown] == ["-3.0"]


async def test_a_limit_for_every_device_is_not_repeated_by_the_hotels_that_borrow_it(hive):
    await add_hotel(hive.admin, "Shed")
    await add_threshold(hive, metric="temperature_c", below=0)
    await measure(hive, await add_device(hive, "roof", "weather_station"), -3)
    assert await titles(hive) == ["Limit passed"]


async def test_a_limit_on_nest_counts_fires_once_holes_are_known(hive, clock):
    hotel = await add_hotel(hive.admin, "Shed")
    await add_threshold(hive, metric="nests_sealed", above=1, deviceId=hotel)
    await add_threshold(hive, metric="nests_empty", below=1)
    assert await alerts(hive) == []
    # Holes as small as these count as sealed only once they have been seen open.
    for day, sealed in enumerate([(), (0, 1, 2), (0, 1, 2)]):
        await add_photo(
            hive.admin,
            hotel,
            hotel_shot(*sealed, seed=day).jpeg,
            f"{clock.now():%Y%m%d_%H%M%S}.jpg",
        )
        clock.advance(days=1)
    [body] = [body for title, body in await alerts(hive) if title == "Limit passed"]
    assert body.startswith("nests_sealed at Shed rose to 3")
