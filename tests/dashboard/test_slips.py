"""Ordinary slips on a phone, and the way back from each."""

from datetime import timedelta

import pytest
from playwright.async_api import expect

from hivehive.web.access import Role
from tests.dashboard.test_correcting import Fingers, marks
from tests.support.accounts import PASSWORD, add_user
from tests.support.browser import PHONE_390
from tests.support.cameras import MAC, photo_files, photo_form, picture
from tests.support.clock import ManualClock
from tests.support.hotels import accept, add_hotel, hand_over
from tests.support.nests import DAY_ZERO, Camera, KnowingModel, block, date_of, shot_of
from tests.support.notebook import items


@pytest.fixture
def clock():
    return ManualClock(DAY_ZERO + timedelta(days=14, hours=1))


@pytest.fixture
async def camera(monkeypatch, start_station):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    return Camera(await start_station(), model)


async def editor_on_a_phone(camera, visit, name="mira"):
    await add_user(camera.hive, name, Role.EDITOR)
    tab = await visit(camera.hive, **PHONE_390)
    await tab.log_in(PASSWORD, name)
    return tab


async def reload(tab):
    await tab.page.reload()
    await tab.settle()


async def test_corrections_outlast_back_a_reload_and_an_ended_session(camera, visit):
    frame = await camera.send(0)
    tab = await editor_on_a_phone(camera, visit)
    fingers, changed = Fingers(tab, frame["shot"]), marks(tab, "[data-changed]")
    await tab.open(f"hotel/{MAC}")
    await fingers.press("Correct", "link")
    await tab.settle()
    for hole in (0, 5):
        await fingers.tap(hole)
    await expect(changed).to_have_count(2)
    await reload(tab)
    await expect(changed).to_have_count(2)

    await tab.page.go_back()
    await camera.send(1)  # The hotel's page now shows another photo than the draft is of.
    await tab.sees("You have unsaved work.")
    await tab.check_quality()
    await fingers.press("Continue", "link")
    await expect(changed).to_have_count(2)

    await tab.page.context.clear_cookies()
    await tab.button("Save").tap()
    await tab.dialog.get_by_label("Password").fill(PASSWORD)
    assert "401" in tab.errors.pop()
    await tab.dialog.locator("[name=username]").fill("mira")
    await tab.button("Log in").tap()
    await expect(changed).to_have_count(2)
    await tab.button("Save").tap()
    await tab.sees("2 changes saved")
    await expect(tab.page.get_by_text("You have unsaved work.")).to_have_count(0)
    after = (await camera.again(frame))["at"]
    assert [at for at, hole in sorted(after.items()) if hole["state"] == "sealed"] == [0, 5]


async def test_a_note_keeps_its_text_and_hotel_for_its_author_alone(camera, visit):
    hotel_id = await add_hotel(camera.hive.admin, "Orchard")
    await add_user(camera.hive, "tom", Role.EDITOR)
    tab = await editor_on_a_phone(camera, visit)
    title, about = tab.page.get_by_label("Title"), tab.page.get_by_role("combobox").last
    await tab.open("notebook/notes/new")
    await title.fill("First mason bee")
    await about.select_option(hotel_id)

    await tab.log_in(PASSWORD, "tom")
    await reload(tab)
    await expect(title).to_have_value("")
    await tab.open("today")
    await expect(tab.page.get_by_text("You have unsaved work.")).to_have_count(0)

    await tab.log_in(PASSWORD, "mira")
    await reload(tab)
    await tab.page.get_by_role("link", name="Continue").tap()
    await expect(about).to_have_value(hotel_id)
    await tab.button("Save").tap()
    await expect(tab.page.get_by_role("heading", name="First mason bee")).to_be_visible()
    [note] = await items(camera.hive.admin, "note")
    assert (note["author"], note["module_id"]) == ("mira", hotel_id)
    await tab.open("notebook/notes/new")
    await expect(title).to_have_value("")


async def test_a_tap_beside_a_dialog_costs_no_text(camera, visit):
    await camera.send(0)
    tab = await editor_on_a_phone(camera, visit)
    text = tab.page.get_by_label("New note", exact=True)
    await tab.open(f"hotel/{MAC}?nest=nest-001")
    await text.fill("Mud, still wet")
    await tab.page.touchscreen.tap(195, 2)
    await expect(tab.page.get_by_role("dialog")).to_have_count(0)
    await tab.open(f"hotel/{MAC}?nest=nest-002")
    await expect(text).to_have_value("")
    await tab.open(f"hotel/{MAC}")
    await tab.page.get_by_role("link", name="Continue").tap()
    await expect(text).to_have_value("Mud, still wet")
    await tab.open(f"hotel/{MAC}")
    await tab.button("Discard").tap()
    await tab.dialog.get_by_role("button", name="Discard").tap()
    await expect(tab.page.get_by_text("You have unsaved work.")).to_have_count(0)

    # A form that keeps no draft stays open instead.
    await tab.page.context.clear_cookies()
    await reload(tab)
    await tab.button("Correct").tap()
    await tab.page.get_by_label("User name").fill("mira")
    await tab.page.touchscreen.tap(195, 2)
    await tab.settle()
    await expect(tab.page.get_by_label("User name")).to_have_value("mira")


