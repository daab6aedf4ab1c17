import csv
import io
import re
from datetime import date

from playwright.async_api import expect

from tests.seasons.test_outlook import LATE_WINTER, UNTIL_WINTER, go_to, two_broods
from tests.support.browser import PHONE_390
from tests.support.cameras import picture
from tests.support.seasons import Plug, days, measure, plant


async def rows_behind(tab, link):
    reply = await tab.page.request.get(tab.url + await link.get_attribute("href"))
    return list(csv.DictReader(io.StringIO((await reply.body()).decode("utf-8-sig"))))


async def test_seasons_are_compared_forecast_downloaded_and_printed(hive, visit):
    plugs = [*two_broods(), Plug(30, date(2024, 6, 1))]
    await plant(hive, "shed", UNTIL_WINTER, plugs, name="Shed")
    await plant(hive, "wall", UNTIL_WINTER[365::60], two_broods()[10:], name="Wall")
    await measure(hive, "shed", days(date(2025, 1, 1), LATE_WINTER))
    go_to(hive, LATE_WINTER)
    tab = await visit(hive, **PHONE_390)
    # These seasons have readings, but no photos.
    await tab.page.route(
        re.compile("/api/(snips|images)/"), lambda asked: asked.fulfill(body=picture())
    )
    await tab.log_in()

    await tab.open("today")
    await tab.sees("8 sealed nests are likely to open between 8 Apr and 22 Apr")
    await tab.sees("1 nest is still sealed after its second summer")
    await tab.check_quality()

    await tab.page.clock.set_fixed_time("2026-04-15T09:00:00Z")
    await tab.page.reload()
    await tab.sees("8 sealed nests are likely to open by 22 Apr")
    await tab.page.clock.set_fixed_time(hive.clock.now())

    await tab.open("compare?years=2025&split=plug&axis=warmth")
    await tab.sees("The photos lie too far apart")
    await tab.sees("They are missing, or end early, for Wall 2025.")
    await tab.check_quality()
    await tab.button("Wall").click()
    await expect(tab.page.get_by_role("link", name="Wall 2025")).to_have_count(0)
    rows = await rows_behind(tab, tab.page.get_by_role("link", name="CSV"))
    assert [(row["device_name"], row["year"]) for row in rows] == [("Shed", "2025")]

    await tab.open("hotel/shed/season?year=2025")
    await tab.sees("Temperature from Open-Meteo")
    await tab.button("CSV").click()
    rows = await rows_behind(tab, tab.dialog.get_by_role("link").first)
    assert {(row["device_name"], row["day"][:4]) for row in rows} == {("Shed", "2025")}
    await tab.page.keyboard.press("Escape")

    await tab.page.emulate_media(media="print")
    await expect(tab.page.get_by_role("navigation", name="Main")).to_be_hidden()
    await expect(tab.page.locator(".track .span").first).to_have_css("print-color-adjust", "exact")
