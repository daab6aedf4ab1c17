"""Format 19 held every hotel as a device of the kind "camera"."""

import shutil

import duckdb

from tests.support.cameras import captures, picture
from tests.support.lived_in import READ_AT
from tests.support.station import REPOSITORY

PHONE, SHED, OAK = "02aaaaaaaaaa", "022f3c3e5cf3", "a1b2c3d4e5f6"
FAILURE = '{"cause":"timed_out","message":"No photo","since":"2026-06-30T08:00:00Z"}'


async def test_every_hotel_keeps_all_it_had_and_only_cameras_stay_devices(
    start_station, clock, tmp_path
):
    folder = shutil.copytree(REPOSITORY / "fixtures/format-19/data", tmp_path / "copy")
    with duckdb.connect(next(folder.glob("*.duckdb"))) as db:
        # Its camera was removed, which left it a sign of life and a refusal.
        db.execute(f"""
            INSERT INTO devices VALUES ('{PHONE}', 'camera', 'Orchard', '2026-04-01', 'Barn', 1,
                47.81, 9.64, '2026-05-01', NULL, NULL, NULL);
            INSERT INTO modules VALUES ('{PHONE}', NULL, NULL, NULL, 7);
            INSERT INTO reminders VALUES ('{PHONE}', 14);
            INSERT INTO measurements BY NAME SELECT '{PHONE}' AS device_id, -3 AS value,
                TIMESTAMP '2026-04-02' AS ts, 'temperature_c' AS metric, 'open-meteo' AS source;
            INSERT INTO refusals VALUES ('{PHONE}', NULL, 'No photo: Gone', 1, '2026-05-02'),
                ('{SHED}', NULL, 'No photo: Late', 2, '2026-06-30');
            UPDATE camera_sources SET failure = '{FAILURE}'""")
    (folder / "inbox/Orchard").mkdir(parents=True)
    clock.jump_to(READ_AT)
    hive = await start_station(station={"data_dir": str(folder)})

    hotels = {hotel["id"]: hotel for hotel in (await hive.admin.json("/api/hotels"))["hotels"]}
    kept = ("name", "siteId", "location", "remindAfterDays", "cameraIds")
    assert [hotels[PHONE][key] for key in kept] == ["Barn", 1, {"lat": 47.81, "lng": 9.64}, 14, []]
    assert (hotels[OAK]["cameraIds"], hotels[SHED]["cameraIds"]) == ([OAK], ["source:1"])
    [row] = [row for row in (await hive.admin.json("/modules"))["modules"] if row["id"] == PHONE]
    assert (row["name"], row["image_count"], row["last_seen_at"]) == ("Orchard", 7, None)
    [value] = (await hive.admin.json(f"/api/devices/{PHONE}/metrics"))["values"]
    assert value["value"] == -3

    devices = {d["id"]: d["status"] for d in (await hive.admin.json("/api/devices"))["devices"]}
    assert PHONE not in devices
    assert (devices[OAK], devices["source:1"]) == ("online", "offline")
    [refusal] = (await hive.admin.json("/api/devices/source:1/refusals"))["refusals"]
    assert refusal["count"] == 2

    (folder / "inbox/Orchard/new.jpg").write_bytes(picture(33))
    for _ in range(2):
        await hive.app.sources.inbox.look()
    sql = "SELECT module_id FROM captures WHERE filename = 'new.jpg'"
    assert await hive.store.value(sql) == PHONE


async def test_only_the_block_that_counted_still_hangs(start_station, clock, tmp_path):
    """Before the fixture's block come one that it replaced, and within its time a stray photo's."""
    folder = shutil.copytree(REPOSITORY / "fixtures/format-19/data", tmp_path / "copy")
    with duckdb.connect(next(folder.glob("*.duckdb"))) as db:
        [(block,)] = db.execute(f"SELECT id FROM layouts WHERE module_id = '{OAK}'").fetchall()
        for key, first, last in ((901, -90, -60), (902, 1, 1)):
            db.execute(f"""
                INSERT INTO layouts SELECT * REPLACE ({key} AS id,
                    first_at + to_hours({first}) AS first_at,
                    first_at + to_hours({last}) AS last_at)
                FROM layouts WHERE id = {block};
                INSERT INTO nests SELECT * REPLACE (id + 100 * {key} AS id, {key} AS layout_id,
                    nest_index + {key} AS nest_index) FROM nests WHERE layout_id = {block}""")
        sql = f"SELECT id, is_current FROM shown_nests WHERE module_id = '{OAK}' ORDER BY id"
        before = db.execute(sql).fetchall()
    clock.jump_to(READ_AT)
    hive = await start_station(station={"data_dir": str(folder)})
    assert await hive.store.rows(sql) == before
    parts = (await hive.guest.json(f"/api/modules/{OAK}/layouts"))["layouts"]
    assert [(p["id"], p["current"], p["replacedBy"]) for p in parts] == [
        (block, True, None),
        (901, False, block),
    ]


async def test_photos_that_a_class_handed_in_lose_their_names(start_station, clock, tmp_path):
    """The second start is that of a restored backup without photos, whose files are renamed."""
    folder = shutil.copytree(REPOSITORY / "fixtures/format-19/data", tmp_path / "copy")
    old = {
        "esp_capture_20260630_142000.jpg": "Mine.jpg",
        "esp_capture_20260701_142000.jpg": "Anna.jpg",
    }
    with duckdb.connect(database := next(folder.glob("*.duckdb"))) as db:
        for name, new in old.items():  # The link was made between the two.
            db.execute("UPDATE captures SET by_camera = false WHERE filename = ?", [name])
            for table in ("captures", "analyses"):
                db.execute(f"UPDATE {table} SET filename = ? WHERE filename = ?", [new, name])
            (folder / "photos" / OAK / name).rename(folder / "photos" / OAK / new)
        db.execute("UPDATE captures SET sent_name = filename; DELETE FROM telemetry")
    backup, jpeg = database.read_bytes(), (folder / "photos" / OAK / "Anna.jpg").read_bytes()
    clock.jump_to(READ_AT)
    for _ in range(2):
        database.write_bytes(backup)
        hive = await start_station(station={"data_dir": str(folder)})
        await hive.app.hotels.reconciled
        for path in ("/api/images", f"/api/modules/{OAK}/captures", f"/api/modules/{OAK}/snips"):
            assert "Anna" not in (await hive.guest.get(path, expect=200)).text
        *others, mine, annas = await captures(hive.admin, OAK)
        assert (annas["sentName"], mine["filename"], len(others)) == ("Anna.jpg", "Mine.jpg", 2)
        assert (await hive.admin.get(f"/api/images/{annas['filename']}")).body == jpeg
        await hive.stop()
