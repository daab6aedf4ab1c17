"""Every photo takes one way, whatever its source, and none is in the way of another."""

import asyncio
import threading
from datetime import timedelta
from unittest.mock import Mock

import duckdb
import pytest

from hivehive.core.errors import DriveGone
from hivehive.hotels.photos import queue
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.vision.holes import Detection, Reading
from tests.support.cameras import MAC, OTHER_MAC, upload
from tests.support.hotels import accept, hand_over
from tests.support.nests import DAY_ZERO, Camera, block, shot_of
from tests.support.station import eventually

LAST_HOLE = len(block().bores) - 1


def count_calls(model):
    model.detect, model.classify = Mock(wraps=model.detect), Mock(wraps=model.classify)
    return lambda: (model.detect.call_count, model.classify.call_count)


def hold(model, method):
    """Gives the calls that have begun, and the event that lets them go on."""
    begun, released, original = [], threading.Event(), getattr(model, method)

    def held(*arguments):
        begun.append(arguments)
        assert released.wait(30)
        return original(*arguments)

    setattr(model, method, held)
    return begun, released


async def test_a_sealed_hole_far_from_the_others_is_found_at_three_photos_a_day(camera):
    await camera.send(0)
    far = {
        "false": [Detection(20, 20, 8, 0.95)],
        "misread": {LAST_HOLE + 1: Reading("sealed", 0.97)},
    }
    for day in (1, 2):
        for hour in (0, 2, 4):
            frame = await camera.send(day, hour=hour, seed=10 * day + hour, tricks=far)
    assert (frame["census"]["holes"], frame["census"]["sealed"]) == (len(block().bores) + 1, 1)


async def test_a_reanalysis_waits_for_a_drive_that_drops_out(model, start_station, tmp_path):
    hive = await start_station()
    (drive := tmp_path / "drive").mkdir()
    hive.folder.photos.symlink_to(drive)
    camera = Camera(hive, model)
    for day in range(3):
        await camera.send(day, seed=day)
    model.version, path = "knowing-2", f"{camera.url}/reanalyse"
    drive.rename(tmp_path / "away")
    await hive.admin.post(path, expect=202)
    with pytest.raises(DriveGone):
        await camera.catch_up()
    status = await hive.admin.json(path)
    assert (status["waiting"], status["skipped"], status["failed"]) == (3, 0, 0)
    (tmp_path / "away").rename(drive)

    async def is_done():
        hive.clock.advance(seconds=queue.PAUSE_S)
        return not (await hive.admin.json(path))["waiting"]

    await eventually(is_done)
    frames = (await hive.guest.json(f"{camera.url}/frames"))["frames"]
    assert [frame["modelVersion"] for frame in frames] == ["knowing-2"] * 3


async def test_a_photo_older_than_a_long_history_needs_little_memory(
    model, start_station, monkeypatch
):
    camera = Camera(await start_station(storage={"memory_limit_mb": 64}), model)
    first = await camera.send(0)
    for table, columns in (("analyses", ", n || '.jpg' AS filename"), ("detections", "")):
        await camera.hive.store.run(
            f"""INSERT INTO {table} SELECT t.* REPLACE (100 + n AS capture_id,
                    taken_at + to_days(n) AS taken_at, day + n::INT AS day{columns})
                FROM {table} t, range(1, 9000) days(n)"""
        )
    await camera.hive.store.run(
        "UPDATE detections SET log_odds = 4 WHERE capture_id >= 5100 AND nest_id = ?",
        int(first["ids"][0].removeprefix("nest-")),
    )
    old = shot_of(block(), {1: "mud"})
    model.learn(old)
    assert (await upload(camera.hive.admin, old.jpeg, "20260401_120000.jpg"))["classification"]
    assert await camera.changes(first["ids"][0]) == [("sealed", 4999, 5000, True)]
    assert await camera.changes(first["ids"][1]) == [("opened", -30, 0, True)]


