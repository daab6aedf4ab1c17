"""Deleting photos and hotels, and bringing them back whole."""

import asyncio
import random
import re
from datetime import timedelta

import pytest

from hivehive.core.migrations import known_migrations
from hivehive.hotels.bin.rows import PREFIX, Tables, columns_by_table
from hivehive.hotels.photos.files import PhotoFiles
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import (
    MAC,
    NAME,
    OTHER_MAC,
    captures,
    heartbeat,
    photo_files,
    photo_form,
    picture,
    register,
    upload,
)
from tests.support.hotels import add_hotel, hand_over, make_link, waiting
from tests.support.lived_in import data_paths, live_in, read_all
from tests.support.nests import hotel
from tests.support.notebook import add_note, items
from tests.support.sources import add_source
from tests.support.station import REPOSITORY, eventually
from tests.support.upkeep import command, files_of, measure

MUD = {0: "mud"}


async def binned(client):
    return (await client.json("/api/bin"))["entries"]


async def delete(client, path):
    """Gives the address of its entry in the bin."""
    await client.delete(path, expect=200)
    return f"/api/bin/{(await binned(client))[0]['id']}"


async def delete_photo(hive, frame):
    return await delete(hive.admin, f"/api/images/{frame['filename']}")


async def restore(client, entry, expect=200):
    return (await client.post(f"{entry}/restore", expect=expect)).json


async def correct(hive, frame, hole, state="sealed"):
    body = {"state": state, "captureId": frame["captureId"], "retroactive": False}
    await hive.admin.post(f"/api/nests/{frame['ids'][hole]}/corrections", json=body, expect=201)


async def rows_of(hive, *, but=("edits",)):
    """Every row that can belong to a hotel, once all photos are read."""
    await hive.app.hotels.queue.work_off()

    def read(tx):
        names = [name for name in Tables(tx).names if name not in but]
        return {name: tx.rows(f"FROM {name} ORDER BY ALL") for name in names}

    return await hive.store.write(read)


async def rows_in_bin(hive):
    def count(db):
        names = [name for name in columns_by_table(db) if name.startswith("bin")]
        return sum(db.value(f"SELECT count(*) FROM {name}") for name in names)

    return await hive.store.read(count)


async def story(camera):
    """What an owner sees of a hotel."""
    await camera.catch_up()
    paths = ("season", "frames", "layouts")
    return [await camera.hive.guest.json(f"{camera.url}/{path}") for path in paths]


async def test_a_lived_in_station_reads_the_same_after_its_hotels_return(hive):
    await live_in(hive)
    paths = [
        path for path in await data_paths(hive) if not re.search("edits|refusals|/sources", path)
    ]
    reads, rows = await read_all(hive, paths), await rows_of(hive)
    files, deleted_before = files_of(hive.folder.photos), await rows_in_bin(hive)
    hotels = (await hive.admin.json("/api/hotels"))["hotels"]
    entries = [await delete(hive.admin, f"/api/modules/{one['id']}") for one in hotels]
    left = {name for name, found in (await rows_of(hive, but=())).items() if found}
    assert not {name for name in left if "module_id" in str(await columns(hive, name))}
    assert not left & {"detections", "nest_changes", "nest_corrections", "heartbeats", "hotels"}

    await hive.restart()
    await hive.app.hotels.reconciled
    assert (await hive.admin.json("/api/images"))["total"] == 0
    for entry in entries:
        await restore(hive.admin, entry)
    assert await rows_of(hive) == rows
    assert files_of(hive.folder.photos) == files
    assert await read_all(hive, paths) == reads
    assert await rows_in_bin(hive) == deleted_before


async def columns(hive, table):
    return (await hive.store.read(columns_by_table))[table]


async def test_corrections_go_with_their_photo_and_return_with_it(camera):
    hive = camera.hive
    first, second, _ = [await camera.send(day) for day in (0, 7, 14)]
    before_any = await camera.changes(first["ids"][0])
    await correct(hive, second, 0)
    before, changes = await story(camera), await camera.changes(first["ids"][0])
    assert changes != before_any

    entry = await delete_photo(hive, second)
    assert await camera.changes(first["ids"][0]) == before_any
    assert (await camera.timeline(first["ids"][0]))["corrections"] == []
    await restore(hive.admin, entry)
    assert await story(camera) == before
    log = (await hive.admin.json(f"{camera.url}/edits"))["edits"]
    assert [edit["kind"] for edit in log[:2]] == ["photo_restored", "photo_deleted"]
    await restore(hive.admin, entry, expect=404)


