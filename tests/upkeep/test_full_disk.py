"""On a disk that is really full. Mounting one needs root."""

import itertools
import subprocess
from contextlib import suppress

import pytest

from tests.support import cameras, sensors
from tests.support.upkeep import announce, command


@pytest.fixture
def disk(tmp_path):
    (mount := tmp_path / "disk").mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", mount]
    if subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("this user may not mount a small disk")
    yield mount
    subprocess.run(["umount", "--lazy", mount], check=True)


def fill(disk, leaving=0):
    with (disk / "filler").open("ab", buffering=0) as filler:
        with suppress(OSError):
            while True:
                filler.write(bytes(1 << 20))
        filler.truncate(filler.tell() - leaving)


async def test_photos_go_first_and_all_recovers(disk, start_station, tmp_path, monkeypatch):
    hive = await start_station(station={"data_dir": str(disk / "data")}, storage={"reserve_mb": 8})
    sensor, numbers, acknowledged = await sensors.keyed_client(hive), itertools.count(), []

    async def send_reading():
        reading = sensors.reading(f"batch-{next(numbers)}")
        reply = await sensor.post("/data", json={"readings": [reading]})
        if reply.status == 200:
            acknowledged.append(reading["batch_id"])
        return reply.status

    async def stores_photo():
        form = cameras.photo_form(filename=f"{next(numbers)}.jpg", mac=cameras.MAC, battery="0")
        before = cameras.photo_files(hive)
        reply = await hive.guest.post("/upload", data=form)
        assert reply.status in (200, 507)
        return cameras.photo_files(hive) != before

    assert await stores_photo()
    fill(disk, leaving=4 << 20)
    assert (await stores_photo(), await send_reading()) == (False, 200)
    assert "readings go on" in (await hive.admin.json("/api/disk"))["message"]

    for restart in (False, True):
        fill(disk)
        if restart:
            await hive.halt()
            fill(disk)
            await hive.start()
            fill(disk)
        # The log's last page may hold a few more.
        assert [await send_reading() for _ in range(25)][-1] == 507
        assert not await stores_photo()
        announce(hive, monkeypatch)
        rescue = await command("backup", tmp_path / "b.tar", "--force", "--data-dir", disk / "data")
        assert rescue.status == 0, rescue.err

        (disk / "filler").unlink()
        assert (await stores_photo(), await send_reading()) == (True, 200)

    await hive.restart()
    assert sorted(row["batch_id"] for row in await sensors.stored(hive)) == sorted(acknowledged)
    assert len(await cameras.captures(hive.guest)) == len(cameras.photo_files(hive)) == 3
