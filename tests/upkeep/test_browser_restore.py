import errno
import io
import shutil
from pathlib import Path

import pytest

from hivehive import app
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder
from tests.support.accounts import PASSWORD
from tests.support.fleet import add_device
from tests.support.station import eventually
from tests.support.upkeep import files_of, pretend_free

PATH = "/api/restores"
NO_KEY = {"key": ""}
BUSY = ("checking", "unpacking", "restarting")


@pytest.fixture
async def archive(start_station):
    """Of another station, with a name, a camera and a password."""
    hive = await start_station(admin=NO_KEY)
    await hive.guest.post(
        "/api/first-visit", json={"password": PASSWORD, "name": "Old"}, expect=200
    )
    await add_device(hive, name="Old camera")
    await hive.guest.post("/api/admin/login", json={"password": PASSWORD}, expect=200)
    return (await hive.guest.get("/api/backup", expect=200)).body


async def begin(client, content=b"", expect=202, **query):
    return (await client.post(PATH, data=io.BytesIO(content), params=query, expect=expect)).json


async def outcome(hive, begun):
    """Asked by a stranger, and on new connections, as a restart closes the old ones."""
    stranger = hive.client({"Connection": "close"})

    async def settled():
        restore = await stranger.json(f"{PATH}/{begun['id']}")
        return restore["stage"] not in BUSY and restore

    return await eventually(settled)


async def confirm(hive, begun, **body):
    await hive.admin.post(f"{PATH}/{begun['id']}/confirm", json=body, expect=202)
    return await outcome(hive, begun)


async def device_names(hive):
    return [name for (name,) in await hive.store.rows("SELECT name FROM hotels")]


async def test_an_upload_is_checked_confirmed_and_the_old_data_set_aside(start_restarting, archive):
    hive = await start_restarting()
    await add_device(hive, name="Present camera")
    checked = await outcome(hive, await begin(hive.admin, archive))
    assert checked["stage"] == "checked" and not checked["backup"]["isThisStation"]
    assert await device_names(hive) == ["Present camera"]
    await hive.guest.get(f"{PATH}/{'0' * 64}", expect=404)

    done = await confirm(hive, checked)
    assert done["stage"] == "done" and await device_names(hive) == ["Old camera"]
    assert hive.settings.station.name == "Old"
    [kept] = (hive.folder.root / "aside").iterdir()
    assert done["keptIn"] == str(kept) and (kept / "hivehive.duckdb").exists()
    assert not hive.folder.restoring.exists()
    assert checked["id"] not in (await hive.admin.get("/api/support")).text

    (kept / "photos").symlink_to(hive.folder.keys)
    [entry] = (await hive.admin.json("/api/disk/aside"))["entries"]
    await hive.admin.delete("/api/disk/aside/..%2Fkeys", expect=404)
    await hive.admin.delete(f"/api/disk/aside/{entry['name']}", expect=204)
    assert not kept.parent.exists() and hive.folder.settings.exists()


async def test_a_first_visitor_restores_from_the_drive(start_restarting, archive, usb_drive):
    file = usb_drive / "hivehive-of-last-night.tar"
    file.write_bytes(archive)
    (usb_drive / "hivehive-broken.tar").write_bytes(b"no tar")
    hive = await start_restarting(admin=NO_KEY)
    listed = await hive.guest.json(PATH)
    assert [backup["path"] for backup in listed["backups"]] == [str(file)]
    assert listed["unreadable"] == [str(usb_drive / "hivehive-broken.tar")]
    await begin(hive.guest, expect=404, path=str(hive.folder.database))

    begun = await begin(hive.guest, path=str(file), confirmed="true")
    assert begun["stage"] == "checking"
    await add_device(hive, name="Reported meanwhile")
    assert (await outcome(hive, begun))["stage"] == "done"
    assert await device_names(hive) == ["Old camera"] and file.exists()
    await begin(hive.guest, archive[:512], expect=401)
    await hive.guest.post("/api/admin/login", json={"password": PASSWORD}, expect=200)


async def test_an_owner_who_came_meanwhile_keeps_the_station(start_restarting, archive):
    hive = await start_restarting(admin=NO_KEY)

    async def slowly():
        yield archive[:512]
        await eventually((hive.folder.restoring / "upload.tar").exists)
        await hive.client().post("/api/first-visit", json={"password": "mine now"}, expect=200)
        yield archive[512:]

    begun = await hive.guest.post(f"{PATH}?confirmed=true", data=slowly(), expect=202)
    assert "got an owner" in (await outcome(hive, begun.json))["error"]
    assert hive.starts == 1


