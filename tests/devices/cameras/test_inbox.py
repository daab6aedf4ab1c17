import io
import os
import shutil

import pytest
from PIL import Image

from hivehive.hotels.photos import pictures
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


async def test_files_that_stay_do_not_hide_the_others(hive, monkeypatch):
    monkeypatch.setattr("hivehive.devices.cameras.inbox.FILES_AT_ONCE", 1)
    await register(hive.guest)
    [inbox] = await look(hive, times=0)
    folder = hive.folder.root / inbox["folder"]
    (folder / ".stfolder").mkdir()
    (folder / "broken.jpg").write_bytes(b"no photo")
    for day in (1, 2, 3):
        Image.new("RGB", (64, 48), (day * 60, 0, 0)).save(folder / f"2026-05-0{day}.jpg")
    assert (await look(hive, times=1))[0]["waiting"] == 4
    [inbox] = await look(hive, times=7)
    assert (inbox["waiting"], len(inbox["left"]), len(await captures(hive.guest))) == (0, 1, 3)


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


async def put(hive, **files):
    await register(hive.guest)
    folder = hive.folder.root / (await look(hive, times=0))[0]["folder"]
    for name, data in files.items():
        (folder / name.replace("_", ".")).write_bytes(data)
    return folder


def two_pictures(kind):
    return picture(format=kind, save_all=True, append_images=[Image.new("RGB", (64, 48))])


def in_mode(mode, kind):
    Image.new(mode, (64, 48)).save(file := io.BytesIO(), kind)
    return file.getvalue()


@pytest.mark.parametrize(
    ("files", "stays"),
    [
        ({"a_png": picture(format="PNG")}, False),
        ({"a_avif": picture(format="AVIF")}, False),
        ({"a_jpg": picture() + bytes(5000)}, False),
        ({"a_jpg": picture() + b"\0\0\0\x18ftypmp42" + b"frames" * 50}, True),
        ({"a_avif": picture(format="AVIF") + b"\0\0\0\x10mpvd12345678"}, True),
        ({"a_jpg": two_pictures("MPO")}, True),
        ({"a_tif": two_pictures("TIFF")}, True),
        ({"a_webp": two_pictures("WEBP")}, True),
        ({"a_png": in_mode("I;16", "PNG")}, True),
        ({"a_png": in_mode("RGBA", "PNG")}, True),
        ({"a_jpg": picture(), "a_xmp": b"<keywords/>"}, True),
    ],
    ids=range(11),
)
async def test_a_file_is_deleted_only_if_it_was_kept_whole(hive, files, stays):
    folder = await put(hive, **files)
    [inbox] = await look(hive)
    assert len(await captures(hive.admin)) == 1
    assert len(list(folder.iterdir())) == len(files) * stays
    assert ["The file stays" in left["problem"] for left in inbox["left"]] == [True] * stays


async def test_a_photo_is_cropped_to_its_cameras_frame(hive):
    folder = await put(hive, a_jpg=picture())
    crop = {"x": 0.5, "y": 0, "width": 0.5, "height": 1}
    body = {"url": "http://127.0.0.1:9/", "name": "trail", "module": MAC, "crop": crop}
    await hive.admin.post("/api/sources", json=body, expect=201)
    await look(hive)
    assert [Image.open(file).size for file in hive.folder.photos.rglob("a.jpg")] == [(32, 48)]
    assert (folder / "a.jpg").exists()


async def test_a_file_over_which_the_process_died_is_set_aside(hive, monkeypatch, tmp_path):
    notes, convert = hive.folder.root / "reading", pictures.plain_jpeg

    def remember_notes(*arguments):
        shutil.copytree(notes, tmp_path / "at_death")
        return convert(*arguments)

    monkeypatch.setattr(pictures, "plain_jpeg", remember_notes)
    folder = await put(hive, a_png=picture(format="PNG"))
    await look(hive)
    await hive.admin.delete("/api/images/a.jpg", expect=200)
    monkeypatch.undo()
    await hive.halt()
    shutil.copytree(tmp_path / "at_death", notes, dirs_exist_ok=True)
    (folder / "a.png").write_bytes(picture(format="PNG"))
    await hive.start()
    for _ in range(2):
        [left] = (await look(hive))[0]["left"]
        assert "set aside" in left["problem"]
        assert await captures(hive.admin) == []
        await hive.restart()

    (folder / "a.png").rename(folder / "again.png")
    await look(hive)
    assert len(await captures(hive.admin)) == 1
