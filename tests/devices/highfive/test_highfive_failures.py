"""Ways in which HighFive failed, so that we do not. Its lost backups are tested with ours."""

import asyncio
import time
from datetime import datetime

from hivehive.settings import Settings
from tests.support.cameras import (
    MAC,
    NAME,
    OTHER_MAC,
    heartbeat,
    photo_files,
    picture,
    register,
    upload,
)


def break_the_write(monkeypatch):
    """Every write that adds or deletes a photo or a module ends by publishing an event."""

    def fail(*_):
        raise RuntimeError("a secret detail")

    monkeypatch.setattr("hivehive.core.db.Tx.publish", fail)


async def module(hive):
    return await hive.admin.json(f"/api/modules/{MAC}")


async def test_a_module_with_nests_can_be_renamed_and_deleted(hive):
    await register(hive.guest)
    progress = {"module_id": MAC, "classification": {"resin_bee": {"1": 1}}}
    await hive.admin.post("/add_progress_for_module", json=progress, expect=200)
    await hive.admin.patch(f"/api/modules/{MAC}/name", json={"display_name": "A"}, expect=200)
    assert len((await module(hive))["nests"]) == 1
    await hive.admin.delete(f"/api/modules/{MAC}", expect=200)
    assert await hive.guest.json("/nests") == {"nests": []}


async def test_a_failed_write_leaves_no_part_and_answers_in_json(hive, monkeypatch):
    break_the_write(monkeypatch)
    assert await upload(hive.guest, logs="{}", expect=500) == {"error": "Internal server error"}
    for table in ("devices", "hotels", "highfive_cameras", "captures", "telemetry"):
        assert await hive.store.value(f"SELECT count(*) FROM {table}") == 0
    assert photo_files(hive) == []


async def test_daily_buckets_are_not_all_zero(hive):
    await upload(hive.guest)
    await heartbeat(hive.guest, battery=40)
    activity = await hive.guest.json(f"/api/modules/{MAC}/activity?interval=daily")
    assert activity["buckets"][-1] == {"timestamp": "2026-07-01T00:00:00", "count": 1}
    path = f"/api/modules/{MAC}/measurements?interval=daily&metric=battery_pct"
    assert (await hive.guest.json(path))["buckets"][-1]["value"] == 40


async def test_an_old_heartbeats_value_does_not_stick(hive):
    await heartbeat(hive.guest, last_hb_fail_count=4, rssi=-50)
    await heartbeat(hive.guest, rssi=-60)
    for _ in ("from memory", "from the database"):
        latest = (await module(hive))["latestHeartbeat"]
        assert (latest["lastHbFailCount"], latest["rssi"]) == (None, -60)
        await hive.restart()


async def test_a_fresh_upload_is_in_the_window_in_any_time_zone(start_station, monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "Pacific/Auckland")
            time.tzset()
            hive = await start_station(station={"time_zone": "Pacific/Auckland"})
            await upload(hive.guest)
            activity = await hive.guest.json(f"/api/modules/{MAC}/activity")
    finally:
        time.tzset()
    assert activity["buckets"][-1] == {"timestamp": "2026-07-01T12:00:00", "count": 1}


async def test_no_text_is_stored_oversize(hive):
    await register(hive.guest, name="n" * 200, expect=400)
    long = "x" * 300
    await heartbeat(hive.guest, fw_version=long, reset_reason=long, last_stage_before_reboot=long)
    texts = [v for v in (await module(hive))["latestHeartbeat"].values() if "x" in str(v)]
    assert [len(text) for text in texts] == [40, 16, 64]
    assert len((await upload(hive.guest, filename=long))["filename"]) <= 120


async def test_a_long_list_is_paged_with_ties_broken_by_id(hive):
    await hive.app.hotels.reconciled
    await hive.store.run(
        """INSERT INTO captures BY NAME SELECT n AS id, ? AS module_id, n || '.jpg' AS filename,
               ? AS received_at, received_at AS taken_at, 'arrival' AS dated_by, true AS by_camera,
               'stored' AS file, 0 AS size_bytes, false AS damaged, false AS unread
           FROM range(15000) r(n)""",
        MAC,
        datetime.fromisoformat("2026-06-01T00:00:00Z"),
    )
    for query, first, count in (
        ("", 14999, 15000),
        ("limit=5&offset=5", 14994, 5),
        ("limit=0&offset=-1", 14999, 1),
        ("limit=9999", 14999, 500),
        ("limit=many", 14999, 500),
    ):
        page = await hive.guest.json(f"/api/images?{query}")
        listed = [image["filename"] for image in page["images"]]
        assert (listed, page["total"]) == ([f"{first - n}.jpg" for n in range(count)], 15000)


