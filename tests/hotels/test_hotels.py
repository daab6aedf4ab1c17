from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import photo_form, picture, register
from tests.support.hotels import add_hotel, add_photo, town_search, with_position


async def listed(hive):
    return (await hive.guest.json("/api/hotels"))["hotels"]


async def test_a_new_hotel_never_takes_over_another(hive):
    first = await add_hotel(hive.admin, "My bee hotel")
    await register(hive.guest, name="garden")
    for name in ("My bee hotel", " my  BEE hotel ", "Garden"):
        await add_hotel(hive.admin, name, expect=409)
    await add_hotel(hive.admin, " \x07", expect=400)
    await hive.admin.patch(f"/api/hotels/{first}", json={"name": "GARDEN"}, expect=409)
    await hive.admin.patch(f"/api/hotels/{first}", json={"name": "Shed"}, expect=200)
    assert await add_hotel(hive.admin, "My bee hotel") != first
    assert [hotel["name"] for hotel in await listed(hive)] == ["garden", "My bee hotel", "Shed"]


async def test_hotels_are_listed_in_natural_order(hive):
    names = ["2 Oaks", "Äcker", "Barn", "plot 2", "Plot 10"]
    for name in reversed(names):
        await add_hotel(hive.admin, name)
    assert [hotel["name"] for hotel in await listed(hive)] == names


async def test_only_the_first_hotel_needs_no_admin(hive):
    editor = await client_with_role(hive, Role.EDITOR)
    await add_hotel(editor, "First")
    await add_hotel(editor, "Second", expect=403)
    await editor.post("/api/captures", data=photo_form(name="Second"), expect=403)


async def test_a_reminder_goes_out_once_for_each_lapse(hive, clock):
    async def reminders():
        assert (await hive.run_job("status-checks")).last_success
        recent = (await hive.admin.json("/api/admin/alerts"))["recent"]
        return [alert["body"] for alert in recent if alert["kind"] == "reminder"]

    shed, _ = await add_hotel(hive.admin, "Shed"), await add_hotel(hive.admin, "No reminder")
    await add_photo(hive.admin, shed, picture(), "2026-06-25.jpg")
    await hive.admin.patch(f"/api/hotels/{shed}", json={"remindAfterDays": 7}, expect=200)
    assert await reminders() == []
    clock.advance(days=1)
    assert await reminders() == ["Shed has had no photo since 25 Jun."]
    assert [hotel["isDue"] for hotel in await listed(hive)] == [False, True]
    await hive.restart()
    assert len(await reminders()) == 1

    await add_photo(hive.admin, shed, picture(10), "2026-07-02.jpg")
    assert len(await reminders()) == 1
    clock.advance(days=8)
    assert (await reminders())[0] == "Shed has had no photo since 02 Jul."
    reply = await hive.admin.patch(f"/api/hotels/{shed}", json={"remindAfterDays": None})
    assert (reply.json["remindAfterDays"], reply.json["isDue"]) == (None, False)


async def test_a_photo_tells_its_rounded_position_and_is_not_kept(hive):
    async def position(image):
        reply = await hive.admin.post("/api/photo-position", data=photo_form(image), expect=200)
        return reply.json["position"]

    assert await position(with_position(picture())) == {"lat": 47.81, "lng": 9.64}
    assert await position(picture()) is None
    assert list(hive.folder.photos.rglob("*.jpg")) == []


async def test_towns_are_searched_unless_the_station_is_offline(start_station, aiohttp_server):
    url, asked = await town_search(aiohttp_server)
    hive = await start_station(weather={"enabled": False, "geocoding_url": url})
    assert (await hive.admin.get("/api/towns?name=Wein", expect=503)).json["offline"]
    assert asked == []
    await hive.restart(station={"offline": False})
    towns = (await hive.admin.json("/api/towns?name=Wein%26x%3D1&language=de"))["towns"]
    assert asked == [{"name": "Wein&x=1", "language": "de", "count": "10"}]
    assert [(town["region"], town["location"]) for town in towns] == [
        ("Baden-Württemberg, Germany", {"lat": 47.81, "lng": 9.64}),
        ("", {"lat": 49.05, "lng": 8.53}),
    ]
    assert await hive.admin.json("/api/towns?name=Nowhere") == {"towns": []}
    await hive.admin.get("/api/towns?name=Broken", expect=503)
    await hive.admin.get("/api/towns?name=W", expect=400)
