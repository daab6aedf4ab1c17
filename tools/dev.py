"""The application factory for `make dev`."""

import sys
from contextlib import AsyncExitStack

from aiohttp import web

from hivehive.app import open_station
from hivehive.settings import read_launch


async def create_app() -> web.Application:
    stack = AsyncExitStack()
    launch = read_launch()
    station = await stack.enter_async_context(open_station(launch.settings(), launch=launch))
    app = station.application()

    async def show_new_key(_: web.Application) -> None:
        if (key := station.accounts.new_admin_key) and sys.stdout.isatty():
            print(f"Admin key: {key}")

    async def close(_: web.Application) -> None:
        await stack.aclose()

    app.on_startup.append(show_new_key)
    app.on_cleanup.append(close)
    return app
