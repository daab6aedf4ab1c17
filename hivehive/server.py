"""Serving a station: on its ports until a signal ends it, or privately to one command."""

import asyncio
import errno
import gc
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple, cast

from aiohttp import BaseConnector, web
from aiohttp.client_proto import ResponseHandler

from hivehive import __version__
from hivehive.accounts.credentials import KEY_HOLDER
from hivehive.app import Station, open_station
from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError, Unauthorized
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.settings import Settings, launch_of
from hivehive.upkeep.launch import Launch
from hivehive.web.access import Caller, Gate, Peer
from hivehive.web.addresses import EVERY_INTERFACE, lan_host, url
from hivehive.web.discovery import discoverable, terminal_qr
from hivehive.web.dispatch import Dispatcher
from hivehive.web.routes import Route
from hivehive.web.settings import AccessSettings, ServerSettings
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


class Listeners(NamedTuple):
    plain: list[socket.socket]
    secure: list[socket.socket]


@contextmanager
def listening(config: ServerSettings) -> Iterator[Listeners]:
    with ExitStack() as stack:
        ports = dict.fromkeys((config.port, *config.extra_ports))
        yield Listeners(
            [stack.enter_context(_listen(config.host, port)) for port in ports],
            [stack.enter_context(_listen(config.host, p)) for p in (config.tls_port,) if p],
        )


@asynccontextmanager
async def serving(
    settings: Settings,
    clock: Clock | None = None,
    launch: Launch[Settings] | None = None,
    listeners: Listeners | None = None,
) -> AsyncIterator[Server]:
    config = settings.server
    async with AsyncExitStack() as stack:
        # Ports first: a busy one must fail before the first start makes a key that nobody sees.
        plain, secure = listeners or stack.enter_context(listening(config))
        station = await stack.enter_async_context(open_station(settings, clock, launch))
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
            # A site closes its socket, but the port must stay open through a restart.
            await web.SockSite(runner, listener.dup(), ssl_context=tls, backlog=1024).start()
        local_host = "127.0.0.1" if config.host in EVERY_INTERFACE else config.host
        port = plain[0].getsockname()[1]
        local_url = url(local_host, port)
        await stack.enter_async_context(
            discoverable(station.core, config, station.settings.access, port, _print_name)
        )
        with suppress(OSError):  # A full disk must not keep the station from starting.
            await asyncio.to_thread(folder.announce, local_url)
        if settings.station.demo:
            from hivehive.simulate.demo import run_demo

            demo = asyncio.create_task(run_demo(station, local_url))
            stack.push_async_callback(cancel_all, [demo])
        yield Server(station, local_url, lan_urls)


async def serve(
    settings: Settings, clock: Clock | None = None, launch: Launch[Settings] | None = None
) -> None:
    """With a `launch`, the dashboard can tell where each of the settings comes from."""
    sys.setswitchinterval(THREAD_TURN_S)
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    def greet(server: Server) -> None:
        code = terminal_qr(server.lan_urls[0], sys.stdout)
        print(f"{code}{_greeting(server)}", flush=True)
        gc.freeze()  # What exists now lives until a restart, so no collection need walk it again.

    await keep_serving(launch or launch_of(settings), stop, greet, clock)


async def keep_serving(
    launch: Launch[Settings],
    stop: asyncio.Event,
    on_start: Callable[[Server], None],
    clock: Clock | None = None,
) -> None:
    """A restart needs no service manager, and a device that calls meanwhile only waits."""
    launch.can_restart = True
    with listening(launch.sources.settings().server) as listeners:
        while True:
            await _serve_once(launch, listeners, stop, on_start, clock)
            if stop.is_set() and not launch.swap:  # A restore that was confirmed is finished.
                return
            launch.restart_wanted.clear()
            # A Pi has no memory for two stations.
            gc.unfreeze()
            gc.collect()


async def _serve_once(
    launch: Launch[Settings],
    listeners: Listeners,
    stop: asyncio.Event,
    on_start: Callable[[Server], None],
    clock: Clock | None,
) -> None:
    async with AsyncExitStack() as stack:

        async def start() -> Server:
            settings = await asyncio.to_thread(launch.settings)
            return await stack.enter_async_context(serving(settings, clock, launch, listeners))

        await asyncio.to_thread(launch.prepare_start)
        try:
            server = await start()
        except Exception as error:
            if not await asyncio.to_thread(launch.step_back, error):
                raise
            server = await start()
        await asyncio.to_thread(launch.note_started)
        on_start(server)
        waits = [asyncio.create_task(event.wait()) for event in (stop, launch.restart_wanted)]
        stack.push_async_callback(cancel_all, waits)
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)


@asynccontextmanager
async def serving_privately(core: Core, routes: list[Route]) -> AsyncIterator[BaseConnector]:
    """Serve routes to this process alone, through the connector that is given."""
    gate = Gate(AccessSettings(), _HolderOfTheFolder())
    dispatcher = Dispatcher(routes, gate, core.logs, core.counters, core.clock, lambda _: None)
    runner = web.AppRunner(dispatcher.application(), shutdown_timeout=SHUTDOWN_GRACE_S)
    await runner.setup()
    try:
        yield _SocketPairs(cast(web.Server, runner.server))
    finally:
        await runner.cleanup()


class _SocketPairs(BaseConnector):
    """A pair of sockets has no address, so no other program can connect to it."""

    def __init__(self, server: web.Server) -> None:
        super().__init__()
        self._server = server

    async def _create_connection(self, *_: object, **__: object) -> ResponseHandler:
        loop = asyncio.get_running_loop()
        ours, theirs = socket.socketpair()
        await loop.connect_accepted_socket(self._server, theirs)
        return (await loop.create_connection(lambda: ResponseHandler(loop), sock=ours))[1]


class _HolderOfTheFolder:
    """Whoever can open the data folder needs no key, and a new station has none yet."""

    async def identify(self, request: web.Request, peer: Peer) -> Caller:
        return KEY_HOLDER

    def check_device_key(self, request: web.Request) -> str:
        raise Unauthorized("A command is no device")


def _greeting(server: Server) -> str:
    station = server.station
    lines = {"Dashboard": server.lan_urls[0]}
    if others := server.lan_urls[1:]:
        lines["Also on"] = ", ".join(others)
    lines["Data folder"] = str(station.core.folder.root)
    if station.settings.station.demo and not station.settings.admin.key:
        lines["Admin key"] = station.accounts.admin_key.value
    elif key := station.accounts.new_admin_key:
        # Output that goes anywhere but to a terminal is kept in a log, which others may read.
        lines["Admin key"] = (
            f"{key}  (shown once; `hivehive admin-key` shows it again)"
            if sys.stdout.isatty()
            else "`hivehive admin-key` shows it"
        )
    mode = " with simulated data" if station.settings.station.demo else ""
    rows = (f"  {name + ':':<13}{value}" for name, value in lines.items())
    news = _NEW_STATION if station.core.is_new and not station.settings.station.demo else []
    if station.setup.first_visit.is_waiting:
        news = [*news, "Open the dashboard to choose its password, or to restore a backup."]
    return "\n".join([f"HiveHive {__version__} is running{mode}.", *news, *rows])


def _print_name(address: str) -> None:
    with suppress(OSError):  # Whoever read the greeting may be gone by now.
        print(f"  {'By name:':<13}{address}", flush=True)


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