async def test_what_cannot_be_used_changes_nothing(start_restarting, archive, monkeypatch):
    hive = await start_restarting()
    flipped = archive[:20_000] + bytes([archive[20_000] ^ 1]) + archive[20_001:]
    for content, reason in (
        (b"", "not a .tar"),
        (archive[:9000], "cut off"),
        (flipped, "checksum"),
    ):
        assert reason in (await outcome(hive, await begin(hive.admin, content)))["error"]
    checked = await outcome(hive, await begin(hive.admin, archive))
    assert "not the data folder" in (await confirm(hive, checked, databaseOnly=True))["error"]

    checked = await outcome(hive, await begin(hive.admin, archive))
    hive.clock.advance(hours=1)
    await eventually(lambda: not hive.folder.restoring.exists())
    await hive.admin.post(f"{PATH}/{checked['id']}/confirm", expect=409)

    pretend_free(monkeypatch, lambda _: (200 << 20) + 2000)
    assert "USB drive" in (await begin(hive.admin, bytes(1001), expect=413))["error"]
    assert hive.starts == 1 and not (hive.folder.root / "aside").exists()


async def test_data_on_which_it_cannot_start_is_taken_out_again(
    start_restarting, archive, monkeypatch
):
    hive, really_open = await start_restarting(), app.open_core
    await add_device(hive, name="Present camera")

    def open_core(station, storage, clock):
        if station.name == "Old":
            raise HiveError("The upgrade failed")
        return really_open(station, storage, clock)

    monkeypatch.setattr(app, "open_core", open_core)
    failed = await outcome(hive, await begin(hive.admin, archive, confirmed="true"))
    assert failed["error"].endswith("kept its data: The upgrade failed")
    await hive.started(2)
    assert await device_names(hive) == ["Present camera"]


async def test_data_that_cannot_be_moved_stays_whole(start_restarting, archive, monkeypatch):
    hive, really_rename = await start_restarting(), Path.rename
    await add_device(hive, name="Present camera")

    def rename(path, target):
        if path == hive.folder.keys:
            raise PermissionError(errno.EACCES, "Permission denied")
        return really_rename(path, target)

    monkeypatch.setattr(Path, "rename", rename)
    failed = await outcome(hive, await begin(hive.admin, archive, confirmed="true"))
    assert failed["error"].endswith("Permission denied")
    await hive.started(2)
    assert await device_names(hive) == ["Present camera"]


async def test_a_crash_after_any_move_leaves_the_old_data_whole(
    start_restarting, archive, monkeypatch, tmp_path
):
    hive, really_rename, crashed = await start_restarting(), Path.rename, []
    await add_device(hive, name="Present camera")
    await hive.admin.patch("/api/settings", json={"station": {"name": "Present"}}, expect=200)
    await hive.app.access_copy.saved()
    keys = files_of(hive.folder.keys)

    def rename(path, target):
        moved = really_rename(path, target)
        crashed.append(shutil.copytree(hive.folder.root, tmp_path / f"crashed{len(crashed)}"))
        return moved

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", rename)
        done = await outcome(hive, await begin(hive.admin, archive, confirmed="true"))
    database = Path(done["keptIn"], "hivehive.duckdb").read_bytes()

    halfway = await start_restarting(station={"data_dir": str(crashed.pop(2))})
    assert halfway.settings.station.name == "Present"
    assert await device_names(halfway) == ["Present camera"]
    for folder in map(DataFolder, crashed):
        folder.recover()
        assert (folder.database.read_bytes(), files_of(folder.keys)) == (database, keys)
        assert not folder.moves.exists() and not any(folder.root.glob("aside/*"))


async def test_a_crash_at_any_move_of_the_undoing_still_ends_with_the_old_data(
    start_restarting, archive, monkeypatch, tmp_path
):
    hive, really_open, really_rename = await start_restarting(), app.open_core, Path.rename
    await add_device(hive, name="Present camera")
    crashed = []

    def crash():
        crashed.append(shutil.copytree(hive.folder.root, tmp_path / f"crashed{len(crashed)}"))

    def open_core(station, storage, clock):
        if station.name == "Old":
            raise HiveError("The upgrade failed")
        return really_open(station, storage, clock)

    def rename(path, target):
        if "unusable" in str(target) or path.parent.name.startswith("replaced"):
            crash()
        return really_rename(path, target)

    monkeypatch.setattr(app, "open_core", open_core)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", rename)
        await outcome(hive, await begin(hive.admin, archive, confirmed="true"))
        await hive.started(2)
    assert len(crashed) > 3
    for folder in crashed:
        again = await start_restarting(station={"data_dir": str(folder)})
        assert await device_names(again) == ["Present camera"]
        await again.stop()
