import gzip
import re
import shlex
import tarfile
from pathlib import Path

import duckdb
import msgspec
import pytest

from hivehive.core.errors import HiveError
from hivehive.upkeep.backup.archive import ArchiveReader, write_archive
from tests.support.fleet import add_device
from tests.support.upkeep import command, damage_database, files_of, pretend_free


@pytest.fixture
async def saved(hive, tmp_path):
    """A backup with one device and one file. The station then got a second of each, and stopped."""
    await add_device(hive, "aaaaaaaaaaaa")
    hive.folder.photos.mkdir(exist_ok=True)
    (hive.folder.photos / "old").write_bytes(b"an old photo")
    (tmp_path / "saved.tar").write_bytes((await hive.admin.get("/api/backup", expect=200)).body)
    await add_device(hive, "bbbbbbbbbbbb")
    (hive.folder.photos / "new").write_bytes(b"a new photo")
    await hive.halt()
    return tmp_path / "saved.tar"


async def device_ids(hive):
    await hive.start()
    return [device["id"] for device in (await hive.admin.json("/api/devices"))["devices"]]


def repacked(saved, *, sql=None, label=None, extra=(), without=None, edit=None):
    """The backup with changes, and checksums that are right for them."""
    work = saved.with_name("repacked")
    with tarfile.open(saved) as tar:
        tar.extractall(work, filter="data")
        names = [name for name in tar.getnames()[1:-1] if name != without]
    if sql:
        with duckdb.connect(work / "hivehive.duckdb") as database:
            database.execute(sql)
    if edit:
        edit(work / "hivehive.duckdb")
    with saved.open("rb") as file:
        label = msgspec.structs.replace(ArchiveReader(file).label, **label or {})
    files = [(name, str(work / name)) for name in names]
    files += [(name, str(work / "backup.json")) for name in extra]
    changed = saved.with_name("changed.tar")
    changed.write_bytes(b"".join(write_archive(label, files, work)))
    return changed


async def test_data_is_replaced_only_when_asked_and_then_kept_aside(hive, saved):
    root, before = hive.folder.root, files_of(hive.folder.root)
    for flags in ((), ("--database-only",)):
        result = await command("restore", saved, "--data-dir", root, *flags)
        assert result.status == 1 and "--replace" in result.err
    assert files_of(root) == before

    assert (await command("restore", saved, "--data-dir", root, "--replace")).status == 0
    [kept] = (root / "aside").iterdir()
    assert files_of(kept) == {name: before[name] for name in files_of(kept)}
    assert {"hivehive.duckdb", "photos/new"} < set(files_of(kept))
    assert set(files_of(hive.folder.photos)) == {"old"}
    assert await device_ids(hive) == ["aaaaaaaaaaaa"]
    assert "in use" in (await command("restore", saved, "--data-dir", root, "--replace")).err


async def test_a_drive_mounted_inside_the_folder_stops_a_restore_before_it_begins(
    hive, saved, monkeypatch
):
    root, before = hive.folder.root, files_of(hive.folder.root)
    monkeypatch.setattr("os.path.ismount", lambda path: Path(path) == hive.folder.photos)
    result = await command("restore", saved, "--data-dir", root, "--replace")
    assert result.status == 1 and f"mounted at {hive.folder.photos}" in result.err
    assert files_of(root) == before
    flags = ("--replace", "--database-only")
    assert (await command("restore", saved, "--data-dir", root, *flags)).status == 0


