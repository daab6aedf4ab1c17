"""Checking a sheet of crops on a phone, and the mistakes that an owner's word could make."""

import re
from datetime import timedelta

import pytest
from playwright.async_api import expect

from hivehive.hotels.terms import hole_name
from hivehive.vision.holes import Reading
from tests.dashboard.test_correcting import Fingers
from tests.support.browser import PHONE_390
from tests.support.cameras import MAC, OTHER_MAC, register
from tests.support.clock import ManualClock
from tests.support.nests import DAY_ZERO, Camera, KnowingModel, block, shot_of

# An open hole that the model takes for sealed.
PITH = {"misread": {2: Reading("sealed", 0.97)}}


@pytest.fixture
def clock():
    return ManualClock(DAY_ZERO + timedelta(days=40))


@pytest.fixture
async def camera(monkeypatch, start_station):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    camera = Camera(await start_station(), model)
    await register(camera.hive.guest)
    return camera


@pytest.fixture
async def tab(camera, visit):
    tab = await visit(camera.hive, **PHONE_390)
    await tab.log_in()
    return tab


def tile(tab, frame, at):
    hole = frame["at"][at]
    name = hole_name(
        hole["holeNumber"], hole["beeType"], hole["nestIndex"], is_by_size=hole["namedBySize"]
    )
    return tab.page.get_by_role("button", name=f"{name}:")


async def say(tab, frame, at, choice):
    await tile(tab, frame, at).tap()
    await tab.button(choice).tap()


async def test_the_wrong_ones_are_tapped_and_the_rest_confirmed(camera, tab):
    unsure = {"misread": {6: Reading("sealed", 0.55)}}
    await camera.send(0, {1: "mud", 2: "mud"}, tricks=unsure)
    contents = dict.fromkeys([0, 2, 3, 4, 5], "mud")
    frame = await camera.send(7, contents, tricks=unsure)
    page, ids, pictures = tab.page, frame["ids"], []
    page.on("request", lambda r: re.search(r"/crops\?|/snips/", r.url) and pictures.append(r.url))
    await tab.open(f"hotel/{MAC}/review")
    await tab.check_quality()
    groups = page.locator(".review h2")
    await expect(groups).to_have_text(["Sealed 4", "Opened 1", "Probably sealed 1", "Unsure 1"])
    await expect(page.locator(".crop img").first).to_have_js_property("naturalWidth", 6 * 160)
    assert len(set(pictures)) <= 2

    await say(tab, frame, 3, "It is still empty")
    await say(tab, frame, 4, "Not a hole")
    await say(tab, frame, 5, "Skip")
    await tile(tab, frame, 0).focus()
    await page.keyboard.press("Enter")
    await tab.check_quality()
    await tab.button("It is still empty").press("Enter")
    await expect(tile(tab, frame, 0)).to_be_focused()
    await tab.open("devices")
    await page.go_back()
    await page.reload()
    await tab.sees("3 corrected · 2 skipped")
    await tab.button("Undo").tap()

    # The newer photo confirms the mistakes, and shows a seal that nobody has looked at.
    await camera.send(14, contents | {7: "mud"}, tricks=unsure)
    await tab.sees("One more hole has come in.")
    await tab.button("Confirm 3").dblclick()
    await tab.sees("3 holes checked")
    assert await camera.changes(ids[3]) == []
    assert (await camera.timeline(ids[4]))["nest"]["removed"]
    assert await camera.changes(ids[7]) == [("sealed", 7, 14, False)]
    await tab.button("Show the 2 that are left").tap()
    await tab.button("The rest of these are empty").tap()
    await tab.button("Confirm 2").tap()
    await tab.sees("2 holes checked")
    assert await camera.changes(ids[7]) == [("sealed", 7, 14, True)]
    assert tab.errors == []


async def test_a_double_tap_on_an_answer_does_not_reach_the_button_behind_it(camera, tab):
    await camera.send(0)
    frame = await camera.send(7, dict.fromkeys(range(18), "mud"))
    await tab.open(f"hotel/{MAC}/review")
    await tile(tab, frame, 0).click()
    await tab.button("Skip").hover()
    answer, behind = [await tab.button(name).bounding_box() for name in ("Skip", "Confirm 18")]
    top = max(answer["y"], behind["y"])
    assert top + 4 < min(box["y"] + box["height"] for box in (answer, behind))
    await tab.page.mouse.dblclick(behind["x"] + behind["width"] / 2, top + 2, delay=50)
    await say(tab, frame, 1, "Skip")
    await tab.button("Confirm 16").click()
    await tab.sees("16 holes checked")


