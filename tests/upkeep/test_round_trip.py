from tests.support import cameras
from tests.support.accounts import log_in
from tests.support.lived_in import USER, data_paths, live_in, read_all
from tests.support.station import eventually
from tests.support.upkeep import command


async def test_a_backup_restored_into_an_empty_folder_gives_every_read(hive, tmp_path):
    await live_in(hive)
    paths = await data_paths(hive)
    before = await read_all(hive, paths)
    assert len(before) > 100
    corrected = [
        row for row in before["/api/exports/detections.csv"] if row["nest_id"] == "nest-001"
    ]
    assert (corrected[-1]["state"], corrected[-1]["photo"][-4:]) == ("sealed", ".jpg")
    (tmp_path / "b.tar").write_bytes((await hive.admin.get("/api/backup", expect=200)).body)

    old, new = hive.folder.root, tmp_path / "restored"
    assert (await command("restore", tmp_path / "b.tar", "--data-dir", new)).status == 0
    await hive.restart(station={"data_dir": str(new)})
    assert await read_all(hive, paths) == before
    await log_in(hive.guest, USER)
    left_behind = {p.name for p in old.iterdir()} - {p.name for p in new.iterdir()}
    # What lies in the inbox is not the station's yet, and no photo was being read.
    assert left_behind <= {"inbox", "reading"} and not any(old.glob("reading/*"))
    assert (await hive.admin.post("/api/sites", json={"name": "Next"}, expect=201)).json["id"] == 2


async def test_photos_newer_than_a_restored_database_are_taken_in_again(hive):
    await cameras.upload(hive.guest, filename="before.jpg")
    await hive.run_job("backup")
    await cameras.upload(hive.guest, cameras.picture(shade=10), filename="after.jpg")
    await hive.halt()
    [backup] = hive.folder.backups.iterdir()
    result = await command("restore", backup, "--replace", "--data-dir", hive.folder.root)
    assert result.status == 0
    await hive.start()

    async def has_both():
        return len(await cameras.captures(hive.guest)) == 2

    await eventually(has_both)
