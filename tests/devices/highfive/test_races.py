"""Uploads, retries and deletions at once, in a seeded disorder."""

import asyncio
import random

from hivehive.devices.highfive.heartbeats import CameraHeartbeat, HeartbeatReport
from hivehive.hotels.edits import ADMIN_KEY, Signature
from tests.support.cameras import (
    MAC,
    OTHER_MAC,
    heartbeat,
    hotel_shot,
    photo_files,
    picture,
    upload,
)


async def test_rows_files_and_the_list_agree_after_any_disorder(hive):
    rng, images = random.Random(1), [hotel_shot().jpeg, picture(1), picture(2)]

    async def change(method, path, **options):
        reply = await hive.admin.request(method, path, **options)
        assert reply.status in (200, 404), reply.body

    async def act():
        mac, name = rng.choice((MAC, OTHER_MAC)), rng.choice(("a.jpg", "a-1.jpg", "b.jpg"))
        match rng.choices(("upload", "beat", "photo", "date", "module"), (6, 2, 2, 1, 1))[0]:
            case "upload":
                await upload(hive.guest, rng.choice(images), name, mac, logs="{}")
            case "beat":
                await heartbeat(hive.guest, mac)
            case "photo":
                await change("DELETE", f"/api/images/{name}")
            case "date":
                await change("PATCH", f"/api/images/{name}", json={"takenAt": "2026-05-01"})
            case _:
                await change("DELETE", f"/api/modules/{mac}")

    async def client():
        for _ in range(8):
            await act()

    await asyncio.gather(*(client() for _ in range(6)))
    assert await hive.app.hotels.queue.work_off() == 0
    await hive.admin.delete("/api/bin", expect=200)
    listed = (await hive.guest.json("/api/images"))["images"]
    assert photo_files(hive) == sorted(f"{i['module_id']}/{i['filename']}" for i in listed)
    for table, column, owners in (
        ("heartbeats", "device_id", "devices"),
        ("captures", "module_id", "hotels"),
        ("nests", "module_id", "devices"),
        ("telemetry", "capture_id", "captures"),
        ("analyses", "capture_id", "captures"),
    ):
        orphans = f"SELECT count(*) FROM {table} WHERE {column} NOT IN (SELECT id FROM {owners})"
        assert await hive.store.value(orphans) == 0, table
    from_memory = await hive.guest.json("/api/modules")
    await hive.restart()
    assert await hive.guest.json("/api/modules") == from_memory


async def test_a_heartbeat_in_one_commit_with_its_modules_deletion_registers_it_anew(hive, clock):
    await heartbeat(hive.guest, rssi=-80)
    report = HeartbeatReport(CameraHeartbeat(MAC, clock.now(), rssi=-50), None, "127.0.0.1")
    await asyncio.gather(
        hive.app.hotels.bin.delete_hotel(MAC, Signature(ADMIN_KEY, hive.clock.now())),
        hive.app.highfive.heartbeats.record(report),
    )
    [module] = await hive.guest.json("/api/modules")
    assert module["latestHeartbeat"]["rssi"] == -50