@pytest.mark.parametrize(
    ("error", "reason"), [(duckdb.OutOfMemoryException("full"), "memory"), (KeyError(), "error")]
)
async def test_photos_that_fail_are_counted_and_shown_and_block_no_other(
    camera, monkeypatch, error, reason
):
    hive, record = camera.hive, queue.record

    def failing(tx, capture, *rest):
        if capture.filename.startswith("bad"):
            raise error
        return record(tx, capture, *rest)

    monkeypatch.setattr(queue, "record", failing)
    await camera.send(0)
    jpeg = shot_of(block()).jpeg
    names = [(MAC, f"bad_2026040{day}.jpg") for day in range(1, 6)] + [(OTHER_MAC, "good.jpg")]
    for mac, name in names:
        await hive.app.hotels.intake.take(
            IncomingPhoto(mac, name, hive.clock.now(), by_camera=True), 1, lambda: jpeg
        )
    await camera.catch_up()
    assert (await Camera(hive, camera.model, OTHER_MAC).season())["nests"]
    status = await hive.admin.json(f"{camera.url}/reanalyse")
    assert (status["waiting"], status["failed"]) == (0, 5)
    assert status["failures"][0] == {"moduleId": MAC, "filename": names[0][1], "reason": reason}
    assert (await hive.guest.json("/health"))["failed_photos"] == 5
    findings = (await hive.admin.json("/api/doctor"))["findings"]
    assert [f["level"] for f in findings if names[0][1] in f["message"]] == ["warning"]
    for _ in range(2):
        await hive.run_job("status-checks")
    alerts = (await hive.admin.json("/api/admin/alerts"))["recent"]
    assert [alert["title"] for alert in alerts].count("Photos not analysed") == 1

    monkeypatch.setattr(queue, "record", record)

    async def has_recovered():
        hive.clock.advance(seconds=queue.RETRY_FAILED_EVERY_S)
        return "failed_photos" not in await hive.guest.json("/health")

    await eventually(has_recovered)


async def test_a_duplicate_upload_runs_no_model(camera):
    camera.model.learn(shot := shot_of(block()))
    first = await upload(camera.hive.guest, shot.jpeg)
    calls = count_calls(camera.model)
    assert await upload(camera.hive.guest, shot.jpeg) == first
    await camera.catch_up()
    assert calls() == (0, 0)


async def test_a_photo_added_in_the_dashboard_is_analysed_once(camera):
    await camera.send(0)
    camera.model.learn(shot := shot_of(block(), {0: "mud"}, seed=1))
    calls = count_calls(camera.model)
    waiting = await hand_over(camera.hive.admin, shot.jpeg, "IMG_20260510_120000.jpg")
    added = await accept(camera.hive.admin, waiting["photo"], MAC)
    assert added["capture"]["analysed"] and calls() == (1, 1)
    assert (await camera.season())["totals"]["unconfirmed"] == 1


async def test_several_photos_of_one_hotel_are_searched_at_once(camera):
    for day in range(2):
        await camera.send(day)
    begun, released = hold(camera.model, "detect")
    try:
        await camera.hive.admin.post(f"{camera.url}/reanalyse", expect=202)
        await eventually(lambda: len(begun) == 2)
    finally:
        released.set()


async def test_a_photo_is_read_anew_if_the_owner_changes_its_hotel_meanwhile(camera):
    first = await camera.send(0)
    begun, released = hold(camera.model, "classify")
    sending = asyncio.create_task(camera.send(1, seed=1))
    try:
        await eventually(lambda: begun)
        await camera.hive.admin.delete(f"/api/images/{first['filename']}", expect=200)
    finally:
        released.set()
    second = await sending
    assert len(second["ids"]) == len(first["ids"])
    assert set(second["ids"].values()).isdisjoint(first["ids"].values())


async def test_photos_read_side_by_side_tell_what_they_do_one_by_one(camera, model):
    """With seals, an opening, a late hole, a knocked camera and a week for the wood to weather."""
    hive, piled = camera.hive, Camera(camera.hive, model, OTHER_MAC)
    for day in range(12):
        contents = {hole: "mud" for hole in range(day // 2) if hole or day < 8}
        conditions = {"seed": day, "shift": (0.06 * (day > 6), 0)}
        tricks = {"missed": [LAST_HOLE] * (day < 4)}
        await camera.send(day, contents, tricks=tricks, **conditions)
        jpeg = shot_of(block(), contents, **conditions).jpeg
        incoming = IncomingPhoto(
            OTHER_MAC, f"{DAY_ZERO + timedelta(day):%Y%m%d_%H%M%S}.jpg", hive.clock.now()
        )
        await hive.app.hotels.intake.take(incoming, len(jpeg), lambda jpeg=jpeg: jpeg)
    assert await hive.app.hotels.queue.work_off() == 0

    async def story(of):
        await of.catch_up()
        season = await of.season()
        assert len(season["layouts"]) == 1
        return {
            (n["beeType"], n["nestIndex"]): await of.changes(n["nestId"]) for n in season["nests"]
        }

    one_by_one = await story(camera)
    assert len(one_by_one) == len(block().bores) and sum(map(len, one_by_one.values())) == 6
    assert await story(piled) == one_by_one
    await hive.admin.post(f"{piled.url}/reanalyse", expect=202)
    assert await story(piled) == one_by_one
