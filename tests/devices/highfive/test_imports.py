import gzip
import json
import os
import tarfile
from contextlib import nullcontext

import duckdb
import pytest

from hivehive.core.errors import Invalid
from hivehive.devices.highfive.importer import import_highfive
from hivehive.hotels.photos.folder_import import FolderImport, scan_folder
from tests.support.cameras import MAC, NAME, captures, hotel_shot, picture, register, upload
from tests.support.station import sample
from tests.support.upkeep import client_of

DECIMAL_ID, HEX_ID = "273227831496128", "f87fcfd6cdc0"
# An early installation: columns and tables are missing, and much is repeated or left behind.
OLD_DATABASE = f"""
    CREATE TABLE module_configs (id VARCHAR, name VARCHAR, lat DECIMAL(9,6), lng DECIMAL(9,6),
        first_online DATE, battery_level INT);
    INSERT INTO module_configs VALUES
        ('{DECIMAL_ID}', 'old', 47.812345, 9.643217, '2025-04-15', 37),
        ('{MAC}', 'new', 0, 0, '2026-01-01', 0), ('000000000001', 'demo', 1, 1, '2023-01-01', 9);
    CREATE TABLE image_uploads (module_id VARCHAR, filename VARCHAR, uploaded_at TIMESTAMP);
    INSERT INTO image_uploads VALUES
        ('{DECIMAL_ID}', '{NAME}', '2026-05-21 10:00:30'),
        ('{DECIMAL_ID}', '{NAME}', '2026-05-21 10:00:40'),
        ('{MAC}', '{NAME}', '2026-05-21 10:00:35'),
        ('{MAC}', 'gone.jpg', '2026-05-01'), ('{MAC}', '../app.duckdb', '2026-05-01'),
        ('{MAC}', 'text.jpg', '2026-05-01'), ('bbbbbbbbbbbb', 'unsynced.jpg', '2026-05-02');
    CREATE TABLE module_heartbeats (module_id VARCHAR, received_at TIMESTAMP, battery INT,
        rssi INT);
    INSERT INTO module_heartbeats VALUES ('{HEX_ID}', '2026-07-01 10:00', 55, -60),
        ('{DECIMAL_ID}', '2026-07-01 11:00', NULL, -61), ('cccccccccccc', '2026-07-01', 1, -1);
    CREATE TABLE measurements (module_mac VARCHAR, ts TIMESTAMP, metric VARCHAR, value DOUBLE,
        source VARCHAR);
    INSERT INTO measurements VALUES ('{HEX_ID}', '2026-07-01', 'temperature_c', 12, 'open-meteo'),
        ('{HEX_ID}', '2026-07-01', 'temperature_c', 12, 'open-meteo'),
        ('{HEX_ID}', '2026-07-01', 'temperature_c', 13, 'open-meteo-backfill'),
        ('{HEX_ID}', '2026-07-01 01:00', 'temperature_c', 'nan', 'open-meteo'),
        ('{HEX_ID}', '2026-07-01 10:00', 'battery_pct', 55, 'esp-heartbeat-backfill');
    CREATE TABLE daily_progress AS FROM range(7);
"""


@pytest.fixture
def old(tmp_path):
    images = tmp_path / "old" / "images"
    images.mkdir(parents=True)
    with duckdb.connect(images.parent / "app.duckdb") as database:
        database.execute(OLD_DATABASE)
    for name in ("unsynced.jpg", "orphan.jpg"):
        (images / name).write_bytes(picture())
    (images / "text.jpg").write_text("no photo")
    (images / NAME).write_bytes(hotel_shot().jpeg)
    flat = {"_mac": DECIMAL_ID, "_received_at": "x", "_image": NAME, "log": "at 47.812345"}
    (images / f"{NAME}.log.json").write_text(json.dumps(flat))
    return images.parent