async def test_photos_of_one_name_never_overwrite_each_other(hive):
    sent = [(picture(30 * n), (MAC, OTHER_MAC)[n % 2]) for n in range(6)]
    replies = await asyncio.gather(*(upload(hive.guest, image, mac=mac) for image, mac in sent))
    for reply, (image, _) in zip(replies, sent, strict=True):
        assert (await hive.guest.get(f"/images/{reply['filename']}")).body == image


async def test_paths_stay_inside_and_only_jpeg_is_served(hive):
    await upload(hive.guest, b"<script>alert(1)</script>", "page.html", expect=400)
    await upload(hive.guest, filename="../../page.html", logs="{}")
    assert photo_files(hive) == [f"{MAC}/page.html.jpg"]
    served = await hive.guest.get("/api/images/page.html.jpg")
    assert served.headers["Content-Type"] == "image/jpeg"
    await hive.guest.get("/api/images/page.html.jpg.log.json", expect=404)
    await hive.store.run("UPDATE captures SET filename = '../../hivehive.duckdb'")
    escape = "/api/images/..%2F..%2Fhivehive.duckdb"
    await hive.guest.get(escape, expect=404)
    await hive.admin.delete(escape, expect=200)
    assert hive.folder.database.exists()


async def test_a_rename_is_no_sign_of_life_and_an_upload_no_first_day(hive, clock):
    await register(hive.guest)
    clock.advance(days=3)
    await hive.admin.patch(f"/api/modules/{MAC}/name", json={"display_name": "A"}, expect=200)
    assert (await module(hive))["status"] == "offline"
    await upload(hive.guest)
    await register(hive.guest)
    assert (await module(hive))["firstOnline"].startswith("2026-07-01")


async def test_registering_again_fills_only_what_is_unset(hive):
    await register(hive.guest, latitude="0.00", longitude="0.00")
    await register(hive.guest, latitude=47.81, longitude=9.64, email="owner@example.org")
    await register(hive.guest, latitude="0.00", longitude="0.00")
    await register(hive.guest, latitude=1, longitude=2, email="other@example.org")
    stored = await module(hive)
    assert (stored["location"]["lat"], stored["email"]) == (47.81, "owner@example.org")


async def test_an_exact_position_reaches_no_file(hive):
    place = {"latitude": 47.812345, "longitude": 9.643217}
    await register(hive.guest, **place)
    await heartbeat(hive.guest, OTHER_MAC, accuracy=9, **place)
    await upload(hive.guest, logs='{"at": [47.812345], "log": "fix 47.812345,9.643217"}')
    await upload(hive.guest, filename="b.jpg", logs="cut off at 47.812345")
    payloads = [entry["payload"] for entry in await hive.admin.json(f"/modules/{MAC}/logs")]
    assert payloads[0]["raw"] == "cut off at 47.81"
    assert payloads[1] == {"at": [47.81], "log": "fix 47.81,9.64"}
    assert set(await hive.store.rows("SELECT latitude, longitude FROM hotels")) == {(47.81, 9.64)}
    await hive.halt()
    for file in filter(lambda path: path.is_file(), hive.folder.root.rglob("*")):
        assert b"812345" not in file.read_bytes()


async def test_no_holes_found_means_none_reported(hive):
    assert (await upload(hive.guest, picture(size=(640, 480))))["classification"] == {}
    assert await hive.guest.json(f"/api/modules/{MAC}/snips") == {"snips": []}
    assert (await module(hive))["nests"] == []


async def test_a_file_stays_when_its_row_could_not_be_deleted(hive, monkeypatch):
    await upload(hive.guest)
    break_the_write(monkeypatch)
    await hive.admin.delete(f"/api/images/{NAME}", expect=500)
    await hive.admin.delete(f"/api/modules/{MAC}", expect=500)
    assert (await hive.guest.get(f"/api/images/{NAME}")).body == picture()


def test_cameras_are_heard_on_the_lan_by_default():
    assert Settings().server.host == "0.0.0.0"
