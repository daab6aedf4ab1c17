from datetime import UTC, datetime

import pytest

from tests.support import cameras


@pytest.fixture
async def photographed(start_station):
    """Three photos a day from June 20 to 26, named by day and hour. Thinning is after 3 days."""
    hive = await start_station(disk={"thin_after_days": 3}, cameras={"analysis_wait_s": 30})
    for day in range(20, 27):
        for hour in (8, 12, 16):
            taken = f"2026-06-{day}T{hour:02}:00:00Z"
            await cameras.upload(hive.admin, filename=f"{day}-{hour}.jpg", takenAt=taken)
    return hive


def kept(hive):
    hours = {}
    for path in hive.folder.photos.rglob("*.jpg"):
        day, hour = map(int, path.stem.split("-"))
        hours.setdefault(day, set()).add(hour)
    return hours


async def test_nothing_is_thinned_unless_it_is_set(hive):
    job = hive.app.core.jobs.get("thin-photos")
    assert not job.enabled
    assert "disk.thin_after_days" in (await hive.run_job("thin-photos")).last_message


async def test_old_days_keep_one_photo_and_those_of_a_change(photographed):
    hive, whole = photographed, {8, 12, 16}
    ids = dict(await hive.store.rows("SELECT filename, id FROM captures"))

    def record_change(tx):
        tx.run("UPDATE analyses SET quality = if(filename = '22-12.jpg', 'dark', 'good')")
        nest = {"id": 1, "module_id": cameras.MAC, "bee_type": "resin", "nest_index": 1}
        tx.insert("nests", nest | {"standing": "proven"})
        change = {"capture_id": ids["21-8.jpg"], "previous_capture_id": ids["20-16.jpg"]}
        tx.insert(
            "nest_changes",
            change | {"nest_id": 1, "state": "sealed", "day": "2026-06-21", "by_owner": False},
        )

    await hive.store.write(record_change)
    hive.clock.jump_to(datetime(2026, 6, 24, 3, tzinfo=UTC))
    assert (await hive.run_job("thin-photos")).last_message.startswith("Deleted 1 photo ")
    assert kept(hive) == {20: {12, 16}} | dict.fromkeys(range(21, 27), whole)

    hive.clock.jump_to(datetime(2027, 6, 24, tzinfo=UTC))  # The newest days stay whole even so.
    await hive.run_job("thin-photos")
    assert kept(hive) == {20: {12, 16}, 21: {8, 12}, 22: {8}} | dict.fromkeys(range(23, 27), whole)
    assert await hive.store.value("SELECT count(*) FROM analyses") == 21
    assert (await hive.run_job("thin-photos")).last_message.startswith("Deleted 0 photos")
