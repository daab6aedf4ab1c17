"""Serving a station on its ports until a signal ends it."""

import asyncio
import errno
import gc
import signal
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiohttp import web

from hivehive import __version__
from hivehive.app import Station, open_station
from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError
from hivehive.settings import Settings
from hivehive.web.addresses import EVERY_INTERFACE, lan_host, url
from hivehive.web.tls import tls_context

# Requests in flight get this long; writes that they queued are committed in any case.
SHUTDOWN_GRACE_S = 2.0
KEEP_ALIVE_S = 75
# The writer gives up the GIL dozens of times in a commit. At Python's 5 ms it would spend most
# of its time waiting to get it back from a busy event loop.
THREAD_TURN_S = 0.0001
_NEW_STATION = [
    "This is a new, empty station: its data folder held no database.",
    "If you expected your data, stop it, and mount the drive or check --data-dir.",
]


@dataclass(frozen=True)
class Server:
    station: Station
    local_url: str
    lan_urls: list[str]


@asynccontextmanager
async def serving(settings: Settings, clock: Clock | None = None) -> AsyncIterator[Server]:
    config = settings.server
    async with AsyncExitStack() as stack:
        # Ports first: a busy one must fail before the first start makes a key that nobody sees.
        ports = dict.fromkeys((config.port, *config.extra_ports))
        plain = [stack.enter_context(_listen(config.host, port)) for port in ports]
        secure = [stack.enter_context(_listen(config.host, p)) for p in (config.tls_port,) if p]
        station = await stack.enter_async_context(open_station(settings, clock))
        folder = station.core.folder
        context = await asyncio.to_thread(tls_context, config, folder.keys) if secure else None
        runner = web.AppRunner(
            station.application(), shutdown_timeout=SHUTDOWN_GRACE_S, keepalive_timeout=KEEP_ALIVE_S
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        host, lan_urls = lan_host(config.host), []
        for listener in (*plain, *secure):
            port, tls = listener.getsockname()[1], context if listener in secure else None
            lan_urls.append(url(host, port, "https" if tls else "http"))
            await web.SockSite(runner, listener, ssl_context=tls, backlog=1024).start()
        local_host = "127.0.0.1" if config.host in EVERY_INTERFACE else config.host
        local_url = url(local_host, plain[0].getsockname()[1])
        with suppress(OSError):  # A full disk must not keep the station from starting.
            await asyncio.to_thread(folder.announce, local_url)
        if settings.station.demo:
            from hivehive.simulate.demo import run_demo

            stack.push_async_callback(_cancel, asyncio.create_task(run_demo(station, local_url)))
        yield Server(station, local_url, lan_urls)


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


async def serve(settings: Settings, clock: Clock | None = None) -> None:
    sys.setswitchinterval(THREAD_TURN_S)
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(settings, clock) as server:
        print(_greeting(server), flush=True)
        gc.freeze()  # What exists now lives to the end, so no collection need walk it again.
        await stop.wait()


def _greeting(server: Server) -> str:
    station = server.station
    lines = {"Dashboard": server.lan_urls[0]}
    if others := server.lan_urls[1:]:
        lines["Also on"] = ", ".join(others)
    lines["Data folder"] = str(station.core.folder.root)
    if station.settings.station.demo and not station.settings.admin.key:
        lines["Admin key"] = station.accounts.admin_key.value
    elif key := station.accounts.new_admin_key:
        lines["Admin key"] = f"{key}  (shown once; `hivehive admin-key` shows it again)"
    mode = " with simulated data" if station.settings.station.demo else ""
    rows = (f"  {name + ':':<13}{value}" for name, value in lines.items())
    news = _NEW_STATION if station.core.is_new and not station.settings.station.demo else []
    return "\n".join([f"HiveHive {__version__} is running{mode}.", *news, *rows])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            problem = f"Port {port} is already in use; stop what uses it, or choose another port"
        elif error.errno == errno.EACCES:
            problem = f"This user may not listen on port {port}; choose one above 1023"
        else:
            problem = f"Cannot listen on {host}, port {port}: {error.strerror}"
        raise HiveError(problem) from error