@pytest.mark.parametrize("seed", range(3))
async def test_any_order_of_deleting_and_restoring_gives_the_same_hotel(camera, seed):
    """With a part that replaced another, and parts that lose their last photo."""
    hive, chance, reed = camera.hive, random.Random(seed), hotel("reed", 3, holes=30)
    frames = [await camera.send(0), await camera.send(3, MUD), await camera.send(6, MUD)]
    await camera.send(9, None, reed)
    await camera.send(12, None, reed)
    await camera.catch_up()
    await correct(hive, frames[1], 4)
    nest = f"/api/nests/{frames[0]['ids'][0]}"
    await hive.admin.patch(nest, json={"species": "Osmia bicornis"}, expect=200)
    before, files = await story(camera), files_of(hive.folder.photos)
    assert len(before[0]["layouts"]) == 2

    for _ in range(14):
        photos, entries = await captures(hive.guest), await binned(hive.admin)
        if photos and chance.random() < 0.65:
            await delete_photo(hive, chance.choice(photos))
        elif entries:
            await restore(hive.admin, f"/api/bin/{chance.choice(entries)['id']}")
        if chance.random() < 0.15:
            await restore(hive.admin, await delete(hive.admin, camera.url))
    entries = await binned(hive.admin)
    for entry in chance.sample(entries, len(entries)):
        await restore(hive.admin, f"/api/bin/{entry['id']}")
    assert await story(camera) == before
    assert files_of(hive.folder.photos) == files
    assert await rows_in_bin(hive) == 0


async def test_a_part_stays_in_the_bin_while_any_of_its_photos_does(camera):
    hive = camera.hive
    first, last = await camera.send(0), await camera.send(7)
    await correct(hive, first, 2)
    entries = [await delete_photo(hive, frame) for frame in (first, last)]
    assert (await camera.season())["nests"] == []
    await hive.admin.delete(entries[1], expect=200)
    await restore(hive.admin, entries[0])
    after = await camera.again(first)
    assert after["ids"] == first["ids"] and after["at"][2]["look"] == "sealed"

    await hive.admin.delete(await delete_photo(hive, first), expect=200)
    assert (await rows_in_bin(hive), photo_files(hive)) == (0, [])


@pytest.mark.parametrize("what", ["photo", "hotel"])
async def test_the_same_block_that_was_found_anew_meanwhile_is_one_again(camera, what):
    hive = camera.hive
    await register(hive.guest, name="Garden")
    old = await camera.send(0)
    await correct(hive, old, 2)
    await measure(hive, MAC, hive.clock.now(), 20)
    entry = await (delete_photo(hive, old) if what == "photo" else delete(hive.admin, camera.url))
    await heartbeat(hive.guest)
    new = await camera.send(7, shift=(0.03, 0))
    assert new["ids"] != old["ids"]
    await correct(hive, new, 5)
    note = await add_note(hive.admin, "Mud", nest_id=int(new["ids"][5][5:]))
    if what == "hotel":
        await measure(hive, MAC, hive.clock.now(), 20)

    await restore(hive.admin, entry)
    await camera.catch_up()
    assert len((await camera.season())["layouts"]) == 1
    for frame, corrected in ((old, 2), (new, 5)):
        after = await camera.again(frame)
        assert after["ids"] == old["ids"] and after["at"][corrected]["state"] == "sealed"
        assert after["at"][9]["holeNumber"] == old["at"][9]["holeNumber"]

    async def note_has_followed():
        [moved] = [one for one in await items(hive.admin, "note") if one["id"] == note["id"]]
        return moved["nest_id"] == int(old["ids"][5][5:])

    await eventually(note_has_followed)
    [view] = (await hive.admin.json("/api/hotels"))["hotels"]
    assert (view["name"], view["photos"], view["cameraIds"]) == ("Garden", 2, [MAC])
    assert await hive.store.value("SELECT count(*) FROM measurements WHERE value = 20") == 1
    assert await hive.store.value("SELECT count(*) FROM nest_names") == len(old["holes"])


async def test_returning_holes_keep_their_numbers_beside_another_block(camera):
    old = await camera.send(0)
    entry = await delete_photo(camera.hive, old)
    new = await camera.send(7, None, hotel("reed", 3, holes=30))
    await restore(camera.hive.admin, entry)
    await camera.catch_up()
    assert (await camera.again(old))["holes"] == old["holes"]
    holes = [*old["holes"], *(await camera.again(new))["holes"]]
    assert sorted(hole["holeNumber"] for hole in holes) == list(range(1, len(holes) + 1))
    assert len({(hole["beeType"], hole["nestIndex"]) for hole in holes}) == len(holes)


