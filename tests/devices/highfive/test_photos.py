import io
import random
import shutil
from datetime import UTC, datetime
from pathlib import PurePath
from zoneinfo import ZoneInfo

import pytest
from PIL import ExifTags, Image, PngImagePlugin

from hivehive.hotels import names
from hivehive.hotels.photos.dating import Clues, date_photo
from hivehive.vision.jpeg import without_metadata
from tests.support.cameras import (
    MAC,
    NAME,
    OTHER_MAC,
    captures,
    hotel_shot,
    photo_files,
    picture,
    upload,
)

PLACE = b"47.812345"
NOW = datetime(2026, 7, 1, tzinfo=UTC)


def phone_photo(format, **options):
    """Lying on its side, with its place in every corner that can hold one."""
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    exif[ExifTags.Base.DateTime] = "2026:04:05 06:07:08"
    exif.get_ifd(ExifTags.IFD.GPSInfo).update({2: (47.0, 48.0, 44.4), 27: PLACE})
    text = PngImagePlugin.PngInfo()
    text.add_text("comment", PLACE.decode())
    return picture(format=format, exif=exif, xmp=PLACE, comment=PLACE, pnginfo=text, **options)


def opened(reply):
    assert (reply.status, reply.headers["Content-Type"]) == (200, "image/jpeg")
    return Image.open(io.BytesIO(reply.body), formats=["JPEG"])


@pytest.mark.parametrize(
    "sent",
    [
        phone_photo("JPEG") + b"a motion video at +" + PLACE,
        phone_photo("JPEG", progressive=True) + phone_photo("JPEG"),
        phone_photo("PNG"),
        phone_photo("WEBP"),
        phone_photo("AVIF"),
        phone_photo("MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))]),
    ],
    ids=["jpeg", "two-in-one", "png", "webp", "avif", "mpo"],
)
async def test_a_phone_photo_keeps_its_date_and_its_way_up_but_not_its_place(hive, sent):
    await upload(hive.guest, sent, "Garten Süd.png")
    [capture] = await captures(hive.guest)
    assert (capture["filename"], capture["width"], capture["height"]) == ("Garten_Sud.jpg", 48, 64)
    assert (capture["takenAt"], capture["datedBy"]) == ("2026-04-05T06:07:08Z", "exif")
    whole = await hive.guest.get("/api/images/Garten_Sud.jpg")
    assert PLACE in sent and PLACE not in whole.body
    assert set(opened(whole).getexif()) <= {ExifTags.Base.Orientation}
    assert opened(await hive.guest.get("/api/images/Garten_Sud.jpg?width=1")).size == (48, 64)


def test_stripping_changes_no_pixel_and_survives_any_damage():
    rng, frame, phone = random.Random(1), hotel_shot().jpeg, phone_photo("JPEG", progressive=True)
    assert without_metadata(frame + bytes(3), 1) == frame + bytes(3)
    before, after = (Image.open(io.BytesIO(j)) for j in (phone, without_metadata(phone, 6)))
    assert before.tobytes() == after.tobytes()
    for _ in range(500):
        broken = bytearray(phone[: rng.randrange(3, len(phone))])
        broken[rng.randrange(len(broken))] = rng.choice([0, 0xFF, rng.randrange(256)])
        assert len(without_metadata(bytes(broken), 1)) <= len(broken)


def test_any_name_becomes_a_safe_one():
    rng = random.Random(2)
    pieces = ["..", ".", "/", "\\", "\0", "é", "名", "\udcff", "a", "-", ".JPG", "<", "x" * 70, " "]
    for _ in range(2000):
        name = names.photo_name("".join(rng.choices(pieces, k=rng.randrange(7))))
        assert names.FILENAME.fullmatch(names.numbered(name, 1_000_000)) and ".." not in name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("esp_capture_20260521_120026.jpg", "2026-05-21 10:00:26"),
        ("esp_capture_20260121_120026-1.jpg", "2026-01-21 11:00:26"),
        ("esp_capture_unknown_20260521.jpg", None),
        ("esp_capture_19700101_010005.jpg", None),
        ("esp_capture_20990521_120026.jpg", None),
        ("IMG_20260521_080910.jpg", "2026-05-21 12:09:10"),
        ("PXL_20260521_080910123.jpg", "2026-05-21 08:09:10"),
        ("Photo 2026-05-21 at 08.09.10.jpg", "2026-05-21 12:09:10"),
        ("IMG-20260521-WA0001.jpg", "2026-05-21 16:00:00"),
        ("2026-05-21_9999.jpg", "2026-05-21 16:00:00"),
        ("Hotel 21.05.2026.jpg", "2026-05-21 16:00:00"),
        ("WhatsApp Bild 2026-05-21 um 18.04.33_a1b2.jpg", "2026-05-21 22:04:33"),
        ("WhatsApp Image 2026-05-21 at 1.04.33\u202fPM.jpeg", "2026-05-21 17:04:33"),
        ("WhatsApp Image 2026-05-21 at 12.04.33 AM.jpeg", "2026-05-21 04:04:33"),
        ("Capture 2026-05-21 à 08.09.10.HEIC", "2026-05-21 12:09:10"),
        ("2026-05-21_080910_amsel.jpg", "2026-05-21 12:09:10"),
        ("2026-05-21/08-09-10.jpg", "2026-05-21 12:09:10"),
        ("2026/05/21/IMG_1234.jpg", "2026-05-21 16:00:00"),
        ("2026-05-21/later/IMG_1234.jpg", None),
        ("05-06-2026.jpg", None),
        ("20261341.jpg", None),
        ("IMG_2026.jpg", None),
    ],
)
def test_dates_in_names(name, expected):
    dated = date_photo(
        Clues(names.photo_name(name), folder=PurePath(name).parent),
        ZoneInfo("America/New_York"),
        NOW,
    )
    assert (dated and f"{dated.at.astimezone(UTC):%F %T}") == expected


