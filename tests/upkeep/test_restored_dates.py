"""Photos from a phone have their date nowhere but in EXIF, which the station strips."""

from PIL import ExifTags, Image

from tests.support.cameras import MAC, captures, upload
from tests.support.nests import KnowingModel, block, date_of, shot_of
from tests.support.upkeep import command


def taken_on(day, jpeg):
    exif = Image.Exif()
    original = f"{date_of(day).replace('-', ':')} 10:00:00"
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = original
    segment = exif.tobytes()
    return jpeg[:2] + b"\xff\xe1" + (len(segment) + 2).to_bytes(2) + segment + jpeg[2:]


async def test_dates_and_sealings_outlast_a_restore_of_the_database(
    start_station, monkeypatch, tmp_path
):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    hive = await start_station()

    async def send(day, contents):
        model.learn(shot := shot_of(block(), contents, seed=day))
        await upload(hive.admin, taken_on(day, shot.jpeg), f"IMG_{day:04}.JPG")

    async def facts():
        await hive.app.hotels.reconciled
        await hive.app.hotels.queue.work_off()
        await hive.app.hotels.queue.work_off()
        changes = (await hive.guest.json(f"/api/modules/{MAC}/season"))["changes"]
        return (
            [(c["takenAt"][:10], c["datedBy"]) for c in await captures(hive.guest)],
            [(c["kind"], c["lastSeenOtherwise"], c["date"], c["confirmed"]) for c in changes],
        )

    await send(0, {})
    saved = tmp_path / "saved.tar"
    saved.write_bytes((await hive.admin.get("/api/backup", expect=200)).body)
    for day, contents in ((10, {}), (20, {0: "mud"}), (30, {0: "mud"})):
        await send(day, contents)
    expected = (
        [(date_of(day), "exif") for day in (0, 10, 20, 30)],
        [("sealed", date_of(10), date_of(20), True)],
    )
    assert await facts() == expected

    await hive.halt()
    flags = ("--database-only", "--replace", "--data-dir", hive.folder.root)
    assert (await command("restore", saved, *flags)).status == 0
    await hive.start()
    assert await facts() == expected
