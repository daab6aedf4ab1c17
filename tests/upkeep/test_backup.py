import asyncio
import io
import json
import os
import stat
import tarfile
from datetime import timedelta

import duckdb
import pytest

from hivehive.alerts.events import BackupFailed, BackupSucceeded
from hivehive.upkeep.backup import places
from tests.support.fleet import add_device
from tests.support.station import eventually
from tests.support.upkeep import announce, back_up, command, heard, measure, names_in, pretend_free


@pytest.fixture
def drive(tmp_path):
    return tmp_path / "usb" / "hivehive"


@pytest.fixture
async def shelving(start_station, drive):
    """A station whose backups go to a folder of the test."""
    backup = {"folder": str(drive), "require_mount": False, "keep": 2}
    hive = await start_station(backup=backup, storage={"reserve_mb": 0})
    hive.folder.firmware.mkdir(exist_ok=True)
    (hive.folder.firmware / "image.bin").write_bytes(b"firmware")
    return hive


async def test_a_backup_is_started_listed_and_downloaded(shelving, drive):
    events = heard(shelving, BackupSucceeded, BackupFailed)
    assert (await shelving.admin.post("/api/backups", expect=202)).json["running"]

    async def finished():
        overview = await shelving.admin.json("/api/backups")
        return overview if not overview["running"] else None

    overview = await eventually(finished)
    [stored] = overview["backups"]
    assert overview["last"]["success"]
    assert events == [BackupSucceeded(overview["last"]["message"])]
    assert (overview["withPhotos"], overview["nextRunAt"]) == (True, "2026-07-02T03:30:00Z")
    assert stat.S_IMODE((drive / stored["name"]).stat().st_mode) == 0o600
    reply = await shelving.admin.get(f"/api/backups/{stored['name']}", expect=200)
    assert len(reply.body) == stored["bytes"]
    assert {"hivehive.duckdb", "keys/station-id", "firmware/image.bin"} < set(names_in(reply.body))
    (drive / "other.tar").write_bytes(b"not ours")
    for name in ("other.tar", "..%2F..%2Fdata0%2Fkeys%2Fstation-id"):
        await shelving.admin.get(f"/api/backups/{name}", expect=404)


async def test_without_a_folder_the_database_and_keys_are_saved_weekly(hive):
    hive.folder.firmware.mkdir(exist_ok=True)
    (hive.folder.firmware / "image.bin").write_bytes(b"firmware")
    overview = await back_up(hive)
    assert (overview["withPhotos"], overview["nextRunAt"]) == (False, "2026-07-05T03:30:00Z")
    names = names_in((hive.folder.backups / overview["backups"][0]["name"]).read_bytes())
    parts = {name.partition("/")[0] for name in names}
    assert parts == {"backup.json", "hivehive.duckdb", "keys", "SHA256SUMS"}


async def test_only_this_stations_oldest_backups_are_pruned(shelving, drive):
    first = (await back_up(shelving))["backups"][0]["name"]
    strangers = ["hivehive-hh-0000000000-20200101T000000Z.tar", "notes.txt", ".mine.partial"]
    for name in (*strangers, ".0123456789abcdef.partial"):
        (drive / name).touch()
        os.utime(drive / name, (0, 0))
    second = (await back_up(shelving))["backups"][0]["name"]
    shelving.clock.jump_to(shelving.clock.now() - timedelta(days=365))
    kept = [backup["name"] for backup in (await back_up(shelving))["backups"]]
    assert kept[0] == second and "-2025" in kept[1] and first not in kept
    assert {file.name for file in drive.iterdir()} == {*kept, *strangers}


async def test_a_small_drive_gives_up_old_backups_but_never_the_newest(
    shelving, drive, monkeypatch
):
    await back_up(shelving)
    newest, oldest = (await back_up(shelving))["backups"]
    pretend_free(monkeypatch, lambda path: 0 if path == drive else 1 << 30)
    os.truncate(drive / oldest["name"], 10)
    overview = await back_up(shelving)
    assert "short of room" in overview["last"]["message"] and len(overview["backups"]) == 2

    os.truncate(drive / oldest["name"], 500 << 20)
    overview = await back_up(shelving)
    assert overview["last"]["success"] and overview["backups"][1:] == [newest]