async def test_captures_are_listed_by_when_they_were_taken(hive):
    await upload(hive.guest, filename="undated.jpg", takenAt="2026-01-01")
    await upload(hive.guest)
    await upload(hive.admin, filename="told.jpg", takenAt="2026-03-01T10:00:00+02:00")
    await upload(hive.admin, takenAt="yesterday", expect=400)
    assert [(c["takenAt"], c["datedBy"]) for c in await captures(hive.guest)] == [
        ("2026-03-01T08:00:00Z", "owner"),
        ("2026-05-21T10:00:26Z", "name"),
        ("2026-07-01T12:20:00Z", "arrival"),
    ]
    page = await hive.guest.json(f"/api/modules/{MAC}/captures?start=2026-04-01T00:00:00&offset=1")
    assert ([c["filename"] for c in page["captures"]], page["total"]) == ([NAME], 2)


async def test_reduced_photos_are_cached_by_the_browser(hive):
    await upload(hive.guest, hotel_shot().jpeg)
    edition = (await hive.guest.get("/api/images")).headers["X-Picture-Edition"]
    reply = await hive.guest.get(f"/api/images/{NAME}?width=300&edition={edition}")
    assert opened(reply).size == (320, 240) and "max-age" in reply.headers["Cache-Control"]
    known = {"If-None-Match": reply.headers["ETag"]}
    await hive.guest.get(f"/api/images/{NAME}?width=300", headers=known, expect=304)
    await hive.guest.get(f"/api/images/{NAME}?width=640", headers=known, expect=200)


async def test_a_name_that_is_used_again_gives_the_new_picture(hive, known_shot):
    await upload(hive.guest, known_shot().jpeg)
    snip = (await hive.guest.json(f"/api/modules/{MAC}/frames/latest"))["holes"][0]["snipFilename"]
    paths = (f"/api/images/{NAME}", f"/api/images/{NAME}?width=160", f"/api/snips/{snip}")
    before = [await hive.guest.get(path) for path in paths]
    await hive.admin.delete(paths[0], expect=200)
    await upload(hive.guest, known_shot(*range(21)).jpeg)
    for path, old in zip(paths, before, strict=True):
        assert old.headers["Cache-Control"] == "private, no-cache"
        new = await hive.guest.get(path, headers={"If-None-Match": old.headers["ETag"]}, expect=200)
        assert new.body != old.body
        assert new.headers["X-Picture-Edition"] != old.headers["X-Picture-Edition"]


async def test_private_photos_leave_the_snips_public(start_station):
    hive = await start_station(access={"private_photos": True})
    await upload(hive.guest, hotel_shot().jpeg)
    for path in (f"/api/images/{NAME}", f"/images/{NAME}?width=160"):
        await hive.guest.get(path, expect=401)
    snip = (await hive.guest.json(f"/api/modules/{MAC}/snips"))["snips"][0]
    assert max(opened(await hive.guest.get(f"/api/snips/{snip['snipFilename']}")).size) < 100


