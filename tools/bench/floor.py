"""The floor: bare aiohttp handlers that decode the same requests and store nothing."""

import sys

import msgspec
import uvloop
from aiohttp import web

_modules = bytearray()


def _json(body: bytes | bytearray) -> web.Response:
    return web.Response(body=body, content_type="application/json")


async def _form(request: web.Request) -> web.Response:
    await request.post()
    return _json(b'{"ok":true}')


async def _data(request: web.Request) -> web.Response:
    elements = msgspec.json.decode(await request.read())["readings"]
    return _json(msgspec.json.encode({"acknowledged_batch_ids": [e["batch_id"] for e in elements]}))


async def _set_modules(request: web.Request) -> web.Response:
    """The list that the station gave, so that both send the same bytes."""
    _modules[:] = await request.read()
    return _json(b"null")


async def _list_modules(_: web.Request) -> web.Response:
    return _json(_modules)


async def _health(_: web.Request) -> web.Response:
    return _json(b'{"status":"ok"}')


if __name__ == "__main__":
    app = web.Application()
    app.add_routes(
        [
            web.post("/heartbeat", _form),
            web.post("/upload", _form),
            web.post("/data", _data),
            web.put("/api/modules", _set_modules),
            web.get("/api/modules", _list_modules),
            web.get("/api/health", _health),
        ]
    )
    loop = uvloop.new_event_loop()
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), access_log=None, loop=loop)