@pytest.mark.parametrize(
    ("days", "headline"),
    [
        ((0, 7, 14), "Since 1 May, 2 nests were sealed."),
        ((-14, -7, 3), "Last seen on 4 May: Since 17 Apr, 2 nests were sealed."),
    ],
)
async def test_the_headline_tells_what_the_latest_photo_showed(camera, visit, days, headline):
    admin = camera.hive.admin
    hotel_id = await add_hotel(admin, "Orchard")
    for n, day in enumerate(days):
        shot = shot_of(block(), {0: "mud", 1: "mud"} if n else None, shift=(0.01 * n, 0))
        camera.model.learn(shot)
        photo = (await hand_over(admin, shot.jpeg))["photo"]
        await accept(admin, photo, hotel_id, takenAt=f"{date_of(day)}T12:00")
    tab = await visit(camera.hive, **PHONE_390)
    await tab.open()
    await expect(tab.page.locator(".headline")).to_have_text(headline)


async def test_an_editor_deletes_their_photo_and_brings_it_back(camera, visit):
    frame = await camera.send(0)
    tab = await editor_on_a_phone(camera, visit)
    shot = shot_of(block(), {0: "mud"}, shift=(0.02, 0))
    camera.model.learn(shot)
    image = {"name": "mine.jpg", "mimeType": "image/jpeg", "buffer": shot.jpeg}
    fields = {"module": MAC, "takenAt": f"{date_of(7)}T12:00", "image": image}
    assert (await tab.page.request.post(f"{tab.url}/api/captures", multipart=fields)).ok
    await tab.open(f"hotel/{MAC}/photos?open={frame['filename']}")
    await expect(tab.button("Next")).to_be_visible()
    await expect(tab.button("Delete")).to_have_count(0)
    await tab.button("Previous").tap()
    await tab.button("Delete").tap()
    await tab.sees("The bin keeps it for 30 days.")
    await tab.button("Delete").tap()
    await expect(tab.page.locator(".gallery li")).to_have_count(1)

    await tab.page.get_by_role("link", name="Bin (1)").tap()
    await tab.sees("Deleted on 15 May, kept until 14 Jun")
    await tab.check_quality()
    await expect(tab.button("Remove for good")).to_have_count(0)
    await tab.button("Bring back").tap()
    await tab.sees("The bin is empty")
    await tab.open(f"hotel/{MAC}")
    await tab.sees("1 unconfirmed")


async def test_a_removed_hotel_is_brought_back_and_then_removed_for_good(camera, visit):
    frame = await camera.send(0, {0: "mud"})
    tab = await visit(camera.hive, **PHONE_390, locale="de-DE")
    await tab.log_in()
    await tab.open(f"hotels/{MAC}")
    await tab.button("Hotel entfernen").tap()
    await tab.sees("kommen für 30 Tage in den Papierkorb")
    await tab.button("Löschen").tap()
    await tab.page.get_by_role("link", name="Papierkorb (1)").tap()
    await tab.sees("Hotel mit 1 Foto")
    await tab.check_quality()
    await tab.button("Zurückholen").tap()
    await tab.sees("ist wieder da")
    await tab.open(f"hotel/{MAC}")
    await tab.sees(f"1 von {len(frame['holes'])} Löchern verschlossen")

    await tab.open("bin")
    await camera.hive.admin.delete(camera.url, expect=200)
    await tab.button("Papierkorb leeren").tap()
    await tab.dialog.get_by_role("button", name="Endgültig löschen").tap()
    await tab.sees("Der Papierkorb ist leer")
    assert photo_files(camera.hive) == []


async def test_a_name_that_is_used_again_shows_the_new_photo(camera, visit):
    async def shade():
        return await tab.page.locator(".gallery img").evaluate("""async (image) => {
            await image.decode();
            const pen = new OffscreenCanvas(1, 1).getContext("2d");
            pen.drawImage(image, 0, 0);
            return pen.getImageData(0, 0, 1, 1).data[0];
        }""")

    hive, hotel_id = camera.hive, await add_hotel(camera.hive.admin, "Orchard")
    camera.model.detect = lambda _: []
    tab = await visit(hive, **PHONE_390)
    await tab.log_in()
    await tab.open(f"hotel/{hotel_id}/photos")
    for red in (20, 220):
        form = photo_form(picture(red), "image.jpg", module=hotel_id)
        await hive.admin.post("/api/captures", data=form, expect=201)
        assert await shade() == pytest.approx(red, abs=10)
        await tab.page.locator(".gallery a").tap()
        await tab.button("Delete").tap()
        await tab.sees("Delete this photo?")
        await tab.button("Delete").tap()
        await expect(tab.page.locator(".gallery img")).to_have_count(0)
