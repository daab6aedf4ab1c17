from playwright.async_api import expect

from tests.support import cameras
from tests.support.browser import PHONE
from tests.support.cameras import MAC, OTHER_MAC
from tests.support.strangers import choose_password, waiting_devices


async def test_an_admin_answers_for_waiting_devices_and_the_guide_takes_one_at_once(hive, visit):
    await choose_password(hive)
    await cameras.register(hive.guest, name="<b>garden")
    await cameras.upload(hive.guest)
    await cameras.heartbeat(hive.guest, OTHER_MAC)
    tab = await visit(hive, **PHONE)
    page = tab.page
    await tab.log_in()
    await tab.open("today")
    await page.get_by_role("link", name="2 new devices wait for your yes").click()
    mine, other = (page.locator(".waiting-device", has_text=mac) for mac in (MAC, OTHER_MAC))
    await expect(mine.get_by_role("img")).to_have_js_property("naturalWidth", 64)
    await tab.check_quality()
    await other.get_by_role("button", name="Not mine").click()
    await tab.dialog.get_by_role("button", name="Delete").click()
    await mine.get_by_role("button", name="Add").click()
    await expect(page.get_by_role("link", name="<b>garden")).to_be_visible()
    await expect(page.locator(".waiting-device")).to_have_count(0)

    async with page.expect_response("**/api/expected-devices/camera"):
        await tab.open("connect/camera")
    await cameras.register(hive.guest, OTHER_MAC, "orchard")
    await expect(page.get_by_role("status").get_by_text("orchard")).to_be_visible()
    assert await waiting_devices(hive) == []


async def test_a_double_tap_says_yes_to_one_device_only(hive, visit):
    await choose_password(hive)
    for number in range(3):
        await cameras.heartbeat(hive.guest, f"aabbccddee0{number}")
    tab = await visit(hive, **PHONE)
    await tab.log_in()
    await tab.open("devices")
    rows = tab.page.locator(".waiting-device")
    await rows.first.get_by_role("button", name="Add").click()
    await expect(rows).to_have_count(2)
    await tab.page.mouse.down(click_count=2)
    await tab.page.mouse.up(click_count=2)
    await rows.last.get_by_role("button", name="Not mine").click()
    await tab.dialog.get_by_role("button", name="Delete").click()
    await expect(tab.page.get_by_role("dialog")).to_have_count(0)
    assert len(await waiting_devices(hive)) == 1
