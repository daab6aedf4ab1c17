import re

from playwright.async_api import expect

from tests.dashboard.conftest import visit  # noqa: F401
from tests.support.accounts import PASSWORD
from tests.support.browser import PHONE_390
from tests.support.cameras import upload
from tests.support.fleet import add_device
from tests.support.upkeep import back_up


async def test_an_owner_needs_nothing_but_a_phone(start_restarting, visit, usb_drive):  # noqa: F811
    hive = await start_restarting(admin={"key": ""}, station={"time_zone": ""})
    tab = await visit(hive, **PHONE_390, locale="de-DE", timezone_id="Europe/Vienna")
    page = tab.page
    await tab.open()
    await page.get_by_label("Passwort", exact=True).fill(PASSWORD)
    await page.get_by_label("Dasselbe noch einmal").fill(PASSWORD)
    await page.keyboard.press("Enter")
    await page.get_by_label("Name", exact=True).fill("Schulgarten")
    await tab.check_quality()
    await tab.button("English").click()
    await tab.button("On to the first photo").click()
    await expect(page.locator(".drop")).to_be_visible()
    station = hive.settings.station
    assert (station.name, station.time_zone, station.language) == (
        "Schulgarten",
        "Europe/Vienna",
        "en",
    )

    await tab.open("admin/settings/backup")
    await page.get_by_label("MY STICK").check()
    await tab.button("Save").click()
    await tab.sees("no file over 4 GB")
    await tab.check_quality()
    await tab.button("Save anyway").click()
    await tab.sees("Set here")
    assert (await hive.run_job("backup")).last_success

    await tab.open("admin/settings/station")
    await tab.button("Reset: Name").click()
    await tab.button("Save").click()
    await expect(page.locator(".brand")).to_have_text("HiveHive")
    await add_device(hive)

    await tab.open("admin/storage")
    await tab.button("Restore a backup").click()
    await tab.dialog.locator("[type=file]").set_input_files(next(usb_drive.glob("*/*.tar")))
    await tab.button("Restore").click()
    await tab.sees("The backup is restored")
    assert hive.settings.station.name == "Schulgarten"
    assert await hive.store.value("SELECT count(*) FROM devices") == 0
    await tab.sees("Log in again with your present password")
    await tab.log_in(PASSWORD)
    await tab.button("Open the station").click()
    await tab.button(re.compile("^Delete: ")).click()
    await tab.button("Delete").click()
    await expect(page.get_by_text("Set aside", exact=True)).to_have_count(0)
    # A restart cuts the page's event stream off.
    tab.errors[:] = [error for error in tab.errors if "net::ERR_" not in error]


async def test_today_offers_the_download_until_the_photos_have_a_copy(hive, visit):  # noqa: F811
    await upload(hive.guest)
    tab = await visit(hive, **PHONE_390)
    await tab.log_in()
    await tab.open()
    await tab.sees("No copy of your photos exists")
    await tab.check_quality()
    async with tab.page.expect_download() as download:
        await tab.page.get_by_role("link", name="Download everything").click()
    await (await download.value).path()
    assert not (await hive.admin.json("/api/backups"))["isWholeDue"]
    await expect(tab.page.get_by_text("No copy of your photos exists")).to_have_count(0)


async def test_a_new_card_asks_before_a_backup_without_photos(hive, start_restarting, visit):  # noqa: F811
    file = hive.folder.backups / (await back_up(hive))["backups"][0]["name"]
    card = await start_restarting(admin={"key": ""})
    tab = await visit(card, **PHONE_390)
    await tab.open()
    await tab.button("Restore a backup instead").click()
    await tab.dialog.locator("[type=file]").set_input_files(file)
    await tab.sees("but no photos, recordings or firmware")
    assert card.starts == 1
    await tab.button("Restore").click()
    await tab.sees("The backup held no photos")
