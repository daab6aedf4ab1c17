import asyncio
import random
from datetime import UTC, datetime, timedelta

import pytest

from hivehive.devices.highfive.heartbeats import (
    REPORTED,
    CameraHealth,
    CameraHeartbeat,
    CameraRecovered,
    CameraTrouble,
)
from tests.support.cameras import MAC, heartbeat, register

HOUR_MS = 3_600_000
START = datetime(2026, 6, 1, tzinfo=UTC)


async def test_history_summary_and_gaps(hive, clock):
    for minutes, rssi in ((0, -1), (90, -2), (240, -3), (91, -4)):
        clock.advance(minutes=minutes)
        assert await heartbeat(hive.guest, "a1-b2-c3-d4-e5-f6", rssi=rssi) == {"ok": True}
    newest = dict.fromkeys(REPORTED) | {"rssi": -4}
    history = (await hive.admin.json(f"/heartbeats/{MAC}"))["heartbeats"]
    assert history[0] == newest | {"received_at": "2026-07-01T19:21:00"}
    assert [beat["rssi"] for beat in history] == [-4, -3, -2, -1]
    assert len((await hive.admin.json(f"/heartbeats/{MAC}?limit=0"))["heartbeats"]) == 1
    summary = await hive.guest.json("/heartbeats_summary")
    assert summary == {"summary": {MAC: newest | {"last_seen": "2026-07-01T19:21:00"}}}
    assert (await hive.admin.json(f"/api/modules/{MAC}/heartbeat-gaps"))["gaps"] == [
        {"gapStart": "2026-07-01T17:50:00", "gapEnd": "2026-07-01T19:21:00", "gapSeconds": 5460},
        {"gapStart": "2026-07-01T13:50:00", "gapEnd": "2026-07-01T17:50:00", "gapSeconds": 14400},
    ]
    [gap] = (await hive.admin.json(f"/heartbeats/{MAC}/gaps?limit=1"))["gaps"]
    assert gap["gap_seconds"] == 5460
    await hive.guest.get("/api/modules/wrong/heartbeat-gaps", expect=401)
    await hive.admin.get("/api/modules/wrong/heartbeat-gaps", expect=400)


async def test_only_the_sender_must_make_sense(hive):
    assert await heartbeat(hive.guest, "", expect=400) == {"error": "missing mac"}
    assert await heartbeat(hive.guest, "12345", expect=400) == {"error": "invalid mac format"}
    await heartbeat(hive.guest, "", esp_id=MAC, rssi="weak", battery=101, uptime_ms=10**30)
    await hive.guest.post("/heartbeat", json={"mac": MAC, "rssi": -5}, expect=200)
    as_json, nonsense = (await hive.admin.json(f"/heartbeats/{MAC}"))["heartbeats"]
    assert as_json["rssi"] == -5
    assert not any(nonsense[name] for name in REPORTED)


async def test_a_crowd_is_stored_exactly_in_few_commits(hive):
    sent = {(f"{n % 5:012x}", 2**40 + n if n % 3 else None, f"v{n}") for n in range(60)}
    await asyncio.gather(*(heartbeat(hive.guest, m, uptime_ms=u, fw_version=v) for m, u, v in sent))
    stored = await hive.store.rows("SELECT device_id, uptime_ms, fw_version FROM heartbeats")
    assert (len(stored), set(stored)) == (60, sent)
    assert len(await hive.guest.json("/api/modules")) == 5


async def test_a_late_fix_places_only_an_unplaced_module(hive):
    async def location_after(latitude, longitude, accuracy):
        await heartbeat(hive.guest, latitude=latitude, longitude=longitude, accuracy=accuracy)
        return tuple((await hive.guest.json(f"/api/modules/{MAC}"))["location"].values())

    await register(hive.guest, latitude="0.00", longitude="0.00")
    for implausible in ((1, 2, 0), (91, 2, 5), ("nan", 2, 5), (1, 2, "nan"), (1, "", 5)):
        assert await location_after(*implausible) == (0, 0)
    assert await location_after(47.8149, 9.6451, 30) == (47.81, 9.65)
    assert await location_after(10, 20, 30) == (47.81, 9.65)


async def test_a_battery_level_is_a_measurement_too(hive):
    for fields in ({"battery": 90}, {"battery": 85}, {}):
        await heartbeat(hive.guest, **fields)
    series = await hive.guest.json(f"/api/modules/{MAC}/measurements?metric=battery_pct")
    last = {"timestamp": "2026-07-01T12:00:00", "value": 87.5, "sampleCount": 2}
    assert series["buckets"][-1] == last


async def test_a_boot_loop_is_told_once_outlives_a_restart_and_ends(hive, clock):
    async def warnings():
        return (await hive.admin.json(f"/api/devices/{MAC}"))["warnings"]

    told = []
    hive.app.core.events.on(CameraTrouble, told.append)
    for boots in range(6):
        clock.advance(minutes=2)
        await heartbeat(hive.guest, boot_count=boots, uptime_ms=9000, reset_reason="BROWNOUT")
    assert told == [CameraTrouble(MAC, "boot_loop", "It keeps restarting / BROWNOUT")]
    await hive.restart()
    assert await warnings() == ["boot_loop"]
    hive.app.core.events.on(CameraRecovered, told.append)
    clock.advance(hours=1)
    await heartbeat(hive.guest, boot_count=5, uptime_ms=HOUR_MS)
    assert (await warnings(), told[1:]) == ([], [CameraRecovered(MAC, "boot_loop")])


def troubles_over(hours, fields_at):
    """Each set of troubles that hourly heartbeats lead to, in order, without repeats."""
    beats = [CameraHeartbeat(MAC, START + timedelta(hours=h), **fields_at(h)) for h in range(hours)]
    health, seen = CameraHealth(beats[0]), [set()]
    for beat in beats[1:]:
        health.add(beat)
        if seen[-1] != set(health.troubles):
            seen.append(set(health.troubles))
    return seen[1:]


def daily_restart(hour, **fields):
    return {"boot_count": hour // 24, "uptime_ms": 9000 + hour % 24 * HOUR_MS, **fields}


def test_a_healthy_month_raises_nothing():
    rng = random.Random(4)

    def healthy(hour):
        low = 120_000 if hour % 24 < 12 else 95_000 + hour // 24 % 3 * 900
        return daily_restart(hour, free_heap=rng.randint(160_000, 168_000), min_free_heap=low)

    assert troubles_over(24 * 30, healthy) == []


@pytest.mark.parametrize(
    ("fields_at", "trouble"),
    [
        (lambda h: daily_restart(h, free_heap=160_000 - h % 24 * 4000), "heap_leak"),
        (lambda h: daily_restart(h, min_free_heap=100_000 - h // 24 * 6000), "heap_leak"),
        (lambda h: {"boot_count": h, "uptime_ms": 9000}, "boot_loop"),
        (lambda h: {"uptime_ms": 9000}, "boot_loop"),
    ],
)
def test_a_lasting_trouble_is_found_and_does_not_flap(fields_at, trouble):
    assert troubles_over(24 * 7, fields_at) == [{trouble}]
