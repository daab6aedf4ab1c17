import io
from datetime import timedelta

import pytest
from PIL import Image

from hivehive.devices.highfive import heartbeats
from hivehive.devices.highfive.heartbeats import CameraHeartbeat
from tests.support.cameras import MAC, heartbeat, hotel_shot, picture, upload
from tests.support.station import eventually


def black():
    file = io.BytesIO()
    Image.new("RGB", (320, 240)).save(file, "JPEG")
    return file.getvalue()


async def day_passes(hive, photo=None, days=1):
    hive.clock.advance(days=days)
    await heartbeat(hive.guest)
    if photo:
        await upload(hive.guest, photo, f"esp_capture_{hive.clock.now():%Y%m%d_%H%M%S}.jpg")


async def state(hive):
    """Whether the camera's page warns, and the alerts about it, oldest first."""
    jobs = hive.app.core.jobs
    await eventually(lambda: not jobs.get("status-checks").running)
    assert (await hive.run_job("status-checks")).last_success
    device = await hive.guest.json(f"/api/devices/{MAC}")
    recent = (await hive.admin.json("/api/admin/alerts"))["recent"]
    titles = [alert["title"] for alert in recent[::-1] if "Hotel" in alert["title"]]
    return "no_clear_photo" in device["warnings"], titles


@pytest.mark.parametrize("photo", [None, black(), picture()], ids=["none", "black", "no hotel"])
async def test_a_camera_that_reports_but_shows_nothing_is_told_once(hive, photo):
    await day_passes(hive, hotel_shot().jpeg)
    for _ in range(2):
        await day_passes(hive, photo)
    assert await state(hive) == (False, [])
    for _ in range(2):
        await day_passes(hive, photo)
        assert await state(hive) == (True, ["Hotel not seen"])
    assert (await hive.guest.json("/api/sightings"))["hotels"] == [
        {"moduleId": MAC, "lastClearAt": "2026-07-02T10:20:00Z", "overdue": True}
    ]
    await day_passes(hive, hotel_shot().jpeg)
    assert not (await hive.guest.json("/api/sightings"))["hotels"][0]["overdue"]
    assert await state(hive) == (False, ["Hotel not seen", "Hotel seen again"])


async def test_a_weekly_camera_is_judged_by_its_own_pace(hive):
    for name in ("esp_capture_20260624_142000.jpg", "esp_capture_20260701_142000.jpg"):
        await upload(hive.guest, hotel_shot().jpeg, name)
    await day_passes(hive, days=17)
    assert await state(hive) == (False, [])
    await day_passes(hive)
    assert await state(hive) == (True, ["Hotel not seen"])


async def test_a_station_that_was_off_waits_for_a_photo_but_not_for_ever(hive):
    await heartbeat(hive.guest)
    for days, titles in ((9, []), (1, ["Hotel not seen"])):
        await hive.halt()
        hive.clock.advance(days=days)
        await hive.start()
        await heartbeat(hive.guest)
        assert await state(hive) == (True, titles)


async def test_old_heartbeats_are_thinned_and_bounded_and_keep_their_gaps(hive, monkeypatch):
    await heartbeat(hive.guest)
    now = hive.clock.now().replace(minute=0)
    minutes = [m for m in range(1, 601) if not 200 < m < 300]
    beats = [CameraHeartbeat(MAC, now - timedelta(minutes=m)) for m in minutes]
    await hive.store.write(lambda tx: tx.insert_many("heartbeats", beats))
    stored = hive.app.highfive.heartbeats
    gaps, before = await stored.gaps(MAC, 10), await stored.history(MAC, 1000)
    monkeypatch.setattr(heartbeats, "KEPT_WHOLE", 61)
    assert (await hive.run_job("heartbeats")).last_success
    after = await stored.history(MAC, 1000)
    assert after[:61] == before[:61] and len(after) == 61 + 8 * 2 + 1
    assert await stored.gaps(MAC, 10) == gaps and len(gaps) == 1
    monkeypatch.setattr(heartbeats, "KEPT_AT_MOST", 65)
    await hive.run_job("heartbeats")
    assert await stored.history(MAC, 1000) == after[:65]
