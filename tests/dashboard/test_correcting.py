"""Zooming into a photo and correcting its holes, with nothing but a phone, and by keyboard."""

import re
import time
from datetime import timedelta

import pytest
from playwright.async_api import expect

from hivehive.vision.holes import Reading
from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user
from tests.support.browser import PHONE_390
from tests.support.cameras import MAC
from tests.support.clock import ManualClock
from tests.support.nests import DAY_ZERO, Camera, KnowingModel, hotel


@pytest.fixture
def clock():
    return ManualClock(DAY_ZERO + timedelta(days=14, hours=1))


@pytest.fixture
async def camera(monkeypatch, start_station):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    return Camera(await start_station(), model)


class Fingers:
    """Touches at the holes of a shot, wherever the zoom has put them."""

    def __init__(self, tab, shot):
        self.tab, self.shot, self.taps = tab, shot, 0

    async def place_of(self, hole):
        to_screen = """([x, y]) => {
            const svg = [...document.querySelectorAll(".zoomable")].at(-1);
            const place = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM());
            return [place.x, place.y];
        }"""
        true = self.shot.holes[hole]
        return await self.tab.page.evaluate(to_screen, [true.x, true.y])

    async def tap(self, hole):
        self.taps += 1
        await self.tab.page.touchscreen.tap(*await self.place_of(hole))

    async def press(self, name, role="button"):
        self.taps += 1
        await self.tab.page.get_by_role(role, name=name, exact=True).last.tap()

    async def drag(self, *strokes):
        """Each finger's stroke is a pair of places. It rests before it lifts, since after a fling
        Chromium may take the next tap only for stopping that."""
        session = await self.tab.page.context.new_cdp_session(self.tab.page)
        began = time.time() - 1
        for kind, share in (("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1)):
            points = [
                {"x": x + share * (to_x - x), "y": y + share * (to_y - y)}
                for (x, y), (to_x, to_y) in strokes
            ]
            touch = {"type": kind, "touchPoints": points, "timestamp": began + share / 2}
            await session.send("Input.dispatchTouchEvent", touch)
        await session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


async def view_width(tab):
    await tab.settle()
    return float((await tab.page.locator(".zoomable").last.get_attribute("viewBox")).split()[2])


def marks(tab, selector):
    return tab.dialog.locator(f".hole{selector}")


async def test_twenty_wrong_holes_take_at_most_25_taps(camera, visit):
    """The worst case, which needs every tool: eight seals are called empty, six open holes
    sealed, three are unclear, two are no holes, and one is missed."""
    misread = dict.fromkeys(range(8), Reading("empty", 0.97))
    misread |= dict.fromkeys(range(8, 14), Reading("sealed", 0.97))
    misread |= dict.fromkeys(range(14, 17), Reading("sealed", 0.6))
    sealed = dict.fromkeys(range(8), "mud")
    tricks = {"misread": misread, "missed": [19]}
    frame = await camera.send(0, sealed, hotel("reed", 3, holes=30), tricks=tricks)
    holes = len(frame["holes"])
    await add_user(camera.hive, "mira", Role.EDITOR)
    tab = await visit(camera.hive, **PHONE_390)
    await tab.log_in(PASSWORD, "mira")
    await tab.open(f"hotel/{MAC}")
    await tab.sees(f"6 of {holes} holes sealed · 3 unclear")

    fingers = Fingers(tab, frame["shot"])
    await fingers.press("Correct", "link")
    await tab.check_quality()
    work = {None: range(14), "Empty": range(14, 17), "Not a hole": [17, 18], "Add a hole": [19]}
    for tool, wrong in work.items():
        if tool:
            await fingers.press(tool)
        for hole in wrong:
            await fingers.tap(hole)
    await fingers.press("Save")
    await tab.sees("20 changes saved")
    await expect(tab.page.locator(".subtitle")).to_have_text(f"8 of {holes - 1} holes sealed")
    assert fingers.taps <= 25
    after = (await camera.again(frame))["at"]
    assert [after[at]["look"] for at in range(17)] == 8 * ["sealed"] + 9 * ["empty"]
    assert after.keys() & {17, 18, 19} == {19}


async def test_a_pinch_zooms_a_drag_selects_and_nothing_is_lost_unasked(camera, visit):
    await camera.send(0, {0: "mud"})
    frame = await camera.send(7, {0: "mud"})
    tab = await visit(camera.hive, **PHONE_390)
    fingers = Fingers(tab, frame["shot"])
    await tab.log_in()
    for address in (f"hotel/{MAC}", f"hotel/{MAC}?correct=1"):
        await tab.open(address)
        width = await view_width(tab)
        x, y = await fingers.place_of(9)
        await fingers.drag(((x - 20, y), (x - 50, y)), ((x + 20, y), (x + 50, y)))
        assert await view_width(tab) == pytest.approx(width / 2.5, rel=0.05)
        assert await fingers.place_of(9) == pytest.approx([x, y], abs=5)

    await tab.page.reload()
    await tab.settle()
    places = [await fingers.place_of(at) for at in range(len(frame["holes"]))]
    xs, ys = zip(*places, strict=True)
    await fingers.drag(((min(xs) - 9, min(ys) - 9), (max(xs) + 9, max(ys) + 9)))
    await tab.sees(f"{len(places)} holes selected")
    await tab.button("Sealed").click()
    await expect(marks(tab, "[data-look=sealed]")).to_have_count(len(places))
    await tab.button("Undo").click()
    await expect(marks(tab, "[data-changed]")).to_have_count(0)

    await fingers.tap(0)
    await expect(marks(tab, "[data-changed]")).to_have_count(1)  # A tap's click comes later.
    await tab.button("Close").click()
    await tab.sees("1 change is not saved yet.")
    await tab.button("Cancel").click()
    await tab.button("Save").click()
    await tab.page.get_by_label("It has been opened").check()
    await tab.button("Save").click()
    await tab.sees("1 change saved")
    assert await camera.changes(frame["ids"][0]) == [("opened", 0, 7, True)]


async def test_holes_are_marked_from_scratch_and_the_next_photo_follows(camera, visit):
    blind = {"missed": range(1000)}
    frame = await camera.send(0, {5: "mud"}, tricks=blind)
    tab = await visit(camera.hive, **PHONE_390, locale="de-DE")
    fingers = Fingers(tab, frame["shot"])
    await tab.log_in()
    await tab.open(f"hotel/{MAC}")
    await tab.sees("keine Nistlöcher gefunden")
    await fingers.press("Löcher markieren", "link")
    await tab.check_quality()
    for hole in (0, 5, 10, 15, 3, 3):
        await fingers.tap(hole)
    await fingers.press("Speichern")
    await tab.sees("1 von 4 Löchern verschlossen")

    later = await camera.send(7, {5: "mud", 10: "mud"}, tricks=blind, shift=(0.07, 0), zoom=0.9)
    assert sorted(later["ids"]) == [0, 5, 10, 15]
    await tab.sees("1 von 4 Löchern verschlossen · 1 unbestätigt")


async def test_the_wheel_the_magnifier_and_the_keyboard_on_a_laptop(camera, visit):
    await camera.send(0)
    frame = await camera.send(1)
    tab = await visit(camera.hive)
    page = tab.page
    await tab.log_in()
    await tab.open(f"hotel/{MAC}")
    await expect(tab.button("Play the time-lapse")).to_be_in_viewport(ratio=1)
    widths = [await view_width(tab)]
    await tab.button("Zoom in").click()
    widths.append(await view_width(tab))
    await page.locator(".zoomable").hover()
    await page.mouse.wheel(0, -200)
    await expect(page.locator(".zoomable")).not_to_have_attribute(
        "viewBox", re.compile(f" {widths[1]} ")
    )
    assert widths[0] > widths[1] > await view_width(tab)

    await page.get_by_role("link", name="Correct").press("Enter")
    await page.get_by_role("application").focus()
    keys = "ArrowRight Space ArrowRight Shift+ArrowRight 3 ArrowRight Space Control+z"
    for key in keys.split():
        await page.keyboard.press(key)
    await expect(tab.dialog.get_by_role("status")).to_contain_text(" 4: Empty")
    await tab.button("Save").press("Enter")
    await page.get_by_label("It has been sealed since").press("Space")
    await tab.button("Save").press("Enter")
    await tab.sees(f"1 of {len(frame['holes']) - 2} holes sealed")
