"""Too many clients, and clients that send too much."""

import asyncio
import gzip
import io
import socket
import struct
import time
import zlib
from contextlib import ExitStack

from PIL import Image

from tools.faults.drill import Plan, for_seconds, require
from tools.faults.outages import open_ledger, require_served
from tools.harness import photos, traffic
from tools.harness.load import drive, request, send
from tools.harness.processes import ADMIN_KEY, Process, station

STALLED = 500
FLAT_WITHIN_MB = 60
# A cap on address space, which is stricter than one on resident memory.
ONE_GIGABYTE = ("prlimit", f"--as={1 << 30}")


async def stalls(plan: Plan) -> str:
    """Silent connections, half a header, half an upload, and streams that are never read."""
    upload = traffic.upload(0, "half.jpg", photos.capture() + bytes(400_000), as_admin=False)
    openings = [
        b"",
        b"GET /api/modules HTTP/1.1\r\nHost: 127",
        upload[: len(upload) // 2],
        traffic.admin("GET", "/api/admin/logs/stream?service=backend"),
    ]
    with station(plan.folder) as server, ExitStack() as stalled:
        ledger, health = await open_ledger(server.port), request("GET", "/api/health")
        await drive(server.port, lambda: health, 4, 1)
        before = server.resident_mb()
        for number in range(STALLED):
            connection = stalled.enter_context(socket.socket())
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
            connection.connect(("127.0.0.1", server.port))
            await asyncio.to_thread(connection.sendall, openings[number % len(openings)])
        # Every request is a log line for the readers that never read.
        lines = len(
            (await drive(server.port, lambda: health, 4, 2 if plan.is_short else 25)).latencies_s
        )
        await require_served(ledger, server.port, "among stalled connections")
        grown = server.resident_mb() - before
        require(grown < FLAT_WITHIN_MB, f"Memory grew by {grown:.0f} MB")
    return (
        f"{STALLED} stalled connections and {lines:,} log lines: served, with {grown:.0f} MB more"
    )


async def full_queue(plan: Plan) -> str:
    with station(plan.folder, HIVEHIVE_STORAGE_WRITE_QUEUE="2") as server:
        ledger, patience = await open_ledger(server.port), for_seconds(60)
        await ledger.load(server.port, lambda: ledger.statuses[503] < 200 and patience())
        require(ledger.statuses[503], "The queue never filled")
        while not await ledger.send_one(server.port, "photo"):
            require(patience(), "The queue never emptied")
    with server:
        pass
    return f"{ledger.statuses[503]} answers of 503: {ledger.audit(plan.folder)}"


async def excess(plan: Plan) -> str:
    """Under a 1 GB cap, each request gets its answer or a refusal."""
    phone = photos.phone_photo(*((4000, 3000) if plan.is_short else (8000, 6000)))
    with station(plan.folder, under=ONE_GIGABYTE) as server:
        ledger = await open_ledger(server.port)
        keys = {"X-Admin-Key": ADMIN_KEY, "X-API-Key": await traffic.new_device_key(server.port)}
        nested, packed = b'{"readings":' + b"[" * 100_000, gzip.compress(bytes(50 << 20), 1)
        refused = {
            "a 30 MB photo": (
                traffic.upload(0, "big.jpg", photos.capture() + bytes(30 << 20)),
                413,
            ),
            "a PNG of 7 GB": (traffic.upload(0, "bomb.png", _png_bomb(50_000)), 413),
            "a JPEG of 12 GB": (traffic.upload(0, "bomb.jpg", _jpeg_bomb(65_000)), 413),
        }
        for path in ("/data", "/new_module", "/api/v1/note", "/record/start"):
            zipped = keys | {"Content-Encoding": "gzip"}
            refused[f"20 MB to {path}"] = request("POST", path, bytes(20 << 20), keys), 413
            refused[f"nesting to {path}"] = request("POST", path, nested[:10_000], keys), 400
            refused[f"gzip to {path}"] = request("POST", path, packed[:10_000], zipped), 415
        slowest_s = 0.0
        for what, (message, expected) in refused.items():
            began = time.perf_counter()
            status, _ = await send(server.port, message)
            slowest_s = max(slowest_s, time.perf_counter() - began)
            require(status == expected, f"{what} was answered with {status}, not {expected}")
        crowd = [traffic.upload(1, f"phone{number}.jpg", phone) for number in range(12)]
        crowd_mb = await _peak_while_storing(server, crowd)
        png = traffic.upload(2, "flat.png", _png_bomb(7000, is_whole=True))
        png_mb = await _peak_while_storing(server, [png])
        await require_served(ledger, server.port, "after the large photos")
    return (
        f"{len(refused)} refusals within {slowest_s * 1000:.0f} ms each; 12 photos of "
        f"{len(phone) / 1e6:.0f} MB at once, peak {crowd_mb:.0f} MB; "
        f"a 49-megapixel PNG, peak {png_mb:.0f} MB"
    )


async def _peak_while_storing(server: Process, crowd: list[bytes]) -> float:
    server.forget_peak()
    replies = await asyncio.gather(*(send(server.port, message) for message in crowd))
    for status, body in replies:
        require(status == 200 and b'"stored":true' in body, f"A large photo got {body[:200]!r}")
    patience = for_seconds(120)
    while b"backlog 0.0\n" not in (
        metrics := (await send(server.port, traffic.admin("GET", "/metrics")))[1]
    ):
        require(patience(), "The large photos were never analysed")
        await asyncio.sleep(0.2)
    require(b"analysis_failures" not in metrics, "The analysis of a large photo failed")
    return server.peak_mb()


def _png_bomb(side: int, *, is_whole: bool = False) -> bytes:
    def chunk(kind: bytes, content: bytes) -> bytes:
        checksum = zlib.crc32(kind + content)
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)

    packer, row = zlib.compressobj(1), bytes(3 * side + 1)
    pixels = b"".join(packer.compress(row) for _ in range(side if is_whole else 100))
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n"
        + header
        + chunk(b"IDAT", pixels + packer.flush())
        + chunk(b"IEND", b"")
    )


def _jpeg_bomb(side: int) -> bytes:
    file = io.BytesIO()
    Image.new("RGB", (257, 257)).save(file, "JPEG")
    return file.getvalue().replace(struct.pack(">HH", 257, 257), struct.pack(">HH", side, side), 1)
