"""A photo's date outlasts the database, and days follow from dates."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

from hivehive.core.clock import time_zone
from hivehive.hotels.events import NestChanged
from tests.support.cameras import MAC, captures, picture, upload
from tests.support.nests import Camera, date_of

SEALED = {0: "mud"}
TODAY = 61


async def dates(hive):
    return {c["filename"]: (c["takenAt"][:10], c["datedBy"]) for c in await captures(hive.guest)}


async def send_ahead(hive, days):
    at = hive.clock.now() + timedelta(days)
    name = f"IMG_{at:%Y%m%d_%H%M%S}.jpg"
    await upload(hive.guest, picture(), name)
    return name


async def restart(hive, database=None):
    await hive.halt()
    if database:
        shutil.copy(database, hive.folder.database)
    await hive.start()
    await hive.app.hotels.reconciled


async def test_dates_outlast_a_database_that_is_put_back(hive, tmp_path):
    await upload(hive.admin, picture(1), "known.jpg", takenAt="2026-06-01")
    await hive.halt()
    saved = shutil.copy(hive.folder.database, tmp_path / "saved.duckdb")
    await hive.start()
    await upload(hive.admin, picture(2), "old.jpg", takenAt="2026-06-02")
    # As it was stored by format 9.
    (hive.folder.photos / MAC / "old.jpg.xmp").unlink()
    await restart(hive)
    await upload(hive.admin, picture(3), "new.jpg", takenAt="2026-06-03")
    await upload(hive.guest, picture(4))
    await hive.admin.patch("/api/images/known.jpg", json={"takenAt": "2026-06-04"}, expect=200)
    before = await dates(hive)
    await restart(hive, saved)
    assert await dates(hive) == before
    assert len(list(hive.folder.photos.rglob("*.xmp"))) == 3
    await hive.admin.delete("/api/images/new.jpg", expect=200)
    assert not list(hive.folder.photos.rglob("new.*"))


async def test_a_date_ahead_is_believed_only_while_the_clock_seems_behind(hive):
    first, second = await send_ahead(hive, 300), await send_ahead(hive, 301)
    assert set((await dates(hive)).values()) == {("2026-07-01", "arrival")}
    third = await send_ahead(hive, 302)
    found = await dates(hive)
    assert [found[name] for name in (first, second, third)] == [
        (f"2027-04-{day}", "name") for day in (27, 28, 29)
    ]
    await send_ahead(hive, 0)
    assert {day for day, _ in (await dates(hive)).values()} == {"2026-07-01"}
    reply = await hive.admin.patch(
        f"/api/images/{first}", json={"takenAt": "2026-08-01"}, expect=400
    )
    assert "2026-07-01 by the station's clock" in reply.text


async def test_a_date_ahead_is_believed_once_the_clock_is_set(hive):
    true, wrong = await send_ahead(hive, 30), await send_ahead(hive, 200)
    hive.clock.jump_to(hive.clock.now() + timedelta(31))
    await send_ahead(hive, 0)
    found = await dates(hive)
    assert (found[true], found[wrong]) == (("2026-07-31", "name"), ("2026-07-01", "arrival"))


async def test_what_deleted_photos_announced_silences_no_real_sealing(camera, clock):
    told, now = [], clock.now()
    camera.hive.app.core.events.on(NestChanged, told.append)
    await camera.send(TODAY - 3)
    clock.jump_to(now + timedelta(101))
    wrong = [await camera.send(TODAY + day, SEALED) for day in (100, 101)]
    clock.jump_to(now)
    for frame in wrong:
        await camera.hive.admin.delete(f"/api/images/{frame['filename']}", expect=200)
    for day in (TODAY - 1, TODAY):
        await camera.send(day, SEALED)
    assert [str(event.date) for event in told] == [date_of(TODAY + 100), date_of(TODAY - 1)]


async def test_photos_around_one_midnight_confirm_nothing(camera):
    nest_id = (await camera.send(0))["ids"][0]
    for hour in (11.999, 12.001):
        await camera.send(1, SEALED, hour=hour)
    assert await camera.changes(nest_id) == [("sealed", 0, 1, False)]
    await camera.send(2, SEALED)
    assert await camera.changes(nest_id) == [("sealed", 0, 1, True)]


async def test_a_new_time_zone_moves_readings_and_corrections_alike(camera, start_station):
    await camera.send(0)
    nest_id = (await camera.send(2, hour=6))["ids"][0]
    await camera.hive.admin.post(f"/api/nests/{nest_id}/corrections", json={"state": "sealed"})
    await camera.hive.halt()
    station = {"data_dir": str(camera.hive.folder.root), "time_zone": "Asia/Tokyo"}
    moved = Camera(await start_station(station=station), camera.model)
    timeline = await moved.timeline(nest_id)
    parts = ("days", "corrections", "changes")
    assert [timeline[part][-1]["date"] for part in parts] == [date_of(3)] * 3


@pytest.mark.parametrize(
    ("told", "hours"),
    [
        ("Asia/Tokyo", 9),
        (":Europe/Berlin", 2),
        ("CET-1CEST,M3.5.0,M10.5.0/3", 2),
        ("", 0),
        ("?", 0),
    ],
)
def test_the_systems_zone_follows_tz(monkeypatch, told, hours):
    monkeypatch.setenv("TZ", told)
    summer = datetime(2026, 7, 1, tzinfo=UTC)
    assert summer.astimezone(time_zone("")).utcoffset() == timedelta(hours=hours)
