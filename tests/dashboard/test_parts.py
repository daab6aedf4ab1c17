"""Slips with a hotel's parts, made and mended on a phone."""

import re

import pytest
from playwright.async_api import expect

from tests.dashboard.test_phone_owner import card, known, model, pick  # noqa: F401
from tests.support.browser import PHONE_390
from tests.support.hotels import add_hotel
from tests.support.nests import block
from tests.support.parts import Owner, log, panel, piece, seen

BLOCK, LOG = len(block().bores), len(log().bores)


@pytest.fixture
async def owner(model, start_station):  # noqa: F811
    hive = await start_station()
    return Owner(hive, model, await add_hotel(hive.admin, "Shed"))


async def on_phone(visit, hive, address, **options):
    tab = await visit(hive, **PHONE_390, **options)
    await tab.log_in()
    await tab.open(address)
    return tab


async def counts(tab, holes):
    await expect(tab.page.locator(".subtitle")).to_contain_text(f"of {holes} ")


async def test_another_log_is_asked_about_and_a_wrong_answer_is_mended(owner, visit):
    await owner.add(0, seen(contents={0: "mud"}))
    tab = await on_phone(visit, owner.hive, f"add/{owner.id}")
    page = tab.page
    await pick(tab, {f"2026-05-0{d}.jpg": known(owner.model, seen(log(), day=d)) for d in (2, 3)})
    await tab.sees("You will be asked what it shows")
    await tab.button("Add 2 photos").tap()
    await tab.sees("and 1 more photo of it")
    await counts(tab, BLOCK)

    await tab.open("today")
    await page.get_by_role("link", name="2 photos are waiting").tap()
    await page.get_by_label("A replacement for a part").check()
    await tab.check_quality()
    await tab.button("Save").tap()
    await tab.sees("The part was replaced")
    await tab.open(f"hotel/{owner.id}")
    await counts(tab, LOG)

    await tab.button("Change Part 1").tap()
    await tab.dialog.get_by_label("Name of the part").fill("<b>Block</b>")
    await tab.dialog.get_by_label("It hangs in the hotel").check()
    await tab.button("Save").tap()
    await counts(tab, BLOCK + LOG)
    await tab.sees(f"{LOG} of {BLOCK + LOG} holes seen on 3 May")
    await expect(page.locator(".parts .hole")).to_have_count(BLOCK + LOG)
    await page.get_by_role("link", name="<b>Block</b>", exact=True).tap()
    await expect(page.locator(".stage h2")).to_contain_text("<b>Block</b> · 1 May")
    await tab.check_quality()


async def test_a_photo_in_the_wrong_hotel_is_moved(owner, visit):
    fence = Owner(owner.hive, owner.model, await add_hotel(owner.admin, "Fence"))
    await owner.add(0, seen())
    await owner.answer(await owner.add(1, seen(log())), "new_part")
    tab = await on_phone(visit, owner.hive, f"hotel/{owner.id}")
    await counts(tab, BLOCK + LOG)
    await tab.page.get_by_text("Something is not right").tap()
    await tab.button("This photo shows something else").tap()
    await tab.dialog.get_by_label("Another hotel").check()
    await tab.dialog.get_by_label("Move it to").select_option(label="Fence")
    await tab.check_quality()
    await tab.button("Save").tap()
    await counts(tab, BLOCK)
    assert await fence.parts() == [(LOG, True)]
    # The page reads the photo once more before it hears that it has left.
    tab.errors[:] = [error for error in tab.errors if not re.search(r"404.*/frames/", error)]


async def test_a_first_batch_of_two_hotels_becomes_two_hotels(model, start_station, visit):  # noqa: F811
    hive = await start_station()
    tab = await on_phone(visit, hive, "add")
    scenes = {1: block(), 2: log(), 3: block(), 4: log()}
    await pick(tab, {f"2026-05-0{d}.jpg": known(model, seen(s, day=d)) for d, s in scenes.items()})
    names = tab.page.get_by_label("Name of the new hotel")
    await expect(names).to_have_count(4)
    await tab.sees("2 photos need an answer")
    await names.nth(0).fill("Shed")
    await names.nth(1).fill("Fence")
    await expect(card(tab, "05-04.jpg")).to_contain_text("The same hotel as in 2026-05-02.jpg")
    await tab.check_quality()
    await tab.button("Add 4 photos").tap()
    await expect(tab.page.get_by_role("link", name=re.compile("^(Shed|Fence)"))).to_have_count(4)
    hotels = (await hive.guest.json("/api/hotels"))["hotels"]
    assert [(one["name"], one["photos"]) for one in hotels] == [("Fence", 2), ("Shed", 2)]


async def test_the_pieces_of_a_visit_add_up(owner, visit):
    whole = await owner.add(0, seen(panel()))
    count = (await owner.totals())["nests"]
    await owner.add(7, piece(seen(panel(), day=1), 0, 0.6))
    tab = await on_phone(visit, owner.hive, f"hotel/{whole['moduleId']}", locale="de-DE")
    part = (await owner.listing())["visit"]["seen"]
    assert part < count
    await tab.sees(f"{part} von {count} Löchern")
    await owner.add(7, piece(seen(panel(), day=1), 0.4, 1))
    await tab.sees(f"{count} von {count} Löchern")
    await expect(tab.page.locator(".part-photos a")).to_have_count(2)
    await tab.check_quality()


async def test_a_match_by_regular_rows_alone_is_only_suggested(owner, visit, monkeypatch):
    monkeypatch.setattr("hivehive.hotels.matching.recognition._SEARCHED_SURFACE", 1)
    await add_hotel(owner.admin, "Fence")
    await owner.add(0, seen())
    tab = await on_phone(visit, owner.hive, "add")
    await pick(tab, {"2026-05-02.jpg": known(owner.model, seen(day=1))})
    await tab.sees("It may be “Shed”")
    await tab.sees("Last good photo, 1 May")
    await expect(tab.button("Add 1 photo")).to_be_disabled()
    await tab.button("Yes, it is “Shed”").tap()
    await tab.button("Add 1 photo").tap()
    await expect(tab.page.locator(".stage h2")).to_have_text("2 May")
