import asyncio
from contextlib import suppress
from random import Random

import pytest

from hivehive.core.errors import Invalid
from hivehive.devices.sensors import firmware_form, paging
from hivehive.devices.sensors.paging import ReadingPosition
from tests.support.sensors import (
    MAC,
    NOON_MS,
    element,
    firmware_body,
    keyed_client,
    newest_values,
    refusals,
    registration,
    stored,
)

ARRIVAL_MS = NOON_MS + 20 * 60_000
JUNK = [
    b'{"batch_id":"\x01\xff\x00","sensors":{"humidity_pct":nan}}',
    b'{"batch_id":"","sensors":{}}',
    b'{"batch_id":"open quote',
    b'{"batch_id":"a","sensors":{"x":',
    b'{"batch_id":"a"]","sensors":{}}',
    b'{"batch_id":"\\ud800","sensors":{}}',
    b'{"batch_id":",","sample_start_uptime_ms":1073470000,"sample_end_uptime_ms":7,'
    b'"sample_count":0,"sensors":{"pressure_hpa":0.00}}',
    b'{"batch_id":",","sensors":{"pressure_hpa":0.00}}',
    b'{"batch_id":"a","sample_count":0,"sensors":{"pressure_hpa":0.00}}',
    b'{"batch_id":"a","sample_start_uptime_ms":9,"sample_end_uptime_ms":7,"sensors":{}}',
    b"[" * 5000,
    b"\x00\x9c",
]


@pytest.fixture
async def send(hive):
    device = await keyed_client(hive, "Authorization", "Bearer ")

    async def send(*elements, **options):
        reply = await device.post("/data", data=firmware_body(*elements, **options), expect=200)
        return len(reply.json["acknowledged_batch_ids"]), len(reply.json["duplicate_batch_ids"])

    return send


async def test_an_unregistered_sensor_with_failed_samples(hive, send):
    failed = {"ds18b20_temp_c": "-97.31", "humidity_pct": "0.00", "pressure_hpa": "null"}
    newest = element(104_150, epoch_ms=NOON_MS, bme280_temp_c="nan", lux="310", **failed)
    assert await send(newest[:-1] + b',"health":{"wifi_rssi_dbm":-61}}') == (1, 0)
    assert await send(newest) == (0, 1)
    [one] = await stored(hive, "bed-1")
    assert (one["timestamp_ms"], one["sensors"]) == (NOON_MS, {"lux": 310})
    assert one["sensor_status"]["bme280"] == "unavailable"
    assert await newest_values(hive, "bed-1") == {"lux": 310}
    assert (await hive.admin.json("/api/devices/bed-1"))["rssiDbm"] == -61
    assert (await hive.admin.json("/devices/bed-1"))["friendly_name"] == "bed-1"


async def test_without_a_clock_the_time_comes_from_uptime_even_across_its_wrap(hive, send):
    await send(element(100_000), element(2**32 - 200_000))
    times = [one["timestamp_ms"] for one in await stored(hive, "bed-1")]
    assert times == [ARRIVAL_MS - 50, ARRIVAL_MS - 300_050]


async def test_a_batch_that_spans_the_wrap_of_the_uptime_is_no_junk(send):
    start = b',"sample_count":20,"sample_start_uptime_ms":%d}' % (2**32 - 90_000)
    assert await send(element(5_000)[:-1] + start) == (1, 0)


async def test_a_backlog_resent_for_months_is_stored_once(hive, send, clock):
    backlog = [element(100_000), element(200_000)]
    racing = await asyncio.gather(*(send(element(300_000), *backlog) for _ in range(4)))
    assert sorted(racing) == [(0, 3), (0, 3), (0, 3), (3, 0)]
    clock.advance(days=60)
    assert await send(element(400_000), *backlog) == (1, 2)
    await hive.restart()
    assert await send(element(500_000), *backlog, element(400_000)) == (1, 3)
    assert len(await stored(hive, "bed-1")) == 5


async def test_an_id_that_repeats_after_a_reboot_or_elsewhere_is_a_new_reading(send):
    assert await send(element(104_150, bme280_temp_c=20)) == (1, 0)
    assert await send(element(104_150, bme280_temp_c=21)) == (1, 0)
    assert await send(element(104_150, name="b", bme280_temp_c=21), name="b") == (1, 0)


async def test_good_elements_survive_any_junk_between_them(hive, send):
    for index, junk in enumerate(JUNK):
        uptime_ms = 10**6 * (index + 1)
        assert await send(element(uptime_ms), junk, element(uptime_ms - 1), junk) == (2, 0), junk
    [(reason, count)] = await refusals(hive, "bed-1")
    assert "junk" in reason
    assert count >= 2 * len(JUNK)


async def test_any_name_gives_one_reachable_device(hive, send):
    names = ['the "old" bed', "C:\\beds", "Kräuter / Süd", "..", "esp32-sensor-001"]
    for name in names * 2:
        await send(element(104_150, name=name), name=name)
    devices = (await hive.admin.json("/api/devices"))["devices"]
    assert len(devices) == len(names)
    assert {'the "old" bed', "Kräuter / Süd"} < {device["name"] for device in devices}
    for device in devices:
        assert len(await stored(hive, device["id"])) == 1
        assert bool(device["warnings"]) == (device["id"] == "esp32-sensor-001")


async def test_a_sensor_that_registered_keeps_its_identity(hive, send):
    await (await keyed_client(hive)).post("/register", json=registration(), expect=200)
    await hive.admin.put(f"/devices/{MAC}", json={"friendly_name": "herbs"}, expect=200)
    await send(element(104_150))
    assert len(await stored(hive, MAC)) == 1


def test_damage_loses_only_the_elements_that_it_touches():
    random = Random(5)
    for _ in range(500):
        elements = [element(10**6 + n) for n in range(4)]
        victim = random.randrange(4)
        damaged = bytearray(elements[victim])
        for _ in range(random.randint(1, 4)):
            start = random.randrange(len(damaged))
            noise = bytes(random.choices(b'{}[]",:\\\x00\xffn9', k=random.randrange(4)))
            damaged[start : start + random.randrange(30)] = noise
        elements[victim] = bytes(damaged)
        sent = firmware_form.read(firmware_body(*elements))
        sent.to_store("bed-1", ARRIVAL_MS)
        kept = {one.sample_end_uptime_ms for one in sent.elements}
        assert kept >= {10**6 + n for n in range(4) if n != victim}, damaged


def test_a_damaged_cursor_is_refused_or_harmless():
    random, good = Random(6), paging.encode_cursor(ReadingPosition(NOON_MS, 7))
    assert paging.decode_cursor(good, ReadingPosition) == ReadingPosition(NOON_MS, 7)
    for _ in range(500):
        start = random.randrange(len(good))
        text = good[:start] + random.choice("Az9=é\0/") + good[start + random.randrange(3) :]
        with suppress(Invalid):
            assert 0 <= paging.decode_cursor(text, ReadingPosition).seq < 2**63
