"""Files as people bring them: their names, sidecars and copies, and those that end the process."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from PIL import ExifTags, Image

from hivehive.hotels.names import photo_name
from hivehive.hotels.photos.dating import Clues, date_photo
from hivehive.hotels.photos.sidecars import read_sidecars
from tests.support.cameras import MAC, captures, photo_form, picture, register, upload
from tests.support.hotels import accept, hand_over
from tests.support.upkeep import announce, command


def taken(time, shade=120):
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = time
    return picture(shade, exif=exif)


def xmp(attributes):
    return f"""<d xmlns:exif="http://ns.adobe.com/exif/1.0/" {attributes}
        xmlns:tiff="http://ns.adobe.com/tiff/1.0/"
        xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"/>"""


async def add(hive, image, name, **fields):
    form = photo_form(image, name, module=MAC, **fields)
    await hive.admin.post("/api/captures", data=form, expect=201)


async def times(hive):
    return {c["filename"]: c["takenAt"][:16] for c in await captures(hive.admin)}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("13-05-2026_09.30.00.jpg", "05-13 07:30"),
        ("05-13-2026 09.30.00.jpg", "05-13 07:30"),
        ("IMG_13_05_2026_09_30_00.jpg", "05-13 07:30"),
        ("5.6.2026.jpg", "06-05 10:00"),
        ("05-05-2026.jpg", "05-05 10:00"),
        ("05-06-2026_09.30.00.jpg", None),
        ("Hotel 3. März 2026.jpg", "03-03 11:00"),
        ("Photo May 6, 2026, 9 30 00 AM.jpg", "05-06 07:30"),
        ("2026-05-13 - 09h30m00s.jpg", "05-13 07:30"),
        ("cam_1_15_2026-05-21.jpg", "05-21 10:00"),
        ("cam_1_15_2026_05_21_101500.jpg", "05-21 08:15"),
        ("FB_IMG_1779444000000.jpg", "05-22 10:00"),
        ("1779444000.jpg", "05-22 10:00"),
        ("garden-1779444000.123456-abc.jpg", "05-22 10:00"),
        ("Snapchat-1779444000.jpg", None),
        ("1000012345.jpg", None),
        ("1779444000_3f2a9c_o.jpg", None),
        ("received_1779444000123456.jpg", None),
        ("20200101_000300.jpg", None),
    ],
)
def test_a_name_gives_a_date_only_if_it_is_plain(name, expected):
    now = datetime(2026, 7, 1, tzinfo=UTC)
    dated = date_photo(Clues(photo_name(name)), ZoneInfo("Europe/Berlin"), now)
    assert (dated and f"{dated.at.astimezone(UTC):%m-%d %H:%M}") == expected


@pytest.mark.parametrize(
    ("photo", "sidecar"),
    [
        ("a.jpg", "a.jpg.json"),
        ("a.jpg", "a.jpg.supplemental-metadata.json"),
        ("a(1).jpg", "a.jpg.supplemental-metadata(1).json"),
        ("a-edited.jpg", "a.jpg.json"),
        ("PXL_20260514_100000123.jpg", "PXL_20260514_100000123.jpg.supplemental-metada.json"),
    ],
)
def test_takeouts_json_is_found_under_each_of_its_names(tmp_path, photo, sidecar):
    (tmp_path / sidecar).write_text(json.dumps({"photoTakenTime": {"timestamp": "1778752800"}}))
    assert read_sidecars(tmp_path / photo).taken_at == datetime(2026, 5, 14, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[1]",
        '{"photoTakenTime": {"timestamp": "1e99"}}',
        xmp('exif:DateTimeOriginal="soon" tiff:Orientation="9"'),
        xmp('photoshop:SidecarForExtension="CR2" tiff:Orientation="6"'),
    ],
    ids=range(5),
)
def test_a_sidecar_that_is_broken_or_of_another_file_says_nothing(tmp_path, text):
    for name in ("a.xmp", "a.jpg.json"):
        (tmp_path / name).write_text(text)
    assert read_sidecars(tmp_path / "a.jpg") == (None, None, None)


