import pytest
from playwright.async_api import expect

from tests.support.browser import PHONE
from tests.support.fleet import add_device
from tests.support.station import ADMIN_KEY

VIEWS = ["today", "hotel", "map", "devices", "connect", "light", "admin"]


async def test_an_empty_station_explains_itself_on_a_dark_german_phone(hive, visit):
    tab = await visit(hive, **PHONE, locale="de-DE", color_scheme="dark")
    await tab.open()
    await tab.sees("Willkommen bei deiner Station")
    await tab.sees("Eine Kamera, die du schon hast")
    for view in VIEWS:
        await tab.open(view)
        await tab.check_quality()
    await tab.button("Mehr").click()
    await tab.dialog.get_by_role("link", name="Karte").click()
    await expect(tab.page.get_by_role("heading", level=1)).to_have_text("Karte")


async def test_a_private_station_opens_to_the_keyboard_alone(start_station, visit):
    hive = await start_station(access={"require_login": True})
    tab = await visit(hive)
    page = tab.page
    await tab.open("devices")
    await page.get_by_label("Password or admin key").press_sequentially("wrong\n")
    await tab.sees("That did not match")
    assert "401" in tab.errors.pop()
    await page.get_by_label("Password or admin key").fill(ADMIN_KEY)
    await page.keyboard.press("Enter")
    await tab.sees("No devices yet")

    await tab.button("Skip to the content").press("Enter")
    await page.keyboard.press("Tab")
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("heading", level=1)).to_have_text("Add a device")

    await tab.button("admin").press("Enter")
    await expect(tab.dialog).to_be_visible()
    await page.keyboard.press("Escape")
    await expect(tab.button("admin")).to_be_focused()
    await page.keyboard.press("Enter")
    await tab.button("Log out").press("Enter")
    await tab.sees("This station is private")


async def test_language_and_theme_are_remembered(hive, visit):
    tab = await visit(hive)
    await tab.open("nowhere")
    await tab.sees("No such page")
    await tab.button("Preferences").click()
    await tab.button("Dark").click()
    await tab.button("Deutsch").click()
    await tab.sees("Darstellung")
    await tab.page.mouse.click(5, 5)
    await expect(tab.page.get_by_role("dialog")).to_have_count(0)
    await tab.page.reload()
    await tab.sees("Diese Seite gibt es nicht")
    await expect(tab.page.locator("html")).to_have_attribute("lang", "de")
    await expect(tab.page.locator("html")).to_have_css("color-scheme", "dark")


async def test_a_failed_read_says_so_and_can_be_tried_again(hive, visit):
    await add_device(hive, name="garden", last_seen=hive.clock.now())
    tab = await visit(hive)
    await tab.page.route("**/api/devices", lambda route: route.abort())
    await tab.open("devices")
    await tab.sees("The station does not answer")
    await tab.page.unroute("**/api/devices")
    await tab.button("Try again").click()
    await tab.sees("garden")
    await tab.open("devices/unknown")
    await tab.sees("There is nothing here")
    tab.errors[:] = [error for error in tab.errors if "/api/devices" not in error]


@pytest.mark.parametrize("name", ["api.js", "crud.js"])
async def test_the_contracts_module_paths_lead_to_the_notebook(hive, name):
    module = await hive.guest.get(f"/web/js/{name}", expect=200)
    assert module.headers["Content-Type"].startswith("text/javascript")
    assert "export" in module.text


@pytest.mark.parametrize(("motion", "animations"), [("reduce", 0), ("no-preference", 1)])
async def test_a_busy_button_pulses_only_if_motion_is_welcome(hive, visit, motion, animations):
    tab = await visit(hive, reduced_motion=motion)
    await tab.open()
    running = await tab.page.locator(".button").first.evaluate("""(button) => {
        button.setAttribute("aria-busy", "true");
        return button.getAnimations().length;
    }""")
    assert running == animations