async def test_a_drive_that_is_not_mounted_fails_loudly(start_station, drive, monkeypatch):
    drive.parent.mkdir()
    hive = await start_station(backup={"folder": str(drive)})
    events = heard(hive, BackupSucceeded, BackupFailed)
    overview = await back_up(hive)
    assert "not on a drive of its own" in overview["problem"]
    assert not overview["last"]["success"]
    assert events == [BackupFailed(f"The backup failed. {overview['problem']}.")]

    monkeypatch.setenv("HIVEHIVE_BACKUP_FOLDER", str(drive))
    result = await command("backup", drive / "x.tar", "--data-dir", hive.folder.root)
    assert result.status == 1 and "Mount the drive" in result.err
    assert not any(drive.parent.iterdir())

    monkeypatch.setattr(places, "device_of", lambda path: path.is_relative_to(drive.parent))
    assert (await back_up(hive))["last"]["success"]


async def test_a_backup_shows_one_moment_while_writes_go_on(hive, tmp_path):
    device, written = await add_device(hive), 0

    def write_pair(tx):
        row = {"device_id": device, "ts": hive.clock.now(), "metric": "m", "source": "s"}
        tx.insert("measurements", row | {"value": written})
        tx.insert("sites", {"id": written, "name": "site"})

    await hive.store.write(write_pair)
    download = asyncio.create_task(hive.admin.get("/api/backup", expect=200))
    while not download.done():
        written += 1
        await hive.store.write(write_pair)
    with tarfile.open(fileobj=io.BytesIO(download.result().body)) as tar:
        assert json.load(tar.extractfile("backup.json"))["withPhotos"]
        (tmp_path / "copy.duckdb").write_bytes(tar.extractfile("hivehive.duckdb").read())
    with duckdb.connect(tmp_path / "copy.duckdb") as copy:
        [(count,)] = copy.sql("SELECT count(*) FROM sites").fetchall()
        values = copy.sql("SELECT value FROM measurements ORDER BY 1").fetchall()
    assert count >= 1 and values == [(number,) for number in range(count)]
    await eventually(lambda: not list(hive.folder.scratch.glob(".*")))


async def test_the_command_works_with_and_without_the_server(hive, tmp_path, monkeypatch):
    await measure(hive, await add_device(hive), hive.clock.now(), 21.5)
    data, file = ("--data-dir", hive.folder.root), tmp_path / "it's here.tar"
    assert "Another command" in (await command("backup", file, *data)).err
    announce(hive, monkeypatch)
    assert (await command("backup", file, *data)).status == 0
    assert "--force" in (await command("backup", file, *data)).err
    monkeypatch.setenv("HIVEHIVE_ADMIN_KEY", "another-key-than-the-server-has")
    assert "another admin key" in (await command("backup", file, "--force", *data)).err
    assert "is intact" in (await command("restore", "--check", file)).out

    await hive.halt()
    (tmp_path / "folder").mkdir()
    assert (await command("backup", tmp_path / "folder", *data)).status == 0
    [made] = (tmp_path / "folder").iterdir()
    assert "is intact" in (await command("restore", "--check", made)).out


async def test_the_command_refuses_what_would_do_harm(hive, tmp_path, monkeypatch):
    data = ("--data-dir", hive.folder.root)
    pretend_free(monkeypatch, lambda path: 100 << 20)
    for arguments, reason in [
        ((tmp_path / "a.tar", "--data-dir", tmp_path / "typo"), "No station has run"),
        ((tmp_path / "no" / "a.tar", *data), "There is no folder"),
        ((hive.folder.database, "--force", *data), "within the station's own data"),
        ((tmp_path / "a.tar", *data), "short of room"),
    ]:
        result = await command("backup", *arguments)
        assert result.status == 1 and reason in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["data0"]
