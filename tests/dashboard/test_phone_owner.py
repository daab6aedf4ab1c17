"""An owner with nothing but a phone. The model knows the truth, whatever its weights."""

import io
import re

import pytest
from PIL import Image
from playwright.async_api import expect

from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user
from tests.support.browser import PHONE_390
from tests.support.cameras import captures, picture
from tests.support.hotels import add_hotel, add_photo, town_search, waiting, with_position
from tests.support.nests import KnowingModel, block, hotel, shot_of
from tests.support.station import ADMIN_KEY


class Night:
    """A shot in which nothing can be seen."""

    holes = ()

    def __init__(self):
        file = io.BytesIO()
        Image.new("RGB", (64, 48)).save(file, "JPEG")
        self.jpeg = file.getvalue()


@pytest.fixture
def model(monkeypatch):
    knowing = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: knowing)
    return knowing


def known(model, shot):
    model.learn(shot)
    return shot.jpeg


async def pick(tab, files):
    """`files` maps names to bytes."""
    chosen = [{"name": n, "mimeType": "image/jpeg", "buffer": b} for n, b in files.items()]
    await tab.page.locator("input[type=file]").first.set_input_files(chosen)


def card(tab, name):
    return tab.page.locator(".waiting-photo", has_text=name)


async def check_dialog(tab):
    await tab.check_quality()
    box = await tab.dialog.bounding_box()
    assert box["x"] >= 0 and box["x"] + box["width"] <= 390


async def test_a_newcomer_logs_in_adds_two_photos_and_corrects_one(model, start_station, visit):
    hive = await start_station()
    tab = await visit(hive, **PHONE_390)
    page = tab.page
    await tab.open()
    await tab.sees("Log in to add photos")
    await page.locator("main").get_by_role("button", name="Log in").tap()
    await tab.dialog.get_by_label("Password").fill(ADMIN_KEY)
    await tab.button("Log in").tap()
    await tab.sees("Photograph the hotel")
    await pick(tab, {"2026-05-01.jpg": known(model, shot_of(block(), {0: "mud"}))})
    await tab.button("Add 1 photo").tap()
    await expect(page.locator(".stage h2")).to_have_text("1 May")
    await expect(page.locator(".subtitle")).to_contain_text("1 of ")
    photo = await page.locator(".zoomable").bounding_box()
    assert (await tab.button("Zoom in").bounding_box())["y"] >= photo["y"] + photo["height"]

    await tab.open("today")
    await page.get_by_role("link", name="Add photos").tap()
    await tab.sees("Like last time")
    await pick(tab, {"2026-05-15.jpg": known(model, shot_of(block(), {0: "mud"}, seed=3))})
    await tab.button("Add 1 photo").tap()
    await page.get_by_role("link", name="Correct", exact=True).tap()
    await expect(tab.dialog.get_by_role("application")).to_be_visible()
    await expect(tab.dialog).to_contain_text("15 May")


async def test_photos_find_their_hotels_and_missing_answers_are_asked_for(
    model, start_station, visit
):
    hive = await start_station()
    shed, fence = await add_hotel(hive.admin, "My bee hotel"), await add_hotel(hive.admin, "Fence")
    await add_photo(hive.admin, shed, known(model, shot_of(block())), "2026-05-01.jpg")
    tab = await visit(hive, **PHONE_390)
    await tab.log_in()
    await tab.open(f"hotel/{fence}")
    await pick(
        tab,
        {
            "undated.jpg": known(model, shot_of(block(), {0: "mud"}, seed=3)),
            "night 2026-06-01.jpg": known(model, Night()),
        },
    )
    undated = card(tab, "undated.jpg")
    await expect(undated).to_contain_text("match this hotel, and not “Fence”")
    await expect(undated).to_contain_text("1 unconfirmed")
    await expect(undated.get_by_label("Hotel", exact=True)).to_have_value(shed)

    night = card(tab, "night")
    await night.get_by_label("Hotel", exact=True).select_option(shed)
    await expect(night).to_contain_text("too dark")
    await expect(night).to_contain_text("Last good photo, 1 May")
    await night.get_by_role("button", name="Discard").tap()
    await expect(tab.button("Add 1 photo")).to_be_disabled()
    await undated.get_by_label("Taken on").fill("2026-05-09")

    stranger = with_position(known(model, shot_of(hotel("block", 9))))
    await pick(tab, {"IMG_20260510_093000.jpg": stranger})
    other = card(tab, "IMG_")
    await expect(other).to_contain_text("From the file’s name")
    await other.get_by_label("Hotel", exact=True).select_option(label="A new hotel…")
    await other.get_by_label("Name of the new hotel").fill("my bee hotel")
    await other.get_by_label("47.81").check()
    await tab.check_quality()
    await tab.button("Add 2 photos").tap()
    await expect(other).to_contain_text("There is a hotel called “my bee hotel” already")
    assert "409" in tab.errors.pop()
    await other.get_by_label("Name of the new hotel").fill("Wall")
    await tab.button("Add 1 photo").tap()
    await tab.page.get_by_role("link", name=re.compile("^Wall")).tap()
    await expect(tab.page.get_by_role("heading", level=1)).to_have_text("Wall")

    days = [capture["takenAt"][:10] for capture in await captures(hive.guest, shed)]
    assert (days, await waiting(hive)) == (["2026-05-01", "2026-05-09"], [])
    places = {d["name"]: d["location"] for d in (await hive.guest.json("/api/hotels"))["hotels"]}
    assert places == {"Fence": None, "My bee hotel": None, "Wall": {"lat": 47.81, "lng": 9.64}}