async def bring_over(hive, path, keep_battery=False):
    app, no_bars = hive.app, lambda _: nullcontext(lambda *_: None)
    report = await import_highfive(
        path, client_of(hive), hive.folder.scratch, no_bars, keep_battery=keep_battery
    )
    await app.hotels.queue.work_off()
    return report


async def samples_of(hive, metric):
    series = await hive.guest.json(f"/api/modules/{HEX_ID}/measurements?metric={metric}")
    return sum(bucket["sampleCount"] for bucket in series["buckets"])


def contents(folder):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in folder.rglob("*")}


async def test_an_old_installation_comes_over_once_and_stays_as_it_was(hive, old):
    before = contents(old)
    first, second = await bring_over(hive, old), await bring_over(hive, old)
    assert contents(old) == before
    assert first.lines()[0] == (
        "Imported 3 modules, 2 photos, 1 telemetry entries, 2 heartbeats, 1 measurements."
    )
    assert not any(second.imported.values())
    for words in ("7 progress rows", "2 uploads whose file", "text.jpg", f"is now {HEX_ID}"):
        assert words in "\n".join(first.lines())

    modules = await hive.guest.json("/api/modules")
    assert [(m["id"], m["imageCount"]) for m in modules] == [(HEX_ID, 1), (MAC, 0), ("b" * 12, 1)]
    module = await hive.guest.json(f"/api/modules/{HEX_ID}")
    assert (module["name"], module["location"]) == ("old", {"lat": 47.81, "lng": 9.64})
    assert (module["firstOnline"][:10], module["batteryLevel"]) == ("2025-04-15", None)
    assert (module["latestHeartbeat"]["rssi"], module["status"]) == (-61, "online")
    assert {nest["module_id"] for nest in module["nests"]} == {HEX_ID}
    [entry] = await hive.admin.json(f"/api/modules/{HEX_ID}/logs")
    assert (entry["payload"], entry["received_at"]) == ({"log": "at 47.81"}, "2026-05-21T10:00:40")
    assert (await captures(hive.guest, "b" * 12))[0]["takenAt"] == "2026-05-02T00:00:00Z"
    assert [await samples_of(hive, m) for m in ("temperature_c", "battery_pct")] == [1, 0]


async def test_it_fills_in_a_camera_that_reports_here_already(hive, old):
    await upload(hive.guest, mac=HEX_ID, filename="today.jpg")
    await register(hive.guest, name="renamed", latitude=1, longitude=2)
    await bring_over(hive, old, keep_battery=True)
    moved, known, _ = await hive.guest.json("/api/modules")
    assert (moved["name"], moved["imageCount"], moved["batteryLevel"]) == ("old", 2, 37)
    assert (known["name"], known["location"]) == ("renamed", {"lat": 1, "lng": 2})
    assert await samples_of(hive, "battery_pct") == 1


@pytest.mark.parametrize(("form", "photos"), [("archive", 2), ("backup", 2), ("no database", 1)])
async def test_other_forms_of_an_installation(hive, old, tmp_path, form, photos):
    source, database = old, old / "app.duckdb"
    if form == "archive":
        with tarfile.open(source := tmp_path / "old.tar.gz", "w:gz", compresslevel=1) as archive:
            archive.add(old, "data")
    if form == "backup":
        (old / "backups").mkdir()
        packed = gzip.compress(database.read_bytes(), 1)
        (old / "backups" / "highfive_backup_20260601.duckdb.gz").write_bytes(packed)
    database.unlink()
    assert (await bring_over(hive, source)).imported["photos"] == photos


