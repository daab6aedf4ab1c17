"""Cameras and photos for tests."""

import asyncio
import io
from functools import cache

import aiohttp
from PIL import Image

from hivehive.simulate import camera as firmware
from hivehive.simulate.scenes import Conditions, make_hotel, photograph

MAC, OTHER_MAC = "a1b2c3d4e5f6", "0a0b0c0d0e0f"
NAME = "esp_capture_20260521_120026.jpg"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def picture(shade=120, size=(64, 48), format="JPEG", **options):
    """An image with no bee hotel in it."""
    file = io.BytesIO()
    Image.new("RGB", size, (shade, 130, 110)).save(file, format, **options)
    return file.getvalue()


@cache
def _hotel():
    return make_hotel("block", 8)


@cache
def hotel_shot(*sealed, seed=0):
    """A rendered block, with mud in the holes of these numbers: `.jpeg` and the true `.holes`."""
    conditions = Conditions(seed=seed, weather="cloud", flaws=0.1)
    return photograph(_hotel(), dict.fromkeys(sealed, "mud"), conditions)


async def register(client, mac=MAC, name="garden", expect=200, **fields):
    body = {"esp_id": mac, "module_name": name, **fields}
    return (await client.post("/new_module", json=body, expect=expect)).json


async def heartbeat(client, mac=MAC, expect=200, **fields):
    body = firmware.heartbeat(mac, **fields)
    return (await client.post("/heartbeat", data=body, headers=FORM, expect=expect)).json


def photo_form(image=None, filename=NAME, **fields):
    form = aiohttp.FormData(quote_fields=False)
    for name, value in fields.items():
        form.add_field(name, value)
    form.add_field("image", io.BytesIO(picture() if image is None else image), filename=filename)
    return form


async def upload(client, image=None, filename=NAME, mac=MAC, expect=200, **fields):
    form = photo_form(image, filename, **{"mac": mac, "battery": "0", **fields})
    return (await client.post("/upload", data=form, expect=expect)).json


async def captures(client, mac=MAC):
    """Oldest first."""
    return (await client.json(f"/api/modules/{mac}/captures?order=oldest"))["captures"]


def photo_files(hive):
    files = hive.folder.photos.rglob("*")
    names = {str(file.relative_to(hive.folder.photos)) for file in files if file.is_file()}
    return sorted(names - {f"{name}.xmp" for name in names})


def raw_request(path, body, content_type, connection="keep-alive"):
    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: {connection}\r\n"
    return (
        f"{head}Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body
    )


def raw_upload(image, filename=NAME, mac=MAC, logs=b"{}"):
    return raw_request("/upload", *firmware.upload(mac, filename, image, logs, 81234))


async def send_raw(hive, request, *, hang_up=False):
    """The reply until the station closes the socket, or with `hang_up` its status line alone."""
    reader, writer = await asyncio.open_connection("127.0.0.1", hive.port)
    try:
        writer.write(request)
        async with asyncio.timeout(30):
            return await (reader.readline() if hang_up else reader.read())
    finally:
        writer.transport.abort()