async def test_a_marked_hole_does_not_open_a_private_photo(start_station):
    hive = await start_station(access={"private_photos": True})
    await upload(hive.guest, hotel_shot().jpeg)

    async def snips():
        found = (await hive.guest.json(f"/api/modules/{MAC}/snips"))["snips"]
        return {f"/api/snips/{snip['snipFilename']}" for snip in found}

    holes = await snips()
    for hole in ({"x": 0.06, "y": 0.1}, {"x": 0.8, "y": 0.5, "radius": 0.1}):
        await hive.admin.post(f"/api/modules/{MAC}/nests", json=hole, expect=201)
    marked = await snips() - holes
    assert len(marked) == 2
    for path in marked:
        await hive.guest.get(path, expect=404)
        await hive.admin.get(path, expect=200)
    for path in holes:
        await hive.guest.get(path, expect=200)
    await hive.restart(access={"private_photos": False})
    await hive.guest.get(marked.pop(), expect=200)


async def test_recording_a_name_lists_it_once(hive):
    async def record(expect, **body):
        return (await hive.admin.post("/record_image", json=body, expect=expect)).json

    assert await record(400, module_id=MAC) == {"error": "module_id and filename required"}
    assert await record(400, module_id="1" * 15, filename=NAME) == {"error": "invalid module id"}
    for _ in range(2):
        assert await record(200, module_id=MAC, filename=NAME) == {"message": "Image recorded"}
    image = {"module_id": MAC, "filename": NAME, "uploaded_at": "2026-07-01 12:20:00"}
    for path in ("/api/images", "/images", "/image_uploads"):
        assert await hive.guest.json(path) == {"images": [image], "total": 1}
    assert (await hive.guest.json(f"/images?module_id={OTHER_MAC}"))["total"] == 0
    await hive.guest.get("/images?module_id=wrong", expect=400)
    await hive.guest.get(f"/api/images/{NAME}", expect=404)


async def test_a_thinned_photo_leaves_its_history(hive):
    await upload(hive.guest, hotel_shot().jpeg)
    history = await hive.guest.json(f"/api/modules/{MAC}/snips/history")
    [capture] = await captures(hive.guest)
    assert await hive.app.hotels.photos.trash.thin([capture["id"]]) == len(hotel_shot().jpeg)
    assert (photo_files(hive), (await hive.guest.json("/api/images"))["total"]) == ([], 0)
    assert await captures(hive.guest) == [capture | {"file": "thinned"}]
    assert await hive.guest.json(f"/api/modules/{MAC}/snips/history") == history
    await hive.guest.get(f"/api/snips/{history['snips'][0]['snipFilename']}", expect=404)


async def restart_and_reconcile(hive):
    await hive.restart()
    await hive.app.hotels.reconciled


@pytest.mark.parametrize("sent", [picture(comment="metadata"), picture(format="PNG")], ids=len)
async def test_a_photo_that_is_not_kept_as_sent_is_known_after_a_crash_took_its_row(hive, sent):
    await upload(hive.guest, sent)
    await hive.store.run("DELETE FROM captures")
    await restart_and_reconcile(hive)
    await upload(hive.guest, sent)
    assert photo_files(hive) == [f"{MAC}/{NAME}"]
    await upload(hive.guest, picture(10))
    assert len(await captures(hive.guest)) == 2


async def test_a_file_without_a_row_is_taken_in_and_its_retry_known(hive):
    await upload(hive.guest, mac=OTHER_MAC)
    folder = hive.folder.photos / MAC
    folder.mkdir()
    (folder / NAME.replace(".jpg", "-1.jpg")).write_bytes(picture(1))
    (folder / ".1234.partial").write_bytes(b"cut off")
    (folder / "notes.jpg").write_bytes(b"not a photo")
    await restart_and_reconcile(hive)
    await upload(hive.guest, picture(1))
    [capture] = await captures(hive.guest)
    assert capture["takenAt"] == "2026-05-21T10:00:26Z"
    assert {file.name for file in folder.iterdir()} == {capture["filename"], "notes.jpg"}


async def test_a_row_without_a_file_waits_for_it(hive, tmp_path):
    await upload(hive.guest)
    shutil.move(hive.folder.photos, tmp_path / "unmounted")
    await restart_and_reconcile(hive)
    assert (await captures(hive.guest))[0]["file"] == "missing"
    shutil.move(tmp_path / "unmounted", hive.folder.photos)
    await restart_and_reconcile(hive)
    assert (await captures(hive.guest))[0]["file"] == "stored"


async def test_a_deleted_photo_stays_deleted_though_its_file_outlived_a_crash(hive, monkeypatch):
    def fail(*_):
        raise OSError("power cut")

    await upload(hive.guest)
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.replace", fail)
        await hive.admin.delete(f"/images/{NAME}", expect=200)
    assert photo_files(hive) == [f"{MAC}/{NAME}"]
    await restart_and_reconcile(hive)
    await hive.admin.delete("/api/bin", expect=200)
    assert (photo_files(hive), await captures(hive.guest)) == ([], [])
    await hive.admin.delete(f"/image_uploads/{NAME}", expect=404)
