import asyncio
import logging

from hivehive.core.logs import RING_ENTRIES
from hivehive.web.streams import MAX_STREAMS_PER_ADDRESS
from tests.support.fleet import add_device
from tests.support.station import ADMIN_KEY, next_event

LOGS = "/api/admin/logs?service=backend"
STREAM = "/api/admin/logs/stream?service=backend"


async def messages(hive, query=""):
    return [entry["msg"] for entry in (await hive.admin.json(LOGS + query))["entries"]]


async def test_each_request_leaves_one_line_with_its_path_only(hive):
    await hive.guest.get("/api/health?token=private")
    await hive.guest.get("/api/nothing")
    assert (await hive.admin.json(LOGS))["entries"][-2:] == [
        {"ts": "2026-07-01T12:20:00.000Z", "level": "info", "msg": "GET /api/health 200 0ms"},
        {"ts": "2026-07-01T12:20:00.000Z", "level": "warn", "msg": "GET /api/nothing 404 0ms"},
    ]


async def test_no_secret_reaches_a_ring(hive):
    await hive.guest.get(f"/api/{ADMIN_KEY}/{'ab' * 32}")
    logging.getLogger("hivehive.upkeep").info("mailto://me:hunter2@example.org Bearer abc")
    assert (await messages(hive))[-2:] == [
        "GET /api/[hidden]/[hidden] 404 0ms",
        "mailto://[hidden]@example.org Bearer [hidden]",
    ]


async def test_lines_are_clamped_and_survive_a_restart(hive):
    for number in range(RING_ENTRIES + 10):
        hive.app.core.logs.add("backend", "info", f"line {number}")
    for lines, count in (("", 200), ("x", 200), ("0", 1), ("5000", 1000)):
        assert len(await messages(hive, f"&lines={lines}")) == count
    assert (await hive.admin.json(LOGS))["truncated"]
    await hive.admin.get("/api/admin/logs?service=nginx", expect=400)
    await hive.admin.get("/api/admin/logs", expect=400)
    assert not hive.folder.logs.exists()
    await hive.restart()
    assert f"line {RING_ENTRIES + 9}" in await messages(hive)


async def test_requests_push_no_warning_out(hive):
    logs = hive.app.core.logs
    logs.add("backend", "warn", "The disk is low")
    for _ in range(RING_ENTRIES):
        logs.add("backend", "warn", "GET /api/nothing 404 0ms")
    for _ in range(2):
        assert "The disk is low" not in await messages(hive)
        found = await messages(hive, "&lines=5&withWarnings=true")
        assert (found[0], len(found)) == ("The disk is low", 6)
        assert "The disk is low" in (await hive.admin.get("/api/support")).text
        await hive.restart()


async def test_a_reader_that_falls_behind_loses_old_lines_and_holds_nobody_up(hive):
    async with hive.admin.open("GET", STREAM) as stream:
        assert stream.headers["X-Accel-Buffering"] == "no"
        assert await stream.content.readline() == b": connected\n"
        for number in range(1000):
            hive.app.core.logs.add("backend", "info", f"line {number}")
        assert (await next_event(stream))[1]["msg"] == "line 744"
    assert hive.app.core.counters.totals()["logs_feed_dropped"] == 744


async def test_logging_out_ends_an_open_stream(hive, clock):
    await hive.guest.post("/api/admin/login", json={"password": ADMIN_KEY})
    async with hive.guest.open("GET", STREAM) as stream:
        await hive.guest.post("/api/admin/logout")
        clock.advance(seconds=10)
        assert b"/api/admin/logout" in await asyncio.wait_for(stream.read(), 20)


async def test_visitors_get_no_private_events(hive):
    async with hive.guest.open("GET", "/api/events") as guest:
        async with hive.admin.open("GET", "/api/events") as admin:
            await add_device(hive, "bed", "sensor")
            assert await next_event(admin) == (
                "device_added",
                {"deviceId": "bed", "kind": "sensor"},
            )
        await hive.halt()
        assert await next_event(guest) is None


async def test_streams_are_limited(hive):
    streams = [await hive.guest.open("GET", "/api/events") for _ in range(MAX_STREAMS_PER_ADDRESS)]
    await hive.guest.get("/api/events", expect=503)
    for stream in streams:
        stream.close()
