import os
from datetime import UTC, datetime

import pytest

from hivehive.core.errors import Unavailable
from hivehive.hotels.photos import folder_import
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.sidecars import write_date
from tests.support.cameras import MAC, captures, hotel_shot, picture
from tests.support.upkeep import announce, command


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "pile"
    (day := root / "2026" / "05" / "03").mkdir(parents=True)
    (day / "by folder.jpg").write_bytes(hotel_shot().jpeg)
    (root / "corrected.jpg").write_bytes(picture(shade=10))
    write_date(root / "corrected.jpg", Dated(datetime(2026, 5, 1, 9, tzinfo=UTC), "owner"))
    (latin1 := root / os.fsdecode(b"S\xfcd & 100%.jpg")).write_bytes(picture(shade=20))
    os.utime(latin1, (1_777_723_200, 1_777_723_200))
    (root / "text.jpg").write_text("no photo")
    return root


@pytest.mark.parametrize("is_running", [True, False])
async def test_photos_are_imported_and_read_again(start_station, folder, monkeypatch, is_running):
    hive = await start_station(access={"require_login": True}, station={"time_zone": "UTC"})
    announce(hive, monkeypatch)
    if not is_running:
        await hive.halt()
    monkeypatch.setenv("HIVEHIVE_STATION_TIME_ZONE", "UTC")
    load = ("import", "photos", folder, "--module", MAC, "--data-dir", hive.folder.root)

    first = await command(*load)
    assert first.status == 0 and first.out.startswith("Imported 3 of 4 photos")
    assert "It has 0 nests" not in first.out
    assert "text.jpg" in first.err and "3/3" in first.err
    assert "3 were there already" in (await command(*load)).out
    again = await command("reanalyse", "--data-dir", hive.folder.root)
    assert again.status == 0 and again.out.endswith(": 3\n")

    if not is_running:
        await hive.start()
    assert [(c["takenAt"], c["datedBy"]) for c in await captures(hive.admin)] == [
        ("2026-05-01T09:00:00Z", "owner"),
        ("2026-05-02T12:00:00Z", "file"),
        ("2026-05-03T12:00:00Z", "name"),
    ]


async def test_a_busy_station_gets_the_photo_again(hive, folder, monkeypatch):
    announce(hive, monkeypatch)
    take, refusals = hive.app.hotels.intake.take, [Unavailable("Busy")] * 2

    async def busy(*arguments):
        if refusals:
            raise refusals.pop()
        return await take(*arguments)

    monkeypatch.setattr(hive.app.hotels.intake, "take", busy)
    monkeypatch.setattr(folder_import, "_RETRY_AFTER_S", (0, 0))
    done = await command(
        "import", "photos", folder, "--module", "A", "--data-dir", hive.folder.root
    )
    assert done.out.startswith("Imported 3 of 4 photos") and not refusals


async def test_a_folder_without_a_sound_photo_fails_and_makes_no_hotel(hive, folder, monkeypatch):
    announce(hive, monkeypatch)
    file = folder / "text.jpg"
    done = await command("import", "photos", file, "--module", "A", "--data-dir", hive.folder.root)
    assert done.status == 1 and "It has 0 nests" in done.out
    assert (await hive.admin.json("/api/hotels"))["hotels"] == []
