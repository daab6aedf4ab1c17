import aiomqtt
from aiohttp import web
from playwright.async_api import expect

from tests.support.broker import station_at
from tests.support.browser import PHONE
from tests.support.cameras import MAC, hotel_shot, picture, register
from tests.support.sources import add_source, serving, serving_photo, settled


async def test_a_camera_is_aimed_cropped_and_added_from_the_welcome_page(hive, visit):
    shot = hotel_shot(2)
    async with serving_photo(shot.jpeg) as address:
        tab = await visit(hive)
        page = tab.page
        await tab.log_in()
        await tab.open()
        await page.get_by_role("link", name="A camera you already own").click()
        await page.get_by_role("textbox", name="Address").fill(f"{address}/?password=hush")
        await tab.button("Show the picture").click()
        await tab.sees(f"{len(shot.holes)} holes")
        image = page.get_by_role("img", name="What the camera sees")
        box = await image.bounding_box()
        corners = [{"x": box["width"] * at, "y": box["height"] * at} for at in (0.2, 0.8)]
        await image.drag_to(image, source_position=corners[0], target_position=corners[1])
        await tab.check_quality()
        await tab.button("Add the camera").click()
        await expect(page.get_by_role("heading", level=1)).to_have_text("My bee hotel")
        [source] = await settled(hive)
        assert 0.5 < source["crop"]["height"] < 0.7

        await page.set_viewport_size(PHONE["viewport"])
        await tab.open(f"devices/{source['moduleId']}")
        await tab.sees("password=***")
        await tab.check_quality()
        await tab.button("Aim and set up").click()
        await tab.button("Show the picture").click()
        await tab.button("Whole picture").click()
        await tab.dialog.get_by_label("Photos").select_option(label="At noon")
        await tab.button("Save").click()
        await expect(page.get_by_role("dialog")).to_have_count(0)
        [source] = await settled(hive)
        assert (source["crop"], source["schedule"]) == (None, "0 12 * * *")
        await tab.open("connect/inbox")
        await tab.sees(f"inbox/my_bee_hotel-{source['moduleId']}")


async def test_the_gardens_weather_comes_from_a_console_and_the_broker(
    broker, start_station, visit
):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.publish("zigbee2mqtt/fence", '{"temperature": 52.7}', qos=1, retain=True)
    hive = await station_at(broker, start_station)
    tab = await visit(hive, **PHONE)
    await tab.log_in()
    await tab.open("connect/weather")
    await hive.guest.post("/data/report/", data="PASSKEY=a&tempf=68&windspeedmph=10", expect=200)
    await tab.page.get_by_role("link", name="Name and place it").click()
    await tab.sees("4.5 m/s")

    await tab.open("connect/mqtt")
    await tab.button("Record").click()
    await tab.dialog.get_by_label("Its unit").select_option("°F")
    await tab.check_quality()
    await tab.button("Record").click()
    await tab.page.get_by_role("link", name="Being recorded").click()
    await tab.sees("zigbee2mqtt/fence · temperature · °F")


async def test_cameras_come_and_go_and_their_hotels_stay(hive, visit):
    await register(hive.guest)
    async with serving_photo(picture()) as address:
        await add_source(hive, address, "My bee hotel")
        tab = await visit(hive, **PHONE)
        await tab.log_in()
        await tab.open("connect/source")
        await tab.page.get_by_role("textbox", name="Address").fill(address)
        await tab.button("Add the camera").click()
        await expect(tab.page.get_by_role("heading", level=1)).to_have_text("My bee hotel-2")

    for left, name in ((2, "garden"), (1, "My bee hotel-2")):
        await tab.open("devices")
        await tab.page.get_by_role("link", name=name).click()
        await tab.check_quality()
        await tab.page.get_by_role("button", name="Delete").first.click()
        await tab.sees("The hotel and its photos stay.")
        await tab.button("Delete").click()
        await tab.sees(f"{left} of {left} online")
    assert len((await hive.guest.json("/api/hotels"))["hotels"]) == 3
    await tab.open(f"devices/{MAC}")
    await tab.sees("Add a camera to this hotel")
    await tab.check_quality()


async def test_the_viewfinder_outlasts_a_bad_frame_and_a_new_address_is_asked_for_its_password(
    hive, visit
):
    frames = [b"<html>", picture(size=(800, 600)), picture(size=(320, 240))]

    async def answer(_):
        return web.Response(body=frames.pop(0) if len(frames) > 1 else frames[0])

    async with serving(answer) as address:
        source = await add_source(hive, address, username="bee", password="hush")
        tab = await visit(hive, **PHONE)
        await tab.log_in()
        await tab.open(f"devices/{source['deviceId']}")
        await tab.sees("No photo since")
        await tab.sees("Has not given a photo yet")
        await tab.sees("Failed attempts")
        await expect(tab.page.get_by_text("by hand")).to_have_count(0)
        for _ in range(2):
            await hive.admin.post(f"/api/sources/{source['id']}/capture", expect=201)
        await tab.page.reload()
        await tab.sees("from 800 x 600 to 320 x 240")
        await tab.sees("Its photos have become smaller")

        frames[:] = picture(), b"<html>", hotel_shot().jpeg
        await tab.button("Aim and set up").click()
        await tab.dialog.get_by_label("Keep refreshing").check()
        await tab.button("Show the picture").click()
        await tab.sees(f"{len(hotel_shot().holes)} holes")

        await tab.dialog.get_by_role("textbox", name="Address").fill("http://127.0.0.1:9/")
        await tab.sees("Enter it again for the new address")
        await tab.button("Save").click()
        await expect(tab.dialog).to_have_count(0)
    assert not (await settled(hive))[0]["hasPassword"]
    assert "424" in tab.errors.pop()