async def test_without_a_row_a_photo_is_dated_by_its_sidecar_or_its_file(hive, tmp_path):
    images = tmp_path / "images"
    images.mkdir()
    sidecars = {
        "new.jpg": {"mac": MAC, "received_at": "2026-05-01T12:00:00", "payload": {}},
        "old.jpg": {"_mac": MAC, "_received_at": "2026-05-02T14:00:00+02:00"},
        "silent.jpg": {"_mac": MAC},
    }
    for name, sidecar in sidecars.items():
        (images / name).write_bytes(picture())
        (images / f"{name}.log.json").write_text(json.dumps(sidecar))
    os.utime(images / "silent.jpg", (1_777_809_600, 1_777_809_600))
    with tarfile.open(tmp_path / "old.tar", "w") as archive:
        archive.add(images, "images")
    await bring_over(hive, tmp_path / "old.tar")
    times = [capture["takenAt"] for capture in await captures(hive.guest)]
    assert times == [f"2026-05-0{day}T12:00:00Z" for day in (1, 2, 3)]


async def test_what_is_no_installation_is_named(hive, old):
    (old / "app.duckdb").write_bytes(b"nonsense" * 2000)
    for path, words in (
        (old, "cannot be read"),
        (old / "images", "no HighFive data folder"),
        (old / "images" / NAME, "neither"),
    ):
        with pytest.raises(Invalid, match=words):
            await bring_over(hive, path)


async def test_the_real_installation_from_the_command_line(hive, command):
    result = await command("import", "highfive", sample("highfive-install.tar.gz"))
    assert result.status == 0, result.err
    assert "2 modules, 4 photos, 4 telemetry entries, 6 heartbeats, 24 measure" in result.out
    assert (await hive.guest.json(f"/api/modules/{MAC}"))["displayName"] == "Klostergarten"
    assert {capture["analysed"] for capture in await captures(hive.guest)} == {True}


async def test_a_folder_of_photos_from_the_command_line(hive, command, tmp_path):
    folder = tmp_path / "card" / "DCIM"
    folder.mkdir(parents=True)
    (folder / "IMG_20260503_090000.JPG").write_bytes(hotel_shot().jpeg)
    (folder / "undated.png").write_bytes(picture(format="PNG"))
    os.utime(folder / "undated.png", (1_777_000_000, 1_777_000_000))
    (folder / "unset clock.jfif").write_bytes(picture())
    os.utime(folder / "unset clock.jfif", (0, 0))
    for name in ("._twin.jpg", "broken.jpg", "scan.tif", "notes.txt"):
        (folder / name).write_text("no photo")

    load = ("import", "photos", folder.parent, "--module", "Süd")
    first, second = await command(*load, "--skip-undated"), await command(*load)
    assert (first.status, second.status) == (0, 0)
    assert "Imported 1 of 5" in first.out and "broken.jpg" in first.err and "scan.tif" in first.err
    assert "1 was there already" in second.out
    assert "file's date was used" in second.err and "today's date was used" in second.err
    [module] = await hive.guest.json("/api/modules")
    assert module["firstOnline"].startswith("2026-04-24")
    assert [(c["datedBy"], c["analysed"]) for c in await captures(hive.guest, module["id"])] == [
        ("file", True),
        ("name", True),
        ("arrival", True),
    ]
    assert "Passed over 1 (hidden, a thumbnail or in a bin): DCIM/._twin.jpg" in first.err
    assert "DCIM/notes.txt" in first.err and "4 were left out, and 2 other files" in first.out


async def test_a_folder_as_people_bring_it(start_station):
    hive = await start_station(station={"time_zone": "Europe/Berlin"})
    hive.clock.advance(days=200)  # Past the editing time in one photo's EXIF.
    contents = scan_folder(sample("photo-folder"))
    assert "(hidden, a thumbnail or in a bin): @eaDir/" in "".join(contents.remarks())
    job = FolderImport(client_of(hive), hive.app.core.zone, MAC, "Garden", skip_undated=True)
    await job.load(contents.photos, lambda *_: None)
    assert [capture["takenAt"][5:-1] for capture in await captures(hive.guest)] == [
        *("06-01T08:00:00", "06-02T08:00:00", "06-04T08:00:00", "06-08T10:00:00"),
        *("06-14T16:04:33", "06-15T20:04:33", "06-21T10:00:00", "06-22T08:15:00"),
    ]