async def test_a_bad_file_is_refused_before_anything_is_touched(saved, tmp_path):
    whole = saved.read_bytes()
    for content, reason in [
        (b"", "not a .tar file"),
        (gzip.compress(whole, 1), "not a .tar file"),
        (whole[: len(whole) // 2], "cut off"),
        (whole.replace(b"an old photo", b"an odd photo"), "checksum of 'photos/old'"),
    ]:
        saved.write_bytes(content)
        result = await command("restore", saved, "--data-dir", tmp_path / "new")
        assert result.status == 1 and reason in result.err
        assert not (tmp_path / "new").exists()


async def test_right_checksums_do_not_make_an_archive_trusted(hive, saved):
    before = files_of(hive.folder.root)
    for change, reason in [
        ({"extra": ["config.toml"]}, "has no place"),
        ({"extra": ["keys"]}, "has no place"),
        ({"extra": ["photos/old"]}, "twice"),
        ({"extra": ["photos/old/below"]}, "twice"),
        ({"without": "hivehive.duckdb"}, "no database"),
        ({"label": {"data_format": 999}}, "newer release"),
        ({"label": {"archive_version": 2}}, "newer HiveHive"),
        ({"edit": damage_database}, "cannot be read"),
        ({"sql": "INSERT INTO migrations VALUES (999)"}, "newer release"),
        ({"sql": "DROP TABLE sites; CREATE VIEW sites AS SELECT 1 AS id"}, "differs"),
        ({"sql": "CREATE MACRO duckdb_functions() AS TABLE SELECT 1"}, "differs"),
    ]:
        file = repacked(saved, **change)
        result = await command("restore", file, "--data-dir", hive.folder.root, "--replace")
        assert result.status == 1 and reason in result.err, change
        assert files_of(hive.folder.root) == before


async def test_a_changed_view_is_put_right(hive, saved):
    file = repacked(saved, sql="CREATE OR REPLACE VIEW shown_nests AS SELECT 'planted' AS id")
    assert (await command("restore", file, "--data-dir", hive.folder.root, "--replace")).status == 0
    await hive.start()
    assert await hive.store.rows("SELECT id FROM shown_nests") == []


async def test_it_needs_room_and_the_right_folder(saved, tmp_path, monkeypatch):
    elsewhere = ("--data-dir", tmp_path / "new")
    result = await command("restore", saved, *elsewhere, "--database-only")
    assert "not the data folder that this backup was made of" in result.err
    pretend_free(monkeypatch, lambda path: 1000)
    assert "nothing was changed" in (await command("restore", saved, *elsewhere)).err


@pytest.mark.parametrize("harm", [damage_database, lambda path: path.write_bytes(b"")])
async def test_a_damaged_database_is_kept_aside_and_the_message_leads_back(hive, harm):
    await add_device(hive)
    await hive.run_job("backup")
    hive.folder.photos.mkdir(exist_ok=True)
    (hive.folder.photos / "newer").write_bytes(b"a photo")
    await hive.halt()
    harm(hive.folder.database)
    damaged = hive.folder.database.read_bytes()

    [backup] = hive.folder.backups.iterdir()
    for expected in ("It is kept in", "its database is gone"):
        with pytest.raises(HiveError, match=expected) as failure:
            await hive.start()
        assert str(backup) in failure.value.message and not hive.folder.database.exists()

    advice = shlex.split(re.search("`(.*)`", failure.value.message)[1])
    assert (await command(*advice[1:])).status == 0
    assert await device_ids(hive) == ["aabbccddeeff"]
    assert (hive.folder.photos / "newer").exists()
    assert [*map(Path.read_bytes, hive.folder.root.glob("aside/damaged-*/*.duckdb"))] == [damaged]


async def test_a_deleted_database_is_not_replaced_by_an_empty_one(hive):
    await hive.halt()
    hive.folder.database.unlink()
    with pytest.raises(HiveError, match=r"database is gone.*There is no backup"):
        await hive.start()


async def test_damage_to_old_rows_fails_a_backup_and_displaces_nothing(hive, tmp_path):
    await hive.store.run(
        "INSERT INTO measurements SELECT 'd', ?, 'm', random(), 's', NULL FROM range(200000)",
        hive.clock.now(),
    )
    await hive.run_job("backup")
    await hive.halt()
    with duckdb.connect(hive.folder.database) as database:
        [(block,)] = database.sql(
            """SELECT block_id FROM pragma_storage_info('measurements')
               WHERE column_name = 'value' AND segment_type = 'DOUBLE'
               ORDER BY count DESC LIMIT 1"""
        ).fetchall()
    with hive.folder.database.open("r+b") as file:
        file.seek(3 * 4096 + block * 256 * 1024 + 100)
        file.write(b"worn out")
    good = files_of(hive.folder.backups)

    result = await command("backup", tmp_path / "b.tar", "--data-dir", hive.folder.root)
    assert result.status == 1 and f"backups/{min(good)}" in result.err
    await hive.start()
    assert "damaged" in (await hive.run_job("backup")).last_message
    assert files_of(hive.folder.backups) == good and not (tmp_path / "b.tar").exists()
