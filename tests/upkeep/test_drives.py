"""Drives that drop out. A folder that is renamed stands in for one that is unplugged."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from hivehive.core import drives
from hivehive.core.errors import HiveError
from hivehive.upkeep.backup import save
from tests.support.cameras import MAC, NAME, captures, picture, upload
from tests.support.station import REPOSITORY, eventually
from tests.support.upkeep import back_up, command, names_in, pretend_free

PHOTO = f"photos/{MAC}/{NAME}"
FILLED = REPOSITORY / "fixtures/format-9/data"


@pytest.fixture
async def linked(start_station, tmp_path):
    """A station with one photo on `hive.drive`, and one whole backup."""
    backup = {"folder": str(tmp_path / "shelf"), "require_mount": False, "keep": 1}
    hive = await start_station(backup=backup, storage={"reserve_mb": 0})
    await hive.app.hotels.reconciled
    hive.drive = tmp_path / "usb"
    hive.drive.mkdir()
    hive.folder.photos.symlink_to(hive.drive)
    await upload(hive.guest)
    hive.good = (await back_up(hive))["backups"]
    return hive


async def alerts(hive):
    return [alert["title"] for alert in (await hive.admin.json("/api/admin/alerts"))["recent"]]


async def alert_comes(hive, title):
    async def has_come():
        hive.clock.advance(seconds=61)
        return title in await alerts(hive)

    await eventually(has_come)


def newest_holds(overview):
    return names_in(Path(overview["folder"], overview["backups"][0]["name"]).read_bytes())


@pytest.mark.parametrize("loss", ["dangling link", "empty mount point", "cut short"])
async def test_a_backup_without_the_photos_fails_alerts_and_prunes_nothing(linked, loss):
    if loss == "cut short":
        os.truncate(linked.folder.root / PHOTO, 10)
    else:
        shutil.rmtree(linked.drive)
    if loss == "empty mount point":
        linked.drive.mkdir()
        await linked.restart()
        await linked.app.hotels.reconciled
    overview = await back_up(linked)
    assert not overview["last"]["success"] and "missing" in overview["last"]["message"]
    assert overview["backups"] == linked.good and PHOTO in newest_holds(overview)
    assert "Backup failed" in await alerts(linked)
    assert (await linked.admin.get("/api/backup")).status in (409, 503)


async def test_an_accepted_loss_lets_backups_resume_until_the_photo_is_lost_anew(linked):
    file = linked.folder.root / PHOTO
    content = file.read_bytes()
    file.unlink()
    assert await linked.admin.json("/api/lost-photos") == {"count": 1, "otherFiles": 0}
    await linked.guest.post("/api/lost-photos/accept", expect=401)
    assert (await linked.admin.post("/api/lost-photos/accept")).json == {
        "count": 1,
        "otherFiles": 0,
    }
    overview = await back_up(linked)
    assert overview["last"]["success"] and PHOTO not in newest_holds(overview)
    assert len(await captures(linked.admin)) == 1
    file.write_bytes(content)
    assert PHOTO in newest_holds(await back_up(linked))
    file.unlink()
    assert not (await back_up(linked))["last"]["success"]


@pytest.mark.parametrize(
    ("pattern", "kept_bytes"),
    [("recordings/*/chunk*", 10), ("recordings/*/manifest.json", 0), ("firmware/*.bin", 0)],
)
async def test_a_file_of_a_recording_or_the_firmware_is_missed_too(linked, pattern, kept_bytes):
    for part in ("recordings", "firmware"):
        shutil.copytree(FILLED / part, linked.folder.root / part, dirs_exist_ok=True)
    good = (await back_up(linked))["backups"]
    file = min(linked.folder.root.glob(pattern))
    content = file.read_bytes()
    file.write_bytes(content[:kept_bytes]) if kept_bytes else file.unlink()
    overview = await back_up(linked)
    assert str(file) in overview["last"]["message"] and overview["backups"] == good
    assert await linked.admin.json("/api/lost-photos") == {"count": 0, "otherFiles": 1}
    await linked.admin.post("/api/lost-photos/accept", expect=200)
    assert (await back_up(linked))["last"]["success"]
    file.write_bytes(content)
    assert (await back_up(linked))["last"]["success"]
    file.unlink()
    assert not (await back_up(linked))["last"]["success"]


async def test_a_recording_that_is_wholly_gone_is_missed_unless_the_station_deleted_it(linked):
    recordings = linked.folder.recordings
    shutil.copytree(FILLED / "recordings", recordings, dirs_exist_ok=True)
    await linked.restart()
    recording = min(recordings.iterdir())
    shutil.rmtree(recording)
    last = (await back_up(linked))["last"]
    assert not last["success"] and str(recording) in last["message"]
    assert await linked.admin.json("/api/lost-photos") == {"count": 0, "otherFiles": 1}
    await linked.admin.delete(f"/record/{recording.name}", expect=204)
    assert (await back_up(linked))["last"]["success"]


async def test_the_command_names_the_loss_and_can_accept_it(linked, tmp_path):
    (linked.folder.root / PHOTO).unlink()
    await linked.halt()
    arguments = ("backup", tmp_path / "out.tar", "--data-dir", linked.folder.root)
    assert "1 photo is missing" in (await command(*arguments)).err
    assert not (tmp_path / "out.tar").exists()
    assert (await command(*arguments, "--accept-lost")).status == 0


@pytest.mark.parametrize("comes_back", [True, False])
async def test_a_drive_that_goes_during_a_backup_is_noticed(linked, monkeypatch, comes_back):
    files_in, away = save.files_in, linked.drive.with_name("away")

    def walk(*places):
        if is_photos := places == (linked.folder.photos,):
            linked.drive.rename(away)
        yield from files_in(*places)
        if is_photos and comes_back:
            away.rename(linked.drive)

    monkeypatch.setattr(save, "files_in", walk)
    overview = await back_up(linked)
    assert overview["last"]["success"] == comes_back
    assert newest_holds(overview).count(PHOTO) == 1


@pytest.mark.parametrize("part", ["photos", "everything"])
async def test_a_drive_detached_while_serving_is_told_everywhere(linked, tmp_path, part):
    drive = linked.drive if part == "photos" else linked.folder.root
    drive.rename(tmp_path / "away")
    reply = await upload(linked.guest, picture(10))
    assert (reply["stored"], "drive is missing" in reply["message"]) == (False, True)
    await upload(linked.admin, picture(10), expect=503)
    health = (await linked.guest.get("/health", expect=503)).json
    assert "drive" in health["message"] and str(tmp_path) not in health["message"]
    assert health["db"] == ("ok" if part == "photos" else "error")
    assert (await linked.admin.json("/api/disk"))["driveProblem"] == health["message"]
    await linked.admin.get("/metrics", expect=200)
    await alert_comes(linked, "Drive missing")
    assert not (await back_up(linked))["last"]["success"]
    linked.clock.advance(minutes=16)
    await linked.guest.get("/health", expect=503)
    assert not drive.exists()

    (tmp_path / "away").rename(drive)
    await alert_comes(linked, "Drive back")
    await linked.guest.get("/health", expect=200)
    assert (await upload(linked.guest, picture(10)))["stored"]
    assert (await alerts(linked)).count("Drive missing") == 1


async def test_a_write_that_the_drive_fails_does_not_restart_the_camera(hive, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    await upload(hive.guest)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        assert not (await upload(hive.guest, picture(10)))["stored"]


async def test_a_start_without_the_photos_drive_takes_no_photo_for_lost(linked, tmp_path):
    linked.drive.rename(tmp_path / "away")
    await linked.restart()
    await alert_comes(linked, "Drive missing")
    assert await linked.store.value("SELECT file FROM captures") == "stored"
    (tmp_path / "away").rename(linked.drive)
    await alert_comes(linked, "Drive back")
    await linked.guest.get("/health", expect=200)


@pytest.mark.parametrize("sign", ["is a link to", "lists a drive for", "on no drive of its own"])
async def test_no_new_station_begins_where_a_drive_is_missing(
    start_station, tmp_path, monkeypatch, sign
):
    point = tmp_path / "my drive"
    if sign == "is a link to":
        point.symlink_to(tmp_path / "absent")
    elif sign == "lists a drive for":
        line = str(point).replace(" ", r"\040")
        (tmp_path / "fstab").write_text(f"# Drives\nLABEL=bees {line} ext4 nofail 0 2\n")
        monkeypatch.setattr(drives, "FSTAB", tmp_path / "fstab")
    else:
        monkeypatch.setattr(drives, "MOUNT_PLACES", [tmp_path])
    station = {"data_dir": str(point / "data")}
    with pytest.raises(HiveError, match=f"seems to be missing: .*{sign}"):
        await start_station(station=station)
    assert not point.exists()
    await start_station(station=station | {"require_mount": False})
    assert (point / "data" / "hivehive.duckdb").exists()


async def test_the_databases_copy_never_falls_back_on_memory(hive, tmp_path, monkeypatch):
    memory, disk = tmp_path / "tmp", tmp_path / "var-tmp"
    for place in (memory, disk):
        place.mkdir()
    (tmp_path / "mounts").write_text(f"/dev/sda / ext4 rw\ntmpfs {memory} tmpfs rw\n")
    monkeypatch.setattr(drives, "MOUNTS", tmp_path / "mounts")
    monkeypatch.setattr("tempfile.tempdir", str(memory))
    monkeypatch.setattr(save, "_TEMPORARY_ON_DISK", disk)
    roomy = {memory}
    pretend_free(monkeypatch, lambda path: 1 << 30 if Path(path) in roomy else 0)
    await hive.admin.get("/api/backup", expect=507)
    roomy.add(disk)
    await hive.admin.get("/api/backup", expect=200)
