"""Mutated input for every parser that is our own. Whatever it finds belongs in a test."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from random import Random
from urllib.parse import quote_from_bytes

from hivehive.devices.light_meter.protocol import LineSplitter, SampleParser, Setup, parse_setup
from tools.faults.drill import Plan, require
from tools.harness import traffic
from tools.harness.load import Connection, call, request
from tools.harness.processes import ADMIN_KEY, station

_AWKWARD = [
    *(bytes([byte]) for byte in b'{}[]",:;\\\0\xff\r\n\t-.%'),
    *b"nan null true 1e999 -1 0 99999999999999999999999".split(),
    *b"\\ud800 \xef\xbb\xbf 9999-12-31 0001".split(),
]
_SERIAL = b"Model: Q1\r\naveraged before update: 125\r\nset ADC sample rate: 125\r\n" + (
    b"operating mode (0) currently 0\r\n0.010157, 25.19, 7.515\r\n-1.5\r\nA,0.01, 24.36\r\n"
)
_FIRMWARE = (
    b'{"device_id":"bed","readings":[{"batch_id":"u_1_2","sample_end_epoch_ms":1760000104200,'
    b'"sample_end_uptime_ms":104150,"uptime_ms":104200,"time_synced":true,"sensors":{"lux":3,'
    b'"bme280_temp_c":21.4,"humidity_pct":nan},"sensor_status":{"bme280":"ok"},'
    b'"health":{"wifi_rssi_dbm":-61}}]}'
)
_FILTER = (
    b'{"and":[{"map_id":{"in":[1,2]}},{"not":{"title":{"like":"%a%"}}},'
    b'{"or":[{"parent_id":{"is_null":true}},{"created_at":{"gt":"2026-01-01T00:00:00Z"}}]}]}'
)
_CSV = b'Logger 1\nTime;"Temp (C)";Humidity %\n21.05.2026 12:00;21,5;60\n22.05.2026 12:10;-3,25;\n'


def mutated(sound: bytes, chance: Random) -> bytes:
    content = bytearray(sound)
    for _ in range(chance.choice((1, 1, 1, 2, 5))):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice((0, 0, 1, 1, 3, 20))
        copied = content[chance.randrange(len(sound)) :][:30]
        content[start:end] = chance.choice([b"", copied, *chance.sample(_AWKWARD, 4)])
    return bytes(content)


async def fuzz(plan: Plan) -> str:
    chance, cases = Random(plan.seed), 100 if plan.is_short else 5000
    _fuzz_serial(chance, cases * 10)
    with station(plan.folder) as server:
        key = await traffic.new_device_key(server.port)
        keys = {"X-Admin-Key": ADMIN_KEY, "X-API-Key": key}
        values = {1_760_000_000_000 + n: traffic.sensor_values(chance) for n in range(2)}
        await call(server.port, documented := traffic.readings(0, key, values))
        pages = f"/devices/{traffic.sensor_id(0)}/readings?limit=1"
        cursor = (await call(server.port, traffic.admin("GET", pages)))["next_cursor"]

        def posting(path: str) -> Callable[[bytes], bytes]:
            return lambda body: request("POST", path, body, keys)

        def asking(path: str) -> Callable[[bytes], bytes]:
            return lambda text: request("GET", path + quote_from_bytes(text), b"", keys)

        targets = [
            (_FIRMWARE, posting("/data")),
            (documented.partition(b"\r\n\r\n")[2], posting("/data")),
            (_FILTER, asking("/api/v1/note?filter=")),
            (cursor.encode(), asking(f"{pages}&cursor=")),
            (_CSV, posting("/api/import/readings?device=logger")),
        ]
        async with Connection(server.port) as connection:
            for sound, carrying in targets:
                require((await connection.send(carrying(sound)))[0] == 200, f"Refused: {sound!r}")
                for _ in range(cases):
                    case = mutated(sound, chance)
                    require((await connection.send(carrying(case)))[0] < 500, f"Failed on {case!r}")
        for path in ("/devices", "/api/devices", "/api/conditions", "/metrics", pages):
            async with Connection(server.port) as connection:
                status, _ = await connection.send(traffic.admin("GET", path))
                require(status == 200, f"{path} fails on what was stored")
    return f"{cases * 10:,} serial streams and {cases * len(targets):,} requests, with no failure"


def _fuzz_serial(chance: Random, cases: int) -> None:
    parser = SampleParser(Setup("Q1", "Q", "4.003", 125, 125, "freerun", "A"))
    for _ in range(cases):
        stream = mutated(_SERIAL, chance)
        lines, cut, splitter = LineSplitter().feed(stream), chance.randrange(100), LineSplitter()
        in_pieces = splitter.feed(stream[:cut]) + splitter.feed(stream[cut:])
        require(in_pieces == lines, f"Lines depend on how they arrive: {stream!r}")
        parse_setup("\n".join(lines))
        for line in lines:
            if sample := parser.parse(line, datetime.now(UTC)):
                require(math.isfinite(float(sample.value)), f"No number: {line!r}")
