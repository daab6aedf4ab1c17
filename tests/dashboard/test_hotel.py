"""Today and Hotel. The model knows the truth, so that new weights change nothing here."""

import re
from datetime import timedelta
from unittest.mock import Mock

import pytest
from playwright.async_api import expect

from hivehive.measurements.measurements import Measurement
from hivehive.vision.holes import Reading
from tests.support.browser import PHONE
from tests.support.cameras import MAC, register, upload
from tests.support.clock import ManualClock
from tests.support.fleet import add_device
from tests.support.nests import DAY_ZERO, Camera, KnowingModel, block, shot_of

FIRST_VIEW_BUDGET = 100_000
# Hole 0 is sealed on 2 May and opened on 4 May; hole 1 is sealed on 3 May.
SEASON = [{}, {0: "mud"}, {0: "mud", 1: "mud"}, {1: "mud"}, {1: "mud"}]


@pytest.fixture
def clock():
    return ManualClock(DAY_ZERO + timedelta(days=6, hours=1))


@pytest.fixture
def model(monkeypatch):
    knowing = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: knowing)
    return knowing


@pytest.fixture
async def camera(model, start_station):
    camera = Camera(await start_station(), model)
    await register(camera.hive.guest)
    for day, contents in enumerate(SEASON):
        camera.last = await camera.send(day, contents)
    return camera


def marks(tab, look=None):
    return tab.page.locator(f".hole[data-look={look}]" if look else ".hole")


async def measure(hive, device_id, metric, source, *values):
    """One value for each noon of the season."""
    rows = [
        Measurement(device_id, DAY_ZERO + timedelta(days=day), metric, value, source)
        for day, value in enumerate(values)
    ]
    await hive.store.write(lambda tx: hive.app.fleet.measurements.append(tx, rows))


async def test_a_photo_dropped_on_an_empty_station_shows_its_holes(model, start_station, visit):
    shot = shot_of(block(), {0: "mud"})
    model.learn(shot)
    tab = await visit(await start_station())
    await tab.log_in()
    await tab.open()
    chooser = tab.page.locator("input[type=file]").first
    await chooser.set_input_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": b"text"})
    await expect(tab.page.get_by_role("alert")).to_contain_text("a.jpg: ")
    assert "400" in tab.errors.pop()

    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "hotel.jpg"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    await tab.page.evaluate(drop, list(shot.jpeg))
    await tab.button("Today").click()
    await tab.button("Add 1 photo").click()
    # The page stays, as it still has the refused file to tell of.
    await tab.page.get_by_role("link", name="hotel.jpg").click()
    await expect(tab.page.get_by_role("heading", level=1)).to_have_text("My bee hotel")
    await expect(marks(tab)).to_have_count(len(shot.holes))
    await expect(marks(tab, "sealed")).to_have_count(1)
    await tab.open("hotel/" + tab.page.url.split("/hotel/")[1].partition("?")[0] + "/season")
    await tab.sees("Season 2026")


async def test_today_is_light_tells_the_weather_and_follows_the_station(camera, visit):
    hive = camera.hive
    site = (await hive.admin.post("/api/sites", json={"name": "Garden"})).json["id"]
    await hive.admin.patch(f"/api/devices/{MAC}", json={"siteId": site}, expect=200)
    await add_device(hive, "probe", "sensor", site_id=site, last_seen=DAY_ZERO)
    await measure(hive, MAC, "temperature_c", "open-meteo", 10, 11, 12, 13)
    await measure(hive, MAC, "precipitation_mm", "open-meteo", 0, 0, 0, 2.5)
    await measure(hive, "probe", "temperature_c", "sensor", 20, 21)
    tab = await visit(hive, **PHONE)
    replies = []
    tab.page.on("response", lambda reply: replies.append(reply))
    await tab.log_in()
    await tab.open()

    await tab.sees("This week, 2 nests were sealed and 1 opened.")
    await expect(tab.page.locator(".lately li")).to_contain_text(
        ["up to 13 °C, 2.5 mm of rain", "up to 12 °C, dry", "up to 21 °C, dry"]
    )
    await tab.sees("Weather data by Open-Meteo.com")
    await tab.sees("Silent since 1 May, 12:00")
    await expect(tab.page.locator(".snip-grid a")).to_have_count(len(camera.last["holes"]))
    code = [reply for reply in replies if reply.request.resource_type in ("script", "stylesheet")]
    sizes = {reply.url: int(reply.headers["content-length"]) for reply in code}
    assert FIRST_VIEW_BUDGET / 10 < sum(sizes.values()) < FIRST_VIEW_BUDGET
    assert not [name for name in sizes if re.search("uplot|leaflet|esptool", name)]
    await tab.check_quality()

    for day in (5, 6):
        await camera.send(day, {1: "mud", 2: "mud"})
    await tab.sees("This week, 3 nests were sealed and 1 opened.")
    await expect(marks(tab, "sealed")).to_have_count(2)


