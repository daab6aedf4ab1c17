"""Slips that once rewrote a hole's history, made on a phone."""

import pytest
from playwright.async_api import expect

from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user
from tests.support.browser import PHONE_390
from tests.support.cameras import MAC
from tests.support.nests import Camera, KnowingModel

SEALED = {0: "mud"}


@pytest.fixture
async def camera(monkeypatch, start_station):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    return Camera(await start_station(), model)


async def test_next_years_plug_starts_without_last_years_name_and_note(camera, visit):
    nest_id = (await camera.send(-365))["ids"][0]
    for day in (-360, -359):
        await camera.send(day, SEALED)
    tab = await visit(camera.hive, **PHONE_390)
    page = tab.page
    await tab.log_in()
    await tab.open(f"hotel/{MAC}?nest={nest_id}")
    await tab.button("Width, plug and species").click()
    await page.get_by_label("Species", exact=True).select_option("Osmia bicornis")
    await tab.button("Save").click()
    await expect(page.locator(".brood")).to_contain_text("Red mason bee")

    for day, contents in ((0, None), (1, None), (5, SEALED), (6, SEALED)):
        await camera.send(day, contents)
    await page.reload()
    new, old = (page.locator(".brood").nth(at) for at in (0, 1))
    await expect(old).to_contain_text("Red mason bee")
    await expect(new).to_contain_text("Brood of 6 May 2026")
    await expect(new).not_to_contain_text("Red mason bee")
    await old.get_by_role("button", name="Plug and species").click()
    await page.get_by_label("Species", exact=True).select_option("Osmia cornuta")
    await tab.button("Save").click()
    await expect(old).to_contain_text("European orchard bee")
    await expect(new).not_to_contain_text("European orchard bee")

    await page.get_by_label("New note").fill("Six cocoons")
    await page.get_by_label("The note is about").select_option(label="Brood of 6 May 2025")
    await tab.button("Add note").click()
    await expect(page.locator(".attached-notes")).to_contain_text("Brood of 6 May 2025")
    await tab.check_quality()
    await tab.open("notebook/notes?q=cocoons")
    await tab.sees("Brood of 6 May 2025")
    await tab.open(f"hotel/{MAC}/season?year=2025")
    await tab.sees(f"{len((await camera.season())['nests']) - 1} more holes stayed empty")


async def test_a_second_editors_answer_leaves_the_first_in_the_log(camera, visit):
    frames = [await camera.send(day) for day in range(3)]
    address = f"hotel/{MAC}?nest={frames[0]['ids'][0]}"
    tabs = {}
    for name in ("ana", "ben"):
        await add_user(camera.hive, name, Role.EDITOR)
        tabs[name] = await visit(camera.hive, **PHONE_390)
        await tabs[name].log_in(PASSWORD, name)
    ana, ben = tabs.values()
    await ana.open(address)
    await ana.button("Sealed on this day").click()
    await ana.sees("corrected by hand")

    await camera.send(3)
    await ben.open(address)
    day = ben.page.locator(".nest-day")
    await expect(day.locator("strong")).to_have_text("Sealed")
    await ben.button("3 May: Sealed").click()
    await ben.button("It was never sealed").click()
    await ben.sees("Empty so far")
    await ben.sees("Answer: Sealed → Never sealed")

    await ben.open(f"hotel/{MAC}/log")
    lines = ben.page.locator(".edit-log li")
    await expect(lines).to_contain_text(["ben", "ana"])
    await expect(lines.last).to_contain_text("Answer: Empty → Sealed")
    await ben.check_quality()
    visitor = await visit(camera.hive, **PHONE_390)
    await visitor.open(f"hotel/{MAC}/log")
    await expect(visitor.page.locator(".edit-log li")).to_contain_text(["An editor"] * 2)
