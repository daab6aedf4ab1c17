import asyncio
from datetime import timedelta

import numpy as np
import pytest

from hivehive.devices.sensors import duplicates
from hivehive.devices.sensors.duplicates import BloomFilter
from hivehive.devices.sensors.ingest import Ingest
from tests.support.sensors import MAC, NOON_MS, keyed_client, reading, stored, upload

OTHER_MAC = "02:00:00:00:00:02"


async def test_duplicates_within_a_request_and_between_concurrent_ones(hive):
    device = await keyed_client(hive)
    assert await upload(device, reading("a"), reading("b"), reading("a")) == (["a", "b"], ["a"])
    assert await upload(device, reading("a", hardware_id=OTHER_MAC)) == (["a"], [])

    overlapping = [[reading(str(n)) for n in range(start, start + 20)] for start in range(30)]
    receipts = await asyncio.gather(*(upload(device, *readings) for readings in overlapping))
    acknowledged = sorted(batch_id for new, _ in receipts for batch_id in new)
    assert acknowledged == sorted(map(str, range(49)))
    assert all(len(new) + len(repeated) == 20 for new, repeated in receipts)
    assert sorted(one["batch_id"] for one in await stored(hive)) == [*acknowledged, "a", "b"]


async def test_an_id_is_remembered_for_30_days_whatever_the_clock_does(hive, clock):
    device = await keyed_client(hive)
    await upload(device, reading("a"))
    later = reading("a", timestamp_ms=NOON_MS + 10**10)
    for days in (365, -730):
        clock.jump_to(clock.now() + timedelta(days=days))
        await upload(device, reading(f"after a jump of {days}"))
        await hive.restart()
        assert await upload(device, later) == ([], ["a"])
    clock.advance(days=20)
    await upload(device, reading("b"))
    await hive.restart()
    clock.advance(days=10)
    assert await upload(device, later) == ([], ["a"])
    clock.advance(minutes=1)
    assert await upload(device, later, reading("b")) == (["a"], ["b"])


async def test_old_readings_are_found_after_the_filter_has_grown(hive, monkeypatch):
    monkeypatch.setattr(duplicates, "MIN_WORDS", 4)
    monkeypatch.setattr(duplicates, "NEWEST_ROWS", 10)
    monkeypatch.setattr(duplicates, "LOAD_ROWS", 64)
    await hive.restart()
    device = await keyed_client(hive)
    batches = [
        [reading(f"{b}.{n}", timestamp_ms=NOON_MS + b) for n in range(100)] for b in range(5)
    ]
    for batch in batches:
        assert len((await upload(device, *batch))[0]) == 100
    for shift_ms in (0, 999):
        for batch in batches:
            shifted = [one | {"timestamp_ms": one["timestamp_ms"] + shift_ms} for one in batch]
            assert (await upload(device, *shifted))[0] == []
    assert len(await stored(hive)) == 500


async def test_nothing_is_stored_twice_while_the_filter_is_still_loading(hive, monkeypatch):
    device, old = await keyed_client(hive), [reading(str(n)) for n in range(100)]
    await upload(device, *old)
    monkeypatch.setattr(duplicates, "LOAD_ROWS", 10)
    monkeypatch.setattr(Ingest, "prepare", lambda _: asyncio.sleep(0))
    await hive.restart()
    assert (await upload(device, *old[1:], reading("new")))[0] == ["new"]
    assert (await upload(device, *old[1:], reading("new")))[0] == []


async def test_a_write_that_was_rolled_back_is_not_taken_for_stored(hive):
    device = await keyed_client(hive)
    await hive.store.run("ALTER TABLE sensor_readings RENAME batch_id TO hidden")
    await device.post("/data", json={"readings": [reading("a")]}, expect=500)
    await hive.store.run("ALTER TABLE sensor_readings RENAME hidden TO batch_id")
    assert await upload(device, reading("a")) == (["a"], [])
    assert len(await stored(hive)) == 1


async def test_a_deleted_sensor_starts_afresh(hive):
    device = await keyed_client(hive)
    await upload(device, reading("a"), reading("b"))
    await hive.admin.delete(f"/api/devices/{MAC}", expect=200)
    assert await upload(device, reading("a")) == (["a"], [])
    assert [one["batch_id"] for one in await stored(hive)] == ["a"]


async def test_pages_of_readings_neither_skip_nor_repeat(hive):
    device = await keyed_client(hive)
    await upload(device, *(reading(str(n), timestamp_ms=NOON_MS + n // 10) for n in range(40)))
    seen, query = [], {"limit": 7}
    while query.get("cursor", "first"):
        page = await hive.admin.json(f"/devices/{MAC}/readings", params=query)
        seen += page["readings"]
        query["cursor"] = page["next_cursor"]
        await upload(device, reading(f"late {len(seen)}", timestamp_ms=seen[-1]["timestamp_ms"]))
    assert [one["batch_id"] for one in seen] == [str(n) for n in reversed(range(40))]
    ranged = await stored(hive, limit=4, **{"from": NOON_MS + 1, "to": NOON_MS + 2})
    assert {one["batch_id"] for one in ranged if one["batch_id"].isdigit()} == set(
        map(str, range(10, 30))
    )


async def test_a_device_that_reports_between_pages_is_listed_once(hive, clock):
    device = await keyed_client(hive)
    macs = [f"02:00:00:00:00:0{n}" for n in range(5)]
    for mac in macs:
        clock.advance(seconds=1)
        await upload(device, reading("a", hardware_id=mac))
    seen, query = [], {"limit": 2}
    while query.get("cursor", "first"):
        page = await hive.admin.json("/devices", params=query)
        seen += [one["hardware_id"] for one in page["devices"]]
        query["cursor"] = page["next_cursor"]
        clock.advance(seconds=1)
        await upload(device, reading("a", hardware_id=macs[0]))
    assert seen == macs[::-1]


@pytest.mark.parametrize("count", [1000, 2 * duplicates.MIN_WORDS])
def test_the_filter_misses_no_key_and_suspects_few_others(count):
    keys = np.random.default_rng(1).integers(0, 2**64, count + 200_000, np.uint64)
    bloom = BloomFilter(0)
    bloom.add(keys[:count])
    assert not bloom.is_crowded
    assert bloom.may_hold(keys[:count]).all()
    assert bloom.may_hold(keys[count:]).sum() <= 5
