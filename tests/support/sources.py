"""Stand-ins, on loopback, for cameras that the station asks."""

import asyncio
import hashlib
import os
import re
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.test_utils import TestServer

from tests.support.station import eventually

USER, PASSWORD, TOKEN = "bee", "p@ss/w#rd", "eyJ.long-lived.token"


@asynccontextmanager
async def serving(handler, tls=None):
    app = web.Application()
    app.router.add_get("/{anything:.*}", handler)
    server = TestServer(app)
    await server.start_server(ssl=tls)
    async with server:
        yield f"{'https' if tls else 'http'}://127.0.0.1:{server.port}"


def serving_photo(photo):
    async def answer(_):
        return web.Response(body=photo, content_type="image/jpeg")

    return serving(answer)


class Makers:
    """One server that answers each path as its maker does. `photo` can be changed."""

    def __init__(self, photo):
        self.photo, self.asked = photo, []
        self._buffered = b"\xff\xd8\xff yesterday's frame"

    async def answer(self, request):
        self.asked.append(request)
        login, photo = request.headers.get("Authorization", ""), web.Response(body=self.photo)
        match request.path:
            case "/cgi-bin/api.cgi" if request.query.get("password") != PASSWORD:  # Reolink
                return web.Response(text='[{"error": {"rspCode": -7}}]', content_type="text/html")
            case "/ISAPI/Streaming/channels/101/picture" if not has_digest(request):
                return _challenge('Digest realm="IP Camera", qop="auth", nonce="4e6f"')
            case "/cgi-bin/snapshot.cgi" if login != "Basic YmVlOnBAc3MvdyNyZA==":  # An old Dahua
                return _challenge('Basic realm="Login"')
            case "/api/camera_proxy/camera.hotel" if login != f"Bearer {TOKEN}":
                return web.Response(status=401)
            case "/picture/1/current/" if not request.raw_path.endswith("_signature=a%2Fb%7E"):
                return web.Response(status=403)  # motionEye signs the address as it is spelled.
            case "/capture":
                photo.body, self._buffered = self._buffered, self.photo
            case "/moved":
                raise web.HTTPFound("/")
            case "/circle":
                raise web.HTTPFound("/circle")
            case "/login.html":
                return web.Response(text="<!doctype html><p>Log in", content_type="image/jpeg")
            case "/gone":
                raise web.HTTPNotFound()
            case "/cut":
                photo.body = self.photo[: len(self.photo) // 2]
            case "/hang":
                await asyncio.Event().wait()
            case "/stream":
                part = b"--frame\r\nContent-Type: image/jpeg\r\n\r\n" + self.photo + b"\r\n"
                kind = "multipart/x-mixed-replace;boundary=--frame"
                await _without_end(request, kind, b"", part)
            case "/endless":
                await _without_end(request, "image/jpeg", self.photo[:20], bytes(1 << 16))
        return photo


def _challenge(text):
    return web.Response(status=401, headers={"WWW-Authenticate": text})


def has_digest(request):
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    told = dict(re.findall(r'(\w+)="?([^",]*)', request.headers.get("Authorization", "")))
    secret, asked = md5(USER, "IP Camera", PASSWORD), md5("GET", request.raw_path)
    counters = told.get("nc", ""), told.get("cnonce", "")
    return told.get("response") == md5(secret, "4e6f", *counters, "auth", asked)


async def _without_end(request, content_type, first, repeated):
    response = web.StreamResponse(headers={"Content-Type": content_type})
    await response.prepare(request)
    await response.write(first)
    while True:
        await response.write(repeated)
        await asyncio.sleep(0)


async def add_source(hive, url, name="Garden", **fields):
    """The source, once its first try is over."""
    body = {"name": name, "url": url, **fields}
    added = (await hive.admin.post("/api/sources", json=body, expect=201)).json
    return next(source for source in await settled(hive) if source["id"] == added["id"])


async def settled(hive):
    """All sources, once none is being asked."""
    await eventually(lambda: not hive.app.core.counters.gauges()["sources_being_asked"], 60)
    return (await hive.admin.json("/api/sources"))["sources"]


def install_program(monkeypatch, folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
