import asyncio
import hashlib
import random
import struct
from functools import reduce
from operator import xor

import aiohttp
import pytest

from hivehive.core.errors import Invalid
from hivehive.devices.highfive.firmware import app_of
from tests.support.process import run_cli

FILES = ("/firmware.json", "/firmware.bin", "/firmware.app.bin")


def app_image(seed=0, size=4000, chip=0):
    segments = [random.Random(seed).randbytes(n) for n in (256, size)]
    image = struct.pack("<BB10xH9xB", 0xE9, len(segments), chip, 1)
    image += b"".join(struct.pack("<II", 0, len(segment)) + segment for segment in segments)
    image += bytes(15 - len(image) % 16) + bytes([reduce(xor, b"".join(segments), 0xEF)])
    return image + hashlib.sha256(image).digest()


def merged_image(app):
    boot = (b"\xff" * 0x1000 + app_image(99, 100)).ljust(0x8000, b"\xff")
    return (boot + b"\xaa\x50").ljust(0x10000, b"\xff") + app + b"\xff" * 500


async def publish(hive, merged, app=None, expect=201, **fields):
    form = aiohttp.FormData({"version": "miner", "sequence": "10"} | fields)
    for name, content in (("merged", merged), ("app", app)):
        if content is not None:
            form.add_field(name, content, filename=f"{name}.bin")
    return (await hive.admin.post("/api/admin/firmware", data=form, expect=expect)).json


async def fetch_as_the_updater(hive, path):
    reader, writer = await asyncio.open_connection("127.0.0.1", hive.port)
    writer.write(f"GET {path} HTTP/1.1\r\nHost: pi\r\nConnection: close\r\n\r\n".encode())
    head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    writer.close()
    lines = head.decode().split("\r\n")
    assert lines[0] == "HTTP/1.1 200 OK"
    assert f"Content-Length: {len(body)}" in lines
    assert max(map(len, lines)) <= 255
    return body


async def test_the_updater_gets_what_it_needs(hive):
    app = app_image()
    for path in FILES:
        await hive.guest.get(path, expect=404)
    manifest = await publish(hive, merged_image(app), app)
    assert manifest == {
        "version": "miner",
        "sequence": 10,
        "allow_downgrade": False,
        "md5": hashlib.md5(merged_image(app)).hexdigest(),
        "built_at": "2026-07-01T12:20:00+00:00",
        "app_md5": hashlib.md5(app).hexdigest(),
        "app_size": len(app),
    }
    text = await fetch_as_the_updater(hive, "/firmware.json")
    assert len(text) <= 1024
    assert b'"sequence":10' in text
    assert await fetch_as_the_updater(hive, "/firmware.app.bin") == app
    assert await fetch_as_the_updater(hive, "/firmware.bin") == merged_image(app)
    await hive.admin.delete("/api/admin/firmware", expect=204)
    for path in FILES:
        await hive.guest.get(path, expect=404)


async def test_a_refused_build_changes_nothing(hive):
    old, new = app_image(1), app_image(2)
    manifest = await publish(hive, merged_image(old))
    for merged, app, fields, status, cause in [
        (new, None, {}, 400, "looks like an app image"),
        (merged_image(new), old, {}, 400, "one build"),
        (merged_image(new), new[:-100], {}, 400, "cut off"),
        (merged_image(app_image(chip=9)), None, {}, 400, "another chip"),
        (merged_image(app_image(size=1_900_000)), None, {}, 400, "at most 1,900,000"),
        (merged_image(new), None, {"version": 'a"b'}, 400, "version"),
        (merged_image(new), None, {"sequence": "11"}, 409, "same version"),
        (merged_image(new), None, {"version": "mason"}, 409, "sequence 10"),
    ]:
        assert cause in (await publish(hive, merged, app, status, **fields))["error"]
    assert await hive.guest.json("/firmware.json") == manifest
    await publish(hive, merged_image(new), version="mason", sequence="3", allow_downgrade="true")
    assert (await hive.guest.get("/firmware.app.bin")).body == new


async def test_the_command_publishes_beside_a_running_server(hive, tmp_path):
    file = tmp_path / "firmware.bin"
    file.write_bytes(merged_image(app_image()))
    flags = ["--version", "mason", "--sequence", "12", "--data-dir", hive.folder.root]
    assert "Published mason" in run_cli("firmware", "publish", file, *flags).stdout
    assert (await hive.guest.get("/firmware.app.bin")).body == app_image()


def test_any_damage_to_the_app_is_noticed():
    chance, app = random.Random(7), app_image()
    for _ in range(300):
        damaged = bytearray(app)
        damaged[chance.choice([*range(23), chance.randrange(24, len(app))])] ^= chance.randint(
            1, 255
        )
        with pytest.raises(Invalid):
            app_of(merged_image(bytes(damaged)), None)