async def test_an_import_follows_sidecars_and_points_out_a_reset_clock(hive, tmp_path, monkeypatch):
    announce(hive, monkeypatch)
    (folder := tmp_path / "card").mkdir()
    for shade, time in enumerate(["2026:05:20 10:00", "2020:01:01 00:03", "2020:01:02 00:03"]):
        (folder / f"IMAG000{shade}.JPG").write_bytes(taken(time, 40 * shade))
    (folder / "fixed.jpg").write_bytes(taken("2020:03:01 10:00:00", 200))
    correction = 'exif:DateTimeOriginal="2026-05-08T10:00:00" tiff:Orientation="6"'
    (folder / "fixed.xmp").write_text(xmp(correction))
    done = await command(
        "import", "photos", folder, "--module", MAC, "--data-dir", hive.folder.root
    )
    assert "Imported 4 of 4" in done.out and "Passed over" not in done.err
    assert "IMAG0001.JPG says 2020-01-01 00:03, as a camera does after" in done.err
    assert "IMAG0002.JPG: It is dated 2 January 2020, long before IMAG0000.JPG" in done.err
    assert (await times(hive))["fixed.jpg"] == "2026-05-08T10:00"
    [fixed] = [c for c in await captures(hive.admin) if c["filename"] == "fixed.jpg"]
    assert (fixed["width"], fixed["height"]) == (48, 64)


async def test_the_same_picture_is_one_photo_unless_a_camera_sends_it(hive):
    await register(hive.guest)
    await add(hive, picture(), "undated.jpg")
    await add(hive, taken("2026:05:03 10:00:00"), "a.jpg")
    await add(hive, taken("2026:06:03 10:00:00"), "b.jpg")
    await add(hive, picture(), "c.jpg", takenAt="2026-06-10")
    assert await times(hive) == {"undated.jpg": "2026-05-03T10:00"}
    reply = await hive.admin.post("/api/waiting-photos", data=photo_form(taken("2026:06:04")))
    assert MAC in reply.json.values()
    await upload(hive.guest, picture())
    assert len(await times(hive)) == 2


async def test_a_time_without_a_zone_keeps_its_hour_when_the_zone_is_corrected(hive, start_station):
    await register(hive.guest)
    await add(hive, taken("2026:05:03 23:30:00", 0), "local.jpg")
    await add(hive, taken("2026:05:04 23:30:00Z", 50), "zoned.jpg")
    await add(hive, picture(100), "IMG_20260505_233000.jpg")
    waiting = await hand_over(hive.admin, taken("2026:05:06 23:30:00", 150), "waited.jpg")
    await hive.halt()
    station = {"data_dir": str(hive.folder.root), "time_zone": "Europe/Berlin"}
    moved = await start_station(station=station)
    await moved.app.hotels.reconciled
    await accept(moved.admin, waiting["photo"], MAC)
    await moved.restart()
    await moved.app.hotels.reconciled
    assert await times(moved) == {
        "local.jpg": "2026-05-03T21:30",
        "zoned.jpg": "2026-05-04T23:30",
        "IMG_20260505_233000.jpg": "2026-05-05T21:30",
        "waited.jpg": "2026-05-06T21:30",
    }


@pytest.mark.parametrize(("crashes", "failures"), [(1, []), (2, ["crash"])])
async def test_a_photo_over_which_the_process_died_twice_is_set_aside(hive, crashes, failures):
    async def read_all():
        await hive.app.hotels.reconciled
        await hive.app.hotels.queue.work_off()
        status = await hive.admin.json(f"/api/modules/{MAC}/reanalyse")
        assert status["waiting"] == 0
        return [failure["reason"] for failure in status["failures"]]

    await upload(hive.guest)
    [capture] = await captures(hive.admin)
    await hive.app.hotels.queue.close()
    hive.app.hotels.queue.wake = lambda **_: None
    await hive.app.hotels.queue.reanalyse(MAC)
    await hive.halt()
    (hive.folder.root / "reading" / f"photo{capture['id']}").write_bytes(bytes(crashes))
    await hive.start()
    assert await read_all() == failures
    await hive.restart()
    assert await read_all() == failures
    await hive.app.hotels.queue.reanalyse(MAC)
    assert await read_all() == []