async def test_a_photo_follows_a_merge_that_it_missed(camera):
    hive = camera.hive
    first, second, third = [await camera.send(day) for day in (0, 7, 14)]
    await hive.admin.post(f"{camera.url}/layouts", json={"captureId": second["captureId"]})
    await camera.catch_up()
    third = await camera.again(third)
    await correct(hive, third, 3)
    entry = await delete_photo(hive, third)
    await hive.admin.delete(f"{camera.url}/layouts/{third['layoutId']}", expect=202)
    await restore(hive.admin, entry)
    await camera.catch_up()
    after = await camera.again(third)
    assert after["ids"] == first["ids"] and after["at"][3]["look"] == "sealed"


async def test_names_that_were_taken_meanwhile(hive):
    await register(hive.guest, name="Garden")
    await upload(hive.guest, picture(10), logs="{}")
    photo = await delete(hive.admin, f"/api/images/{NAME}")
    await upload(hive.guest, picture(90))
    pictures = {NAME: (await hive.admin.get(f"/api/images/{NAME}")).body}
    back = (await restore(hive.admin, photo))["name"]
    assert back == NAME.replace(".jpg", "-1.jpg")
    pictures[back] = (await hive.admin.get(f"/api/images/{back}", expect=200)).body
    assert pictures[back] != pictures[NAME]
    assert [row["image"] for row in await hive.admin.json(f"/api/modules/{MAC}/logs")] == [back]

    whole = await delete(hive.admin, f"/api/devices/{MAC}")
    await add_hotel(hive.admin, "garden")
    await upload(hive.guest, picture(200), mac=OTHER_MAC)
    assert (await restore(hive.admin, whole))["name"] == "Garden-2"
    now = [capture["filename"] for capture in await captures(hive.guest)]
    bodies = [(await hive.admin.get(f"/api/images/{name}", expect=200)).body for name in now]
    assert NAME not in now and sorted(bodies) == sorted(pictures.values())


async def test_a_photo_that_was_added_again_is_not_doubled(hive):
    await upload(hive.guest)
    entry = await delete(hive.admin, f"/api/images/{NAME}")
    await upload(hive.guest)
    assert "added again" in (await restore(hive.admin, entry, expect=409))["error"]
    await hive.admin.delete(f"/api/images/{NAME}", expect=200)
    assert (await restore(hive.admin, entry))["name"] == NAME


async def test_a_hotel_returns_with_its_cameras_links_and_waiting_photos(hive):
    hotel_id = await add_hotel(hive.admin, "Orchard")
    await add_source(hive, "http://127.0.0.1:9/photo.jpg", module=hotel_id)
    await make_link(hive, hotel_id)
    await hand_over(hive.admin, module=hotel_id)
    paths = ("/api/sources", "/api/devices", f"/api/hotels/{hotel_id}/links", "/api/waiting-photos")
    before = [await hive.admin.json(path) for path in paths]
    entry = await delete(hive.admin, f"/api/modules/{hotel_id}")
    assert (await waiting(hive))[0]["moduleId"] is None
    await restore(hive.admin, entry)
    assert [await hive.admin.json(path) for path in paths] == before


async def test_an_editor_takes_back_only_their_own_photo(hive):
    hotel_id = await add_hotel(hive.admin, "Orchard")
    mira, tom = [await client_with_role(hive, Role.EDITOR) for _ in range(2)]
    await mira.post("/api/captures", data=photo_form(module=hotel_id), expect=201)
    for client, count in ((mira, 1), (tom, 0), (hive.guest, 0)):
        assert len((await client.json(f"/api/modules/{hotel_id}/captures"))["own"]) == count
    await tom.post("/api/bin", json={"filename": NAME}, expect=403)
    await mira.post("/api/bin", json={"filename": NAME}, expect=201)
    entry = f"/api/bin/{(await binned(mira))[0]['id']}"
    assert await binned(tom) == []
    await tom.get(f"{entry}/image", expect=404)
    await mira.get(f"{entry}/image", expect=200)
    await restore(tom, entry, expect=404)
    await mira.delete(entry, expect=403)
    await restore(mira, entry)
    await restore(mira, await delete(hive.admin, f"/api/images/{NAME}"), expect=404)


