"""What the owner sees when a camera shows nothing, photos are lost, or a drive is gone."""

import re

from playwright.async_api import expect

from tests.support.cameras import MAC, NAME, heartbeat, hotel_shot, upload
from tests.support.hotels import add_hotel, add_photo
from tests.support.station import eventually


async def test_today_calls_no_week_quiet_that_it_could_not_see(hive, visit):
    await upload(hive.guest, hotel_shot(2).jpeg, "esp_capture_20260701_120000.jpg")
    tab = await visit(hive)
    await tab.open()
    await tab.sees(re.compile("found sealed|known to be sealed|Every room is free"))
    hive.clock.advance(days=3)
    await heartbeat(hive.guest)
    tab = await visit(hive)
    await tab.open()
    await tab.sees("No clear photo since 1 Jul")
    await tab.sees("No clear photo for longer than usual")
    await tab.open(f"devices/{MAC}")
    await tab.sees("Check the lens")


async def test_one_hotels_photo_makes_no_quiet_week_for_another(hive, visit):
    for seed, day in ((2, "2026-05-01"), (3, "2026-07-01")):
        hotel = await add_hotel(hive.admin, f"Hotel {seed}")
        await add_photo(hive.admin, hotel, hotel_shot(seed).jpeg, f"{day}.jpg")
    tab = await visit(hive)
    await tab.open()
    await tab.sees("one hotel has had no clear photo lately")


async def test_a_loss_is_accepted_and_a_missing_drive_is_shown(start_station, visit, tmp_path):
    hive = await start_station(backup={"folder": str(tmp_path / "usb"), "require_mount": False})
    await upload(hive.guest)
    (hive.folder.photos / MAC / NAME).unlink()
    await hive.run_job("backup")
    tab = await visit(hive)
    await tab.log_in()
    await tab.open("admin/storage")
    await tab.sees("One photo is missing")
    await tab.check_quality()
    await tab.button("Accept the loss").click()
    await tab.dialog.get_by_role("button", name="Accept the loss").click()
    await eventually(lambda: hive.app.core.jobs.get("backup").state.last_success)
    await expect(tab.page.get_by_text("One photo is missing")).to_have_count(0)

    hive.folder.photos.rename(tmp_path / "away")
    hive.folder.photos.symlink_to(tmp_path / "absent")
    await tab.open()
    await tab.sees("A drive is missing or failing")
