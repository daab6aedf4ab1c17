import os

from tests.support.cameras import MAC, captures, picture, register


async def look(hive, times=2):
    for _ in range(times):
        await hive.app.sources.inbox.look()
    return (await hive.admin.json("/api/inboxes"))["inboxes"]


async def test_a_photo_is_taken_once_it_is_complete(hive):
    await register(hive.guest, name="Süd wand")
    [inbox] = await look(hive, times=0)
    assert inbox["folder"] == f"inbox/sud_wand-{MAC}"
    card = hive.folder.root / inbox["folder"] / "DCIM/100MEDIA"
    card.mkdir(parents=True)
    photo, file = picture(), card / "IMG_20260521_101500.JPG"
    others = [card / name for name in (".syncthing.a.jpg.tmp", "._a.jpg", "a.jpg.part", "a.avi")]
    for other in others:
        other.write_bytes(photo)
    (card / "link.jpg").symlink_to(others[0])

    for unfinished in (b"", photo[:-40], photo[:-40] + bytes(40)):
        file.write_bytes(unfinished)
        [left] = (await look(hive))[0]["left"]
        assert left["name"] == "DCIM/100MEDIA/IMG_20260521_101500.JPG"
    file.write_bytes(photo)
    assert (await look(hive, times=1))[0]["waiting"] == 1
    assert await captures(hive.guest) == []

    assert await look(hive, times=1) == [inbox]
    assert [capture["takenAt"] for capture in await captures(hive.guest)] == [
        "2026-05-21T10:15:00Z"
    ]
    assert not file.exists()
    assert all(other.exists() for other in others)


async def test_a_synced_folder_makes_a_hotel_and_keeps_its_files(hive):
    folder = hive.folder.inbox / "Orchard"
    (folder / ".stfolder").mkdir(parents=True)
    (folder / "May").mkdir()
    file = folder / "May" / os.fsdecode(b"Bl\xfcte.png")
    file.write_bytes(picture(format="PNG"))
    [inbox] = await look(hive)
    assert (await hive.guest.json(f"/api/devices/{inbox['moduleId']}"))["label"] == "Orchard"
    [capture] = await captures(hive.guest, inbox["moduleId"])
    assert file.exists()

    await hive.admin.delete(f"/api/images/{capture['filename']}", expect=200)
    await hive.restart()
    assert await look(hive) == [inbox]
    assert await captures(hive.guest, inbox["moduleId"]) == []