async def test_the_time_lapse_and_the_season_show_each_nests_dates(camera, visit):
    tab = await visit(camera.hive, timezone_id="America/Los_Angeles", color_scheme="dark")
    page, slider = tab.page, tab.page.get_by_role("slider")
    await tab.open("hotel")
    await expect(marks(tab, "opened")).to_have_count(1)
    await slider.press("ArrowLeft")
    await slider.press("ArrowLeft")
    await expect(marks(tab, "sealed")).to_have_count(2)
    await expect(page).to_have_url(re.compile("photo="))
    await page.reload()
    await expect(page.locator(".stage h2")).to_have_text("3 May")
    await expect(page.locator(".subtitle")).to_contain_text("Latest count: 1 of ")
    await expect(page.locator(".snip-grid").get_by_label(": Sealed")).to_have_count(2)
    await tab.check_quality()
    await tab.button("Play the time-lapse").click()
    await expect(page.locator(".stage h2")).to_have_text("5 May")
    await expect(page.locator(".subtitle")).to_have_text(re.compile("^1 of "))

    await page.get_by_role("link", name="Season").click()
    bar = page.get_by_role("link", name="sealed on 2 May, opened on 4 May after 2 days")
    await expect(page.locator("canvas").first).to_be_visible()
    await tab.check_quality()
    await bar.click()
    await tab.sees("Opened on 4 May")
    await expect(tab.button("Not a hole")).to_have_count(0)
    await page.go_back()
    await expect(page.get_by_role("dialog")).to_have_count(0)


async def test_the_owner_has_the_last_word(camera, visit):
    await camera.send(5, {1: "mud", 2: "mud"})
    ids, count = camera.last["ids"], len(camera.last["holes"])
    tab = await visit(camera.hive, **PHONE)
    await tab.log_in()
    await tab.open(f"hotel/{MAC}/review")
    await tab.check_quality()
    await tab.button("Confirm 1").click()
    await tab.sees("1 hole checked")
    assert await camera.changes(ids[2]) == [("sealed", 4, 5, True)]

    await tab.open(f"hotel/{MAC}?nest={ids[1]}")
    await tab.button("Width, plug and species").click()
    await tab.dialog.get_by_label("Species", exact=True).select_option(label="Something else…")
    await tab.dialog.get_by_label("Name of the species").fill("Osmia brevicornis")
    await tab.button("Save").click()
    await tab.sees("Osmia brevicornis")
    await tab.button("It was never sealed").click()
    await tab.sees("Empty so far")
    await tab.button("Undo").click()
    await tab.sees("Sealed on 3 May")
    await tab.check_quality()
    await tab.button("Not a hole").click()
    await tab.button("Remove").click()
    await expect(marks(tab)).to_have_count(count - 1)

    await tab.page.get_by_text("Something is not right").click()
    await tab.button("Bring back").click()
    await expect(marks(tab)).to_have_count(count)
    await tab.page.get_by_role("link", name="Correct").click()
    await tab.button("Add a hole").click()
    for _ in range(3):
        await tab.button("Zoom out").click(force=True)
    await tab.dialog.get_by_role("application").click(position={"x": 30, "y": 200})
    await tab.button("Save").click()
    await expect(tab.page.locator(".snip-grid a")).to_have_count(count + 1)


async def test_a_new_model_is_offered_and_names_a_plug_that_the_owner_overrules(
    camera, visit, monkeypatch
):
    camera.model.version = "knowing-2"
    camera.model.learn(camera.last["shot"], misread={1: Reading("sealed", 0.97, "leaf")})
    nest_id = camera.last["ids"][1]
    tab = await visit(camera.hive, **PHONE)
    await tab.log_in()
    await tab.open(f"hotel/{MAC}")
    await tab.sees("An older model read 5 photos")
    await tab.check_quality()
    await tab.button("Read with the new model").click()
    await expect(tab.button("Read with the new model")).to_have_count(0)
    await camera.catch_up()

    await tab.open(f"hotel/{MAC}?nest={nest_id}")
    await tab.sees("Leaf, going by the photos")
    await tab.button("Width, plug and species").click()
    await tab.dialog.get_by_label("Plug material").select_option(label="Mud")
    await tab.button("Save").click()
    await expect(tab.page.get_by_text("going by the photos")).to_have_count(0)
    assert (await camera.timeline(nest_id))["nest"]["plug"] == "mud"

    monkeypatch.setattr("hivehive.hotels.matching.recognition.judge", lambda *_: "slanted")
    frame = await camera.send(5)
    await tab.open(f"hotel/{MAC}?photo={frame['captureId']}")
    await tab.sees("Take it from straight ahead")


@pytest.mark.parametrize(
    ("locale", "text"), [("en", "needs more memory"), ("de", "braucht mehr Arbeitsspeicher")]
)
async def test_a_photo_that_could_not_be_analysed_is_named(camera, visit, locale, text):
    camera.model.detect = Mock(side_effect=MemoryError)
    await upload(camera.hive.admin, filename="large.jpg")
    tab = await visit(camera.hive, **PHONE | {"locale": locale})
    await tab.log_in()
    await tab.open(f"hotel/{MAC}")
    await tab.sees(f"large.jpg {text}")
    await tab.check_quality()


async def test_visitors_see_the_holes_until_the_owner_opens_the_photos(camera, visit):
    await camera.hive.admin.patch(f"/api/hotels/{MAC}", json={"publicPhotos": False}, expect=200)
    tab, note = await visit(camera.hive, **PHONE), "Log in to see the whole photo"
    for page in ("", f"hotel/{MAC}"):
        await tab.open(page)
        await tab.sees(note)
        picture = tab.page.locator(".marked-photo image").first
        await expect(picture).to_have_attribute("href", re.compile("/public"))
    await expect(tab.page.locator(".snip-grid .snip")).to_have_count(len(camera.last["holes"]))
    await tab.check_quality()

    tab = await visit(camera.hive, **PHONE)
    await tab.log_in()
    await tab.open(f"hotels/{MAC}")
    await tab.page.get_by_label("Who sees whole photos").select_option(label="Everyone")
    await tab.page.get_by_role("button", name="Save").first.click()
    await tab.sees("Saved")
    await camera.hive.guest.get(f"/api/images/{camera.last['filename']}", expect=200)