async def test_a_hotel_is_added_found_named_placed_and_removed(
    start_station, aiohttp_server, visit, clock
):
    url, _ = await town_search(aiohttp_server)
    hive = await start_station(
        station={"offline": False},
        weather={"enabled": False, "geocoding_url": url},
        dashboard={"map_tiles": ""},
    )
    for number in range(2, 21):
        await add_hotel(hive.admin, f"Plot {number}")
    tab = await visit(hive, **PHONE_390)
    page, names = tab.page, tab.page.locator(".hotel-list strong")
    await tab.log_in()
    await tab.open("hotel")
    await expect(names).to_have_text([f"Plot {number}" for number in range(2, 21)])
    await page.get_by_label("Search").fill("plot 2")
    await expect(names).to_have_text(["Plot 2", "Plot 12", "Plot 20"])
    await tab.button("New hotel").tap()
    await tab.dialog.get_by_label("Name").fill("Plot 1")
    await check_dialog(tab)
    await tab.button("Add").tap()
    await page.get_by_role("link", name="Hotel settings").tap()

    await page.get_by_label("Name", exact=True).fill("Orchard")
    await page.get_by_label("Remind me").select_option("7")
    await tab.button("Save").tap()
    await tab.sees("Orchard")
    await page.get_by_role("link", name="On the map").tap()
    await tab.button("Place it here").tap()
    await tab.sees("Zoom in further first")
    await tab.button("Cancel").tap()
    await tab.button("Find a town").tap()
    await tab.dialog.get_by_label("Town or postcode").fill("Weingarten")
    await tab.button("Search").tap()
    await tab.sees("Baden-Württemberg")
    await check_dialog(tab)
    await tab.button("Choose").tap()
    await expect(page.get_by_role("dialog")).to_have_count(0)
    await tab.sees("49.05")

    await pick(tab, {"a.jpg": with_position(picture())})
    await expect(tab.dialog).to_contain_text("47.81")
    await tab.button("Cancel").tap()
    await page.get_by_role("link", name="On the map").tap()
    await tab.button("Place it here").tap()
    await expect(page.locator(".hotel-settings")).to_contain_text("49.05")
    await pick(tab, {"a.jpg": with_position(picture())})
    await tab.button("Use this place").tap()
    await expect(page.locator(".hotel-settings")).to_contain_text("47.81")
    await tab.check_quality()

    settings = page.url.partition("#/")[2]
    clock.advance(days=7)
    await tab.log_in()
    await tab.open("today")
    await expect(page.locator(".attention")).to_contain_text("Orchard")
    await tab.open(settings)
    await tab.button("Remove the hotel").tap()
    await check_dialog(tab)
    await tab.button("Delete").tap()
    await expect(names).to_have_count(19)


async def test_a_class_sends_photos_by_a_link_and_an_editor_accepts_them(
    model, start_station, visit
):
    hive = await start_station(access={"require_login": True})
    school = await add_hotel(hive.admin, "School garden")
    await add_user(hive, "teacher", Role.EDITOR)
    admin = await visit(hive, **PHONE_390)

    async def address_on_the_sign():
        await admin.page.get_by_role("img", name="QR code").evaluate("image => image.decode()")
        await admin.check_quality()
        return (await admin.page.locator(".copyable code").inner_text()).partition("#/")[2].strip()

    await admin.log_in()
    await admin.open(f"hotels/{school}/sign")
    sign = await address_on_the_sign()
    await admin.open(f"hotels/{school}")
    await admin.button("Link for a class").tap()
    await admin.dialog.get_by_label("Who is it for?").fill("Class 4b")
    await admin.button("Make the link").tap()
    link = await address_on_the_sign()

    phone = await visit(hive, **PHONE_390, locale="de-DE")
    await phone.open(link)
    await phone.sees("School garden")
    await pick(phone, {"image.jpg": known(model, shot_of(block()))})
    await phone.sees("Danke! Dein Foto wartet")
    await phone.check_quality()
    assert await captures(hive.admin, school) == []

    await admin.open(f"hotels/{school}")
    await admin.button("Revoke").tap()
    await admin.dialog.get_by_role("button", name="Revoke").tap()
    await expect(admin.page.get_by_role("link", name="Class 4b")).to_have_count(0)
    await phone.page.reload()
    await phone.sees("Dieser Link gilt nicht mehr")
    assert "404" in phone.errors.pop()

    await phone.log_in(PASSWORD, "teacher")
    await phone.page.goto("about:blank")
    await phone.open("today")
    await phone.page.get_by_role("link", name="1 Foto wartet").tap()
    await expect(card(phone, "Class 4b").get_by_role("button", name="Annehmen")).to_be_disabled()
    await phone.check_quality()
    await phone.button("Heute").tap()
    await phone.button("Annehmen").tap()
    await phone.sees("Nichts zu prüfen")

    await phone.open(sign)
    await pick(phone, {"2026-06-20.jpg": known(model, shot_of(block(), {0: "mud"}, seed=3))})
    await phone.sees("Die Löcher passen zu diesem Hotel.")
    await phone.button("1 Foto hinzufügen").tap()
    await expect(phone.page).to_have_url(re.compile(f"hotel/{school}"))
    assert len(await captures(hive.admin, school)) == 2
