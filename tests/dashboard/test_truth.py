"""A hotel that is photographed now and then: its pages say no more than is known."""

import csv
import re
from collections import Counter
from datetime import timedelta

import pytest
from playwright.async_api import expect

from hivehive.measurements.measurements import Measurement
from hivehive.vision.holes import Reading
from tests.support.browser import PHONE_390
from tests.support.cameras import MAC
from tests.support.clock import ManualClock
from tests.support.fleet import add_device
from tests.support.nests import DAY_ZERO, Camera, KnowingModel, hotel


@pytest.fixture
def clock():
    return ManualClock(DAY_ZERO + timedelta(days=1, hours=13))


@pytest.fixture
async def camera(monkeypatch, start_station):
    """Three leaf plugs in May 2025, of which two are gone 356 days later."""
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    camera = Camera(await start_station(station={"time_zone": "Europe/Berlin"}), model)
    reeds = hotel("reed", 3, holes=30)
    leaf, doubtful = Reading("sealed", 0.97, "leaf"), Reading("sealed", 0.6)
    old = {"misread": {0: leaf, 1: leaf, 2: leaf, 3: doubtful}}
    await camera.send(-356, dict.fromkeys(range(3), "mud"), reeds, tricks=old)
    new = {"misread": {2: leaf, 3: doubtful}}
    await camera.send(0, {2: "mud"}, reeds, tricks=new)
    camera.last = await camera.send(1, {2: "mud", 4: "mud"}, reeds, hour=11, tricks=new)
    return camera


async def test_one_count_ranges_and_the_stations_time(camera, visit):
    hive, holes = camera.hive, len(camera.last["holes"])
    warmth = [
        Measurement(MAC, DAY_ZERO - timedelta(days), "temperature_c", degrees, "open-meteo")
        for days, degrees in ((100, -4), (300, 31))
    ]
    await hive.store.write(lambda tx: hive.app.fleet.measurements.append(tx, warmth))
    await hive.admin.patch(
        f"/api/devices/{MAC}", json={"location": {"lat": 48, "lng": 9}}, expect=200
    )
    tab = await visit(hive, **PHONE_390, timezone_id="Pacific/Auckland")
    page = tab.page
    await tab.log_in()
    await tab.open()
    await tab.sees("Sunday 3 May · 3:00 at the station")
    await tab.sees("Since 10 May 2025, 2 nests were opened.")
    await tab.sees("between 10 May 2025 and 1 May 2026")
    await tab.sees("-4 to 31 °C (known for 2 of 357 days)")
    await expect(page.locator(".summary dd").last).to_have_text(f"1 / {holes}")
    await tab.sees("Counted apart: 1 unconfirmed · 1 unclear")
    legend = ["Sealed1", "Opened2", f"Empty{holes - 5}", "Unconfirmed1", "Unclear1"]
    await expect(page.locator(".legend li")).to_have_text(legend)

    await tab.open(f"hotel/{MAC}")
    await tab.sees(f"1 of {holes} holes sealed · 1 unconfirmed · 1 unclear")
    await expect(page.locator(".legend li")).to_have_text(legend)
    await expect(page.locator(".hole[data-look=sealed]")).to_have_count(1)
    await tab.sees("2 May, 23:00")
    await tab.open("hotels")
    await tab.sees(f"1 of {holes} holes sealed · 1 unconfirmed · 1 unclear")
    export = await (await page.request.get(f"{hive.url}/api/exports/nests.csv")).text()
    looks = Counter(row["look"].title() for row in csv.DictReader(export.splitlines()))
    assert {f"{look}{count}" for look, count in looks.items()} == set(legend)

    await tab.open(f"hotel/{MAC}/season")
    await expect(page.locator(".facts dt, .facts dd")).to_have_text(
        ["Sealed from before", "3", "Newly sealed", "0", "Opened", "2"]
    )
    bar = page.locator(".track .range").first
    track = await page.locator(".track").first.bounding_box()
    assert (await bar.bounding_box())["width"] > 0.8 * track["width"]
    await tab.sees("The station runs offline")
    await expect(page.get_by_text("Place the hotel")).to_have_count(0)
    await tab.check_quality()
    await tab.button("2025").click()
    await expect(page.locator(".facts > div").first).to_have_text("Found sealed3")

    await tab.open(f"hotel/{MAC}/photos")
    await page.get_by_role("link", name="2 May, 23:00").click()
    for name in ("Close", "Delete"):
        await expect(tab.button(name)).to_be_in_viewport(ratio=1)
    await tab.button("Correct the date").click()
    await expect(page.get_by_label("Taken at")).to_have_value("2026-05-02T23:00")
    await page.get_by_label("Taken at").fill("2026-05-02T23:30")
    await tab.button("Save").click()
    await tab.sees("2 May, 23:30")
    assert (await camera.again(camera.last))["takenAt"] == "2026-05-02T21:30:00Z"