async def test_after_30_days_or_on_request_nothing_is_left(hive):
    for name in ("a.jpg", "b.jpg", "c.jpg"):
        await upload(hive.guest, filename=name)
    first = await delete(hive.admin, "/api/images/a.jpg")
    assert (await hive.admin.json("/api/disk"))["use"]["bin"] > 0
    hive.clock.jump_to(hive.clock.now() + timedelta(days=29, hours=23))
    await delete(hive.admin, "/api/images/b.jpg")
    await hive.app.hotels.bin.expire()
    assert len(await binned(hive.admin)) == 2
    hive.clock.jump_to(hive.clock.now() + timedelta(hours=2))
    await restore(hive.admin, first, expect=404)
    await hive.app.hotels.bin.expire()
    assert len(photo_files(hive)) == 2

    whole = await delete(hive.admin, f"/api/modules/{MAC}")
    assert [entry["kind"] for entry in await binned(hive.admin)] == ["hotel"]
    await hive.admin.delete(whole, expect=200)
    assert (await rows_in_bin(hive), files_of(hive.folder.photos)) == (0, {})


async def test_nothing_that_was_on_its_way_revives_a_hotel(hive):
    hotel_id = await add_hotel(hive.admin, "Orchard")
    folders = [hive.folder.inbox / name for name in ("Orchard", f"orchard-{hotel_id}")]
    for folder in folders:
        folder.mkdir(parents=True)
    await hive.app.sources.inbox.look()

    async with hive.app.hotels.photos.lock:  # The upload has found its hotel, and waits here.
        form = photo_form(module=hotel_id)
        late = asyncio.create_task(hive.admin.post("/api/captures", data=form))
        await eventually(lambda: hive.app.hotels.uploads._lately_received)
        deleting = asyncio.create_task(delete(hive.admin, f"/api/modules/{hotel_id}"))
        await eventually(lambda: not hive.app.hotels.register.all())
    entry = await deleting
    assert (await late).status == 404
    query = f"moduleId={hotel_id}&moduleName=Orchard&filename=a.jpg"
    await hive.admin.post(f"/api/import/photos?{query}", data=photo_form(), expect=404)
    for shade, folder in enumerate(folders):
        (folder / f"{shade}.jpg").write_bytes(picture(50 * shade))
    await hive.restart()
    for _ in range(3):
        await hive.app.sources.inbox.look()
    assert (hive.app.hotels.register.all(), photo_files(hive)) == ([], [])

    await restore(hive.admin, entry)
    await hive.app.sources.inbox.look()
    assert len(await captures(hive.guest, hotel_id)) == 2


@pytest.mark.parametrize("is_moved", [False, True])
@pytest.mark.parametrize("step", ["delete", "restore", "purge"])
async def test_a_cut_between_rows_and_files_loses_and_revives_nothing(
    hive, monkeypatch, step, is_moved
):
    await upload(hive.guest, filename="a.jpg")
    files = files_of(hive.folder.photos)
    if step != "delete":
        await hive.admin.delete("/api/images/a.jpg", expect=200)

    def cut(work):
        def interrupted(*args, **options):
            if is_moved:
                work(*args, **options)
            raise OSError("The power is gone")

        return interrupted

    with monkeypatch.context() as patch:
        for name in ("move", "unlink"):
            patch.setattr(PhotoFiles, name, cut(getattr(PhotoFiles, name)))
        method, path = {
            "delete": ("DELETE", "/api/images/a.jpg"),
            "restore": ("POST", "/api/bin/1/restore"),
            "purge": ("DELETE", "/api/bin/1"),
        }[step]
        await hive.admin.request(method, path, expect=200)
    await hive.restart()
    await hive.app.hotels.reconciled
    if step == "delete":
        assert await captures(hive.guest) == []
        await restore(hive.admin, "/api/bin/1")
    states = [capture["file"] for capture in await captures(hive.guest)]
    assert (states, files_of(hive.folder.photos)) == (
        ([], {}) if step == "purge" else (["stored"], files)
    )


async def test_the_bin_works_while_a_backup_holds_the_files(hive):
    for name, shade in (("a.jpg", 10), ("b.jpg", 90)):
        await upload(hive.guest, picture(shade), name)
    files = files_of(hive.folder.photos)
    async with hive.app.hotels.photos.trash.keeping_files():
        await restore(hive.admin, await delete(hive.admin, "/api/images/a.jpg"))
        await hive.admin.delete(await delete(hive.admin, "/api/images/b.jpg"), expect=200)
        assert files_of(hive.folder.photos) == files
    assert photo_files(hive) == [f"{MAC}/a.jpg"]
    await hive.admin.get("/api/images/a.jpg", expect=200)


