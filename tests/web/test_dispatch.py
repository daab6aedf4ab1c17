import gzip
import json
import random

import pytest

from hivehive.core.errors import Invalid
from hivehive.web.body import MAX_DEPTH, check_depth
from tests.support.station import ADMIN_KEY
from tools.harness.load import send


async def test_a_trailing_slash_needs_no_redirect(hive):
    await hive.guest.get("/health/", allow_redirects=False, expect=200)
    await hive.admin.post("/api/sites/", json={"name": "x"}, allow_redirects=False, expect=201)


async def test_unknown_paths_and_methods_get_json(hive):
    assert (await hive.guest.get("/api/nothing%0A", expect=404)).json == {"error": "No such route"}
    reply = await hive.guest.patch("/api/sites", expect=405)
    assert reply.headers["Allow"] == "GET, POST"


async def test_a_surprise_is_a_bland_500(hive, monkeypatch):
    def fail():
        raise RuntimeError("private detail")

    monkeypatch.setattr(hive.app.fleet.sites, "all", fail)
    reply = await hive.admin.get("/api/sites", expect=500)
    assert reply.json == {"error": "Internal server error"}
    assert "private detail" not in (await hive.admin.get("/api/admin/logs?service=backend")).text


async def test_what_is_not_http_is_counted_and_never_logged(hive, caplog):
    status, _ = await send(hive.port, b"GET / HTTP/1.1\r\nX-Admin-Key: private\0\r\n\r\n")
    assert (status, caplog.text) == (400, "")
    assert hive.app.core.counters.totals()["requests_malformed"] == 1


async def test_health_fails_with_the_database(hive):
    healthy = {"ok": True, "service": "hivehive", "status": "healthy", "db": "ok"}
    assert await hive.guest.json("/health") == healthy
    assert await hive.guest.json("/api/v1/health") == {"status": "ok", "db": "ok"}
    await hive.store.run("DROP TABLE migrations")
    await hive.guest.get("/health", expect=503)
    await hive.guest.get("/api/v1/health", expect=503)
    assert (await hive.guest.json("/api/health"))["timestamp"] == "2026-07-01T12:20:00.000Z"


async def endless():
    for _ in range(100):
        yield b" " * 10_000


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ({"data": b" " * 300_000}, 413, "limit of 256 KB"),
        ({"data": endless()}, 413, "limit of 256 KB"),
        ({"data": b'{"name":' + b"[" * 100_000}, 400, "nested deeper"),
        (
            {"data": gzip.compress(b"{}"), "headers": {"Content-Encoding": "gzip"}},
            415,
            "Compressed",
        ),
        ({"data": b'{"name": "\xff"}'}, 400, "not valid JSON"),
        ({"data": rb'{"name": "\ud800"}'}, 400, "not valid JSON"),
        ({"json": {}}, 400, "missing: name"),
        ({"json": {"name": "x", "location": {"lat": 91, "lng": 0}}}, 400, "location.lat"),
    ],
    ids=range(8),
)
async def test_a_bad_body_is_refused_with_its_cause(hive, options, status, cause):
    assert cause in (await hive.admin.post("/api/sites", expect=status, **options)).json["error"]


async def test_json_as_powershell_saves_it(hive):
    for encoding in ("utf-8-sig", "utf-16"):
        body = f'{{"name": "Süd {encoding}"}}'.encode(encoding)
        assert (await hive.admin.post("/api/sites", data=body)).json["name"] == f"Süd {encoding}"


def test_depth_is_measured_exactly_whatever_the_strings_hold():
    chance = random.Random(3)
    for _ in range(200):
        depth, value = chance.randint(MAX_DEPTH - 3, MAX_DEPTH + 3), []
        for _ in range(depth - 1):
            noise = "".join(chance.choices('[]{}"\\', k=5))
            value = chance.choice([[[], noise, value], {noise: value}])
        if depth > MAX_DEPTH:
            with pytest.raises(Invalid):
                check_depth(json.dumps(value).encode())
        else:
            check_depth(json.dumps(value).encode())


async def test_only_listed_origins_get_credentialed_cors(start_station):
    hive = await start_station(access={"cors_origins": ["http://localhost:5173"]})
    asking = {"Origin": "http://localhost:5173", "Access-Control-Request-Method": "GET"}
    for method, status in (("OPTIONS", 200), ("GET", 401)):
        headers = (await hive.guest.request(method, "/api/sites", status, headers=asking)).headers
        assert headers["Access-Control-Allow-Origin"] == "http://localhost:5173"
        assert headers["Access-Control-Allow-Credentials"] == "true"
        assert "X-Highfive-Data-Incomplete" in headers["Access-Control-Expose-Headers"]
    stranger = await hive.guest.get("/api/devices", headers={"Origin": "https://other.example"})
    assert "Access-Control-Allow-Origin" not in stranger.headers


@pytest.mark.parametrize(
    ("proxies", "headers", "status"),
    [
        ([], {}, 200),
        ([], {"X-Forwarded-For": "192.168.1.5"}, 401),
        ([], {"Forwarded": "for=192.168.1.5"}, 401),
        (["127.0.0.1"], {"X-Forwarded-Proto": "https"}, 401),
        (["127.0.0.1"], {"X-Forwarded-For": "192.168.1.5"}, 200),
        (["127.0.0.1"], {"X-Forwarded-For": "192.168.1.5, 203.0.113.9"}, 401),
        (["127.0.0.1"], {"X-Forwarded-For": "nonsense"}, 401),
        ([], {"X-Forwarded-For": "203.0.113.9", "X-Admin-Key": ADMIN_KEY}, 200),
        ([], {"Origin": "https://other.example"}, 403),
        ([], {"Origin": "http://rebound.example", "Host": "rebound.example"}, 403),
        ([], {"Origin": "http://pi.local:8000", "Host": "pi.local:8000"}, 200),
    ],
)
async def test_who_is_on_a_trusted_network(start_station, proxies, headers, status):
    hive = await start_station(access={"proxies": proxies})
    await hive.guest.post(
        "/heartbeat", data={"mac": "aabbccddeeff"}, headers=headers, expect=status
    )
    refusals = (await hive.admin.json("/api/refusals"))["refusals"]
    assert len(refusals) == (status != 200)
