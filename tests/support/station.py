import asyncio
import inspect
import json
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

import aiohttp
import msgspec
import pytest

from hivehive.app import open_station
from hivehive.settings import Settings, launch_of

ADMIN_KEY = "the-admin-key-of-the-tests"
# With this header, and no proxy configured, a request is not from a trusted network.
FROM_OUTSIDE = {"X-Forwarded-For": "203.0.113.9"}
REPOSITORY = Path(__file__).resolve().parents[2]


@dataclass
class Reply:
    status: int
    headers: object
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    """`await client.get(path)` gives a whole Reply. With `expect=200` it checks the status."""

    def __init__(self, station, headers):
        self._station = station
        self.session = aiohttp.ClientSession(
            headers=headers, cookie_jar=aiohttp.CookieJar(unsafe=True)
        )

    def open(self, method, path, **options):
        """The raw aiohttp request, for streams."""
        return self.session.request(method, self._station.url + path, **options)

    async def request(self, method, path, expect=None, **options):
        async with self.open(method, path, **options) as response:
            reply = Reply(response.status, response.headers, await response.read())
        assert expect in (None, reply.status), f"{method} {path}: {reply.status} {reply.body[:500]}"
        return reply

    async def json(self, path, **options):
        """The JSON of a GET that must succeed."""
        return (await self.get(path, expect=200, **options)).json

    async def get(self, path, **options):
        return await self.request("GET", path, **options)

    async def post(self, path, **options):
        return await self.request("POST", path, **options)

    async def put(self, path, **options):
        return await self.request("PUT", path, **options)

    async def patch(self, path, **options):
        return await self.request("PATCH", path, **options)

    async def delete(self, path, **options):
        return await self.request("DELETE", path, **options)


class RunningStation:
    """`app` is the wired Station, for what HTTP cannot show."""

    def __init__(self, serve, data_dir, clock, sections):
        self._serve = serve
        self._stack = AsyncExitStack()
        self._clients = []
        self._sections = {
            "station": {"data_dir": str(data_dir), "offline": True, "time_zone": "UTC"},
            "server": {"host": "127.0.0.1"},
            "admin": {"key": ADMIN_KEY},
            # A loaded machine must not cost an upload its classification.
            "cameras": {"analysis_wait_s": 30},
        }
        self._configure(sections)
        self.clock = clock
        self.guest = self.client()
        self.admin = self.client({"X-Admin-Key": ADMIN_KEY})

    def client(self, headers=None):
        """Another client, with a cookie jar of its own."""
        self._clients.append(Client(self, headers))
        return self._clients[-1]

    async def start(self):
        launch = launch_of(msgspec.convert(self._sections, Settings))
        opening = open_station(launch.settings(), self.clock, launch)
        self.app = await self._stack.enter_async_context(opening)
        self.settings = self.app.settings
        self.store, self.folder = self.app.core.store, self.app.core.folder
        server = await self._serve(self.app.application())
        self._stack.push_async_callback(server.close)
        self.port, self.url = server.port, f"http://127.0.0.1:{server.port}"

    async def halt(self):
        """Stop the server and let go of the data folder; `start` brings it back."""
        await self._stack.aclose()

    async def restart(self, **sections):
        await self.halt()
        self._configure(sections)
        await self.start()

    async def stop(self):
        for client in self._clients:
            await client.session.close()
        await self.halt()

    async def run_job(self, name):
        jobs = self.app.core.jobs
        await jobs.run_now(jobs.get(name))
        return jobs.get(name).state

    def _configure(self, sections):
        for name, values in sections.items():
            self._sections[name] = self._sections.get(name, {}) | values


async def eventually(check, patience_s=20):
    """Wait for background work: gives the first true result of `check`, sync or async."""
    async with asyncio.timeout(patience_s):
        while True:
            result = check()
            if result := (await result if inspect.isawaitable(result) else result):
                return result
            await asyncio.sleep(0.01)


async def next_event(response):
    """The next server-sent event as (name, data), skipping comments."""
    name = None
    async with asyncio.timeout(20):
        async for line in response.content:
            field, _, value = line.decode().rstrip("\r\n").partition(": ")
            if field == "event":
                name = value
            elif field == "data":
                return name, json.loads(value)
    return None


def sample(name):
    """A real file for evaluation, from a folder beside the checkout; skips the test without it."""
    path = REPOSITORY.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the real sample {name} is not part of the repository")
    return path
