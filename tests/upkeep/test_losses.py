"""Ways in which a backup or a restore could lose something, or hide that it has."""

import asyncio
import shutil
import threading
from datetime import timedelta

import pytest

from hivehive.upkeep.backup import save
from tests.support.cameras import MAC, photo_files, picture, upload
from tests.support.hotels import accept, add_hotel, hand_in, hand_over, make_link, waiting
from tests.support.station import REPOSITORY, eventually
from tests.support.upkeep import back_up, command, names_in

RECORDINGS = REPOSITORY / "fixtures/format-9/data" / "recordings"


async def test_photos_that_wait_outlast_a_restore_of_the_weekly_backup(hive):
    gone = (await hand_over(hive.admin, picture(1)))["photo"]
    [stored] = (await back_up(hive))["backups"]
    await hive.admin.delete(f"/api/waiting-photos/{gone['id']}", expect=200)
    link = await make_link(hive, await add_hotel(hive.admin, "Newer than the backup"))
    await hand_in(hive.guest, link, picture(2), "2026-06-01.jpg")
    [before] = await waiting(hive)
    await hive.halt()

    flags = ("--replace", "--data-dir", hive.folder.root)
    assert (await command("restore", hive.folder.backups / stored["name"], *flags)).status == 0
    await hive.start()
    assert await waiting(hive) == [before | {"moduleId": None}]
    assert (hive.folder.photos / "waiting" / f"{before['id']}.jpg").exists()


async def test_a_waiting_photo_that_an_older_release_left_without_a_row_waits_again(hive):
    photo = (await hand_over(hive.admin))["photo"]
    await hive.store.run("DELETE FROM waiting_photos")
    (hive.folder.waiting / f"{photo['id']}.json").unlink()
    await hive.restart()
    [again] = await waiting(hive)
    await accept(hive.admin, again, await add_hotel(hive.admin, "Shed"), takenAt="2026-06-01")


async def backup_during(hive, monkeypatch, work):
    """`work` happens after the database has been copied, and before any file is saved."""
    copied, may_go_on, really_write = threading.Event(), threading.Event(), save.write_archive

    def write_archive(*arguments):
        copied.set()
        may_go_on.wait(60)
        return really_write(*arguments)

    monkeypatch.setattr(save, "write_archive", write_archive)
    running = asyncio.create_task(back_up(hive))
    await eventually(copied.is_set)
    try:
        await work()
    finally:
        may_go_on.set()
    return await running


@pytest.fixture
async def shelving(start_station, tmp_path):
    return await start_station(backup={"folder": str(tmp_path / "usb"), "require_mount": False})


async def test_a_hotel_that_is_deleted_meanwhile_is_saved_whole(shelving, tmp_path, monkeypatch):
    await upload(shelving.guest, filename="a.jpg")
    overview = await backup_during(
        shelving, monkeypatch, lambda: shelving.admin.delete(f"/modules/{MAC}", expect=200)
    )
    archive = (tmp_path / "usb" / overview["backups"][0]["name"]).read_bytes()
    assert f"photos/{MAC}/a.jpg" in names_in(archive)
    assert [name.split("/")[0] for name in photo_files(shelving)] == ["bin"]


async def test_a_backup_that_lacks_what_it_lists_fails(shelving, monkeypatch):
    shutil.copytree(RECORDINGS, shelving.folder.recordings, dirs_exist_ok=True)
    await shelving.restart()
    path = f"/record/{min(RECORDINGS.iterdir()).name}"
    overview = await backup_during(
        shelving, monkeypatch, lambda: shelving.admin.delete(path, expect=204)
    )
    assert "deleted while" in overview["last"]["message"] and not overview["backups"]
    assert (await back_up(shelving))["last"]["success"]


async def test_a_vanished_recording_is_still_missed_after_a_restart(shelving):
    shutil.copytree(RECORDINGS, shelving.folder.recordings, dirs_exist_ok=True)
    await shelving.restart()
    shutil.rmtree(shelving.folder.recordings)
    await shelving.restart()
    assert "recordings or firmware are missing" in (await back_up(shelving))["last"]["message"]
    await shelving.admin.post("/api/lost-photos/accept", expect=200)
    assert (await back_up(shelving))["last"]["success"]


async def test_a_backup_without_photos_says_so(hive, tmp_path):
    await upload(hive.guest)
    [stored] = (await back_up(hive))["backups"]
    assert "-without-photos-" in stored["name"]
    file = hive.folder.backups / stored["name"]
    said = (await command("restore", file, "--data-dir", tmp_path / "new")).out
    assert said.index("no photos, recordings or firmware") < said.index("Restored the database")


async def test_photos_count_as_unsaved_until_a_whole_backup_is_under_a_month_old(hive, tmp_path):
    async def is_due():
        return (await hive.admin.json("/api/backups"))["isWholeDue"]

    assert not await is_due()
    await upload(hive.guest)
    await back_up(hive)
    assert await is_due()
    (tmp_path / "b.tar").write_bytes((await hive.admin.get("/api/backup", expect=200)).body)
    assert (await command("restore", tmp_path / "b.tar", "--data-dir", tmp_path / "a")).status == 0
    for folder in (hive.folder.root, tmp_path / "a"):
        await hive.restart(station={"data_dir": str(folder)})
        assert not await is_due()
    hive.clock.jump_to(hive.clock.now() + timedelta(days=29))
    assert not await is_due()
    hive.clock.jump_to(hive.clock.now() + timedelta(days=2))
    assert await is_due()