async def test_the_last_photos_of_all_hotels_are_confirmed_from_today(camera, tab):
    other = Camera(camera.hive, camera.model, OTHER_MAC)
    for one in (camera, other):
        await one.send(0)
        await one.send(7, {0: "mud", 1: "mud"})
    await tab.page.clock.set_fixed_time(DAY_ZERO + timedelta(days=40))
    await tab.open(f"hotel/{MAC}/season")
    await tab.sees("The latest changes count once")
    await tab.open()
    await tab.page.get_by_role("link", name="Confirm the latest changes").tap()
    await expect(tab.page.locator(".review h3")).to_have_count(2)
    tiles = tab.page.locator(".review-grid button")
    await tiles.first.press("ArrowRight")
    await expect(tiles.nth(1)).to_be_focused()
    await tab.button("Confirm 4").tap()
    await tab.sees("4 holes checked")
    assert (await camera.hive.guest.json("/api/seasons"))["totals"]["sealings"] == 4


@pytest.mark.parametrize("place", ["review", "correct", "nest"])
async def test_a_hole_that_wrongly_counts_as_sealed_gets_no_opening(camera, tab, place):
    await camera.send(0, tricks=PITH)
    frame = await camera.send(7, seed=2)
    nest_id = frame["ids"][2]
    assert await camera.changes(nest_id) == [("opened", 0, 7, False)]
    if place == "review":
        await tab.open(f"hotel/{MAC}/review")
        await say(tab, frame, 2, "It was never sealed")
        await tab.button("Confirm 1").tap()
        await tab.sees("1 hole checked")
    elif place == "correct":
        await tab.open(f"hotel/{MAC}?correct=1")
        await tab.button("Empty").tap()
        await Fingers(tab, frame["shot"]).tap(2)
        await tab.sees("1 change")
        await tab.button("Save").click()
        await expect(tab.page.get_by_label("It has been opened")).not_to_be_checked()
        await tab.check_quality()
        await tab.page.get_by_label("It was never sealed").check()
        await tab.button("Save").click()
        await tab.sees("1 change saved")
    else:
        await tab.open(f"hotel/{MAC}?nest={nest_id}")
        await tab.button("It was never sealed").tap()
        await tab.sees("Empty so far")
    assert (await camera.timeline(nest_id))["nest"]["look"] == "empty"
    assert await camera.changes(nest_id) == []


async def add(camera, tab, day, contents, **conditions):
    shot = shot_of(block(), contents, **conditions)
    camera.model.learn(shot, **PITH)
    await tab.open(f"add/{MAC}")
    name = f"IMG_{DAY_ZERO + timedelta(day):%Y%m%d_%H%M%S}.jpg"
    file = {"name": name, "mimeType": "image/jpeg", "buffer": shot.jpeg}
    await tab.page.locator("input[type=file]").last.set_input_files(file)
    return shot


async def test_a_first_photo_is_checked_and_the_next_preview_follows(camera, tab):
    page, sealed = tab.page, tab.page.locator(".hole[data-look=sealed]")
    shot = await add(camera, tab, 0, {0: "mud"})
    await expect(sealed).to_have_count(2)
    await page.locator(".confirmation button").tap()
    await page.get_by_role("link", name="Check now").tap()
    await tile(tab, await camera.frame("latest", shot), 2).tap()
    await expect(tab.button("It has been opened")).to_have_count(0)
    await tab.button("It was never sealed").tap()
    await tab.button("Confirm 2").tap()
    await tab.sees("2 holes checked")

    await add(camera, tab, 7, {0: "mud", 1: "mud"}, seed=2)
    await tab.sees("1 looks sealed · 1 unconfirmed")
    await expect(sealed).to_have_count(1)
    await expect(page.locator(".hole[data-look=unconfirmed]")).to_have_count(1)
    await page.locator(".confirmation button").tap()
    await tab.sees(re.compile(r"1 of \d+ holes sealed\s·\s1\sunconfirmed"))