async def test_the_bin_comes_back_from_a_backup(camera, tmp_path):
    hive = camera.hive
    frame = await camera.send(0)
    before, entry = await story(camera), await delete_photo(hive, frame)
    (tmp_path / "b.tar").write_bytes((await hive.admin.get("/api/backup", expect=200)).body)
    new = tmp_path / "restored"
    assert (await command("restore", tmp_path / "b.tar", "--data-dir", new)).status == 0
    await hive.restart(station={"data_dir": str(new)})
    await restore(hive.admin, entry)
    assert await story(camera) == before
    await hive.admin.get(f"/api/images/{frame['filename']}", expect=200)


async def test_an_older_database_finds_its_photos_in_the_bin(hive):
    await upload(hive.guest, filename="old.jpg")
    await hive.run_job("backup")
    await upload(hive.guest, picture(10), filename="new.jpg")
    await hive.admin.delete(f"/api/modules/{MAC}", expect=200)
    await hive.halt()
    [backup] = hive.folder.backups.iterdir()
    assert (
        await command("restore", backup, "--replace", "--data-dir", hive.folder.root)
    ).status == 0
    await hive.start()
    await hive.app.hotels.reconciled
    assert [(c["filename"], c["file"]) for c in await captures(hive.guest)] == [
        ("old.jpg", "stored")
    ]
    [_, stray] = photo_files(hive)
    moved_at = (hive.folder.photos / stray).stat().st_ctime
    hive.clock.jump_to(hive.clock.now().fromtimestamp(moved_at, hive.clock.now().tzinfo))
    for days, count in ((29, 2), (2, 1)):
        hive.clock.jump_to(hive.clock.now() + timedelta(days=days))
        await hive.app.hotels.bin.sweep()
        assert len(photo_files(hive)) == count


async def test_rows_in_the_bin_outlast_a_later_migration(camera, monkeypatch):
    hive = camera.hive
    await camera.send(0)
    await hive.store.run("ALTER TABLE telemetry ADD COLUMN spare INTEGER")
    before, entry = await story(camera), await delete(hive.admin, camera.url)
    later = """ALTER TABLE detections ADD COLUMN depth INTEGER DEFAULT 7;
               ALTER TABLE telemetry DROP COLUMN spare;
               CREATE TABLE visits (nest_id INTEGER NOT NULL)"""
    await hive.store.run(later)
    await hive.restart()
    await restore(hive.admin, entry)
    assert await story(camera) == before
    assert await hive.store.rows("SELECT DISTINCT depth FROM detections") == [(7,)]

    await hive.store.run("INSERT INTO visits SELECT min(id) FROM nests")
    entry = await delete(hive.admin, camera.url)
    assert await hive.store.value("SELECT count(*) FROM visits") == 0
    await restore(hive.admin, entry)
    assert await hive.store.value("SELECT count(*) FROM visits") == 1


async def test_every_table_that_names_a_thing_of_a_hotel_goes_to_the_bin(hive):
    """A table that names only a brood, say, would stay behind. Give it a `nest_id` too."""
    of_hotels = await hive.store.write(lambda tx: Tables(tx).names)
    of_station = {
        *("photo_trash", "waiting_photos", "inbox_folders", "refusals"),
        *("sessions", "refresh_tokens", "waiting_reports"),
    }
    for table, names in (await hive.store.read(columns_by_table)).items():
        if any(re.search("_ids?$", name) for name in names):
            assert table in {*of_hotels, *of_station} or table.startswith(("bin", "record_")), table


def rewritten_without_twin(sql, tables):
    changed = r"(?:UPDATE|DELETE FROM|INSERT INTO|(?:ALTER|DROP) TABLE)\s+(\w+)\b(?!\s+ADD COLUMN)"
    names = set(re.findall(changed, sql))
    return {name for name in names & set(tables) if PREFIX + name not in names}


async def test_a_migration_that_rewrites_a_table_rewrites_its_twin(hive):
    """From the first released format on whose bin can hold rows."""
    tables = await hive.store.write(lambda tx: Tables(tx).names)
    assert rewritten_without_twin("UPDATE nests SET x = 1", tables) == {"nests"}
    assert not rewritten_without_twin("UPDATE nests SET x=1; UPDATE binned_nests SET x=1", tables)
    migrations = known_migrations()
    with_bin = next(number for number, sql in migrations.items() if "CREATE TABLE bin " in sql)
    released = [int(path.name[7:]) for path in (REPOSITORY / "fixtures").glob("format-*")]
    first = min((number for number in released if number >= with_bin), default=max(migrations))
    for number, sql in migrations.items():
        assert number <= first or not rewritten_without_twin(sql, tables), number
