from playwright.async_api import expect

from tests.support import cameras
from tests.support.accounts import PASSWORD
from tests.support.station import ADMIN_KEY


async def downloaded(tab, control):
    async with tab.page.expect_download() as download:
        await control.click()
    return (await (await download.value).path()).read_bytes()


async def test_keys_users_and_jobs_are_managed(hive, visit):
    tab = await visit(hive)
    page = tab.page
    await tab.open("admin/keys")
    await page.get_by_label("Password or admin key").fill(ADMIN_KEY)
    await page.keyboard.press("Enter")
    await tab.button("New key").click()
    await tab.dialog.get_by_label("What is it for?").fill("Bed")
    await tab.button("Save").click()
    sensor = hive.client({"X-API-Key": await page.locator("dialog code").inner_text()})
    await sensor.post("/data", json={"readings": []}, expect=200)
    await tab.button("Close").click()
    await tab.button("Revoke").click()
    await tab.dialog.get_by_role("button", name="Revoke").click()
    await tab.sees("Revoked")
    await sensor.post("/data", json={"readings": []}, expect=401)

    await tab.open("admin/users")
    await tab.button("New user").click()
    await tab.dialog.get_by_label("User name").fill("pupil")
    await tab.dialog.get_by_label("Password").fill(PASSWORD)
    await tab.button("Save").click()
    await tab.button("Edit: pupil").click()
    await tab.dialog.get_by_label("Role").select_option("Reader")
    await tab.check_quality()
    await tab.button("Save").click()
    pupil = page.get_by_role("listitem").filter(has=page.get_by_label("Edit: pupil"))
    await expect(pupil).to_contain_text("Reader")

    await tab.open("admin/jobs")
    await tab.button("Edit: Backup").click()
    await tab.dialog.get_by_label("How often").select_option("Every day")
    await tab.dialog.get_by_label("Time", exact=True).fill("15:20")
    await tab.button("Save").click()
    await tab.sees("Every day at 15:20 · Not run yet · Next: in 3 hours")

    await tab.log_in(PASSWORD, "pupil")
    await page.reload()
    await tab.sees("This part is for the station’s admins")


async def test_the_station_is_backed_up_checked_and_exported(hive, visit):
    await cameras.register(hive.guest)
    tab = await visit(hive)
    page = tab.page
    await tab.log_in()
    await tab.open("admin")
    await tab.button("Back up now").click()
    assert len(await downloaded(tab, page.get_by_role("link", name="Download: "))) > 1000
    await tab.button("Check now").click()
    await tab.sees("Database · fine")
    await tab.check_quality()

    await tab.open("admin/export")
    await page.get_by_label("Semicolons").check()
    assert b";garden;" in await downloaded(tab, page.get_by_role("link", name="CSV: Devices"))

    await tab.open("admin/alerts")
    await tab.button("Add a threshold").click()
    await tab.dialog.get_by_label("Below").fill("2")
    await tab.button("Add").click()
    await tab.sees("Temperature below 2 °C")
    await tab.button("Add a recipient").click()
    await tab.dialog.get_by_label("Send alerts by").select_option("Another service")
    await tab.dialog.get_by_label("Apprise address").fill(f"json://127.0.0.1:{hive.port}/hook")
    await tab.button("Add").click()
    await expect(tab.button("Send a test")).to_be_visible()
    await tab.check_quality()


async def test_the_gallery_pages_and_its_lightbox_deletes(hive, visit):
    for number in range(26):
        await cameras.upload(hive.admin, cameras.picture(number * 9), f"photo{number}.jpg")
    tab = await visit(hive)
    page, tiles = tab.page, tab.page.locator(".gallery a")
    await tab.log_in()
    await tab.open("admin/photos")
    await expect(tiles).to_have_count(24)
    await page.get_by_role("link", name="Next").click()
    await expect(tiles).to_have_count(2)
    await tiles.first.click()
    await expect(tab.dialog).to_be_visible()
    await page.keyboard.press("ArrowRight")
    await expect(tab.dialog.locator("img[src*=photo0]")).to_be_visible()
    await tab.check_quality()
    await tab.button("Delete").click()
    await page.get_by_role("dialog", name="Delete this").get_by_text("Delete", exact=True).click()
    await expect(tiles).to_have_count(1)
    assert (await hive.guest.json("/api/images"))["total"] == 25

    await tab.open(f"hotel/{cameras.MAC}/photos")
    await tiles.first.click()
    await tab.dialog.get_by_text("Notes").click()
    await tab.dialog.get_by_role("textbox").fill("Fog on the lens")
    await tab.button("Add note").click()
    await expect(tab.dialog.get_by_role("link", name="Fog on the lens")).to_be_visible()
    await tab.open(f"hotel/{cameras.MAC}/notes")
    await tab.sees("Fog on the lens")


async def test_logs_are_followed_searched_filtered_and_exported(hive, visit):
    await hive.guest.get("/before", expect=404)
    tab = await visit(hive)
    page, lines = tab.page, tab.page.get_by_role("log").locator("p")
    await tab.log_in()
    await tab.open("admin/logs")
    await hive.guest.get("/after", expect=404)
    await expect(lines.filter(has_text="/after")).to_be_in_viewport()
    await tab.check_quality()
    await page.get_by_label("Level").select_option("Warnings and errors")
    await expect(lines).to_contain_text(["GET /before 404", "GET /after 404"])
    await expect(lines).to_have_count(2)
    await page.get_by_label("Search").fill("AFTER")
    await expect(lines).to_have_count(1)
    exported = await downloaded(tab, tab.button("Export"))
    assert exported == b"2026-07-01T12:20:00.000Z WARN GET /after 404 0ms\n"