async def test_millimetres_and_tenants_come_with_one_holes_width(camera, visit):
    hole = camera.last["at"][2]
    tab = await visit(camera.hive, **PHONE_390)
    page = tab.page
    await tab.log_in()
    await tab.open(f"hotel/{MAC}")
    await page.get_by_role("link", name=f"Hole {hole['holeNumber']} · Leaf: Sealed").click()
    await tab.sees("Found sealed on 10 May 2025")
    await expect(page.locator("body")).not_to_contain_text(re.compile(r"\d mm|Orchard bee"))

    await tab.button("Width, plug and species").click()
    await tab.check_quality()
    await page.get_by_label("Width in millimetres").fill("wide")
    await tab.button("Save").click()
    await tab.sees("a number from 1 to 30")
    await page.get_by_label("Width in millimetres").fill("7,5")
    await tab.button("Save").click()
    await tab.sees("7.5 mm")
    await expect(page.locator(".tenants li")).to_have_text(["Leafcutter bees (Megachile)"])
    await tab.dialog.evaluate("sheet => sheet.scrollTo(0, sheet.scrollHeight)")
    await expect(tab.button("Close")).to_be_in_viewport(ratio=1)

    await tab.button("Width, plug and species").click()
    await page.get_by_label("Species", exact=True).select_option(index=1)
    await tab.button("Save").click()
    await expect(page.locator(".tenants")).to_have_count(0)
    assert (await camera.timeline(hole["nestId"]))["nest"]["species"] == "Megachile"
    await tab.open(f"hotel/{MAC}?nest={camera.last['ids'][0]}")
    await tab.sees(re.compile(r"about [\d.]+ mm"))


async def test_the_glossary_tables_and_light_meter_are_where_they_belong(start_station, visit):
    hive = await start_station(recorder={"unit": "µmol/m²/s"})
    tab = await visit(hive, **PHONE_390)
    page = tab.page
    await tab.open("notebook")
    picture = page.get_by_role("article").filter(has_text="Dried earth").locator("img")
    await picture.scroll_into_view_if_needed()
    await expect(picture).to_have_js_property("naturalWidth", 480)
    await tab.check_quality()
    await tab.button("More").click()
    await expect(tab.dialog.get_by_role("link", name="Admin")).to_be_visible()
    await expect(page.get_by_role("link", name="Light meter")).to_have_count(0)

    await add_device(hive, "meter", "light_meter")
    light = Measurement("meter", hive.clock.now(), "light_level", 812, "light_meter")
    await hive.store.write(lambda tx: hive.app.fleet.measurements.append(tx, [light]))
    await tab.log_in()
    await page.reload()
    await tab.open("notebook/glossary")
    await expect(page.locator(".plug-picture")).to_have_count(6)
    await expect(page.get_by_role("link", name="Tables")).to_have_count(0)
    await tab.open("admin/tables")
    await page.get_by_role("link", name="Notes", exact=True).click()
    await expect(page).to_have_url(re.compile("#/admin/tables/note$"))
    await tab.open()
    await tab.sees("812 µmol/m²/s")
    await tab.button("More").click()
    await expect(tab.dialog.get_by_role("link", name="Light meter")).to_be_visible()
