"""The dashboard: its one page, its files, and what it must know before it draws."""

import asyncio
import gzip
import hashlib
import re
import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import msgspec
from aiohttp import web

from hivehive import __version__
from hivehive.core.clock import zone_name
from hivehive.core.errors import NotFound, Unavailable
from hivehive.core.services import Core, StationSettings
from hivehive.devices.light_meter.means import KIND as LIGHT_METER
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.measurements.devices import Devices
from hivehive.resources import ASSETS
from hivehive.web.access import Access, Caller, Peer
from hivehive.web.addresses import lan_host, url
from hivehive.web.routes import RouteGroup, route
from hivehive.web.settings import AccessSettings, DashboardSettings, ServerSettings

NOTEBOOK_PAGES = (
    "/web",
    "/web/index.html",
    "/web/app_slip_box.html",
    "/web/app_dictionary.html",
    "/web/app_repetition.html",
)


class StationFacts(msgspec.Struct, rename="camel"):
    """A `trusted` caller is an admin or on a trusted network. Others get no LAN addresses.

    With `firstVisit`, the caller may become the owner. Each start has another `run`.
    """

    name: str
    version: str
    demo: bool
    login_required: bool
    private_photos: bool
    public_photos: bool
    trusted: bool
    map_tiles: str | None
    lan_url: str | None
    lan_tls_url: str | None
    time_zone: str
    has_light_meter: bool
    light_unit: str | None
    first_visit: bool
    run: str


class PageRoutes(RouteGroup):
    title = "Dashboard"

    def __init__(
        self,
        core: Core,
        devices: Devices,
        dashboard: DashboardSettings,
        server: ServerSettings,
        access: AccessSettings,
        recorder: RecorderSettings,
        is_first_visit: Callable[[], Awaitable[bool]],
    ) -> None:
        self._station = core.station
        self._time_zone = zone_name(core.zone, core.clock.now())
        self._devices = devices
        self._recorder = recorder
        self._server = server
        self._access = access
        self._dashboard = dashboard
        self._is_first_visit = is_first_visit
        self._run = secrets.token_hex(8)
        self._files = StaticFiles(ASSETS)

    @property
    def _map_tiles(self) -> str:
        return "" if self._station.offline else self._dashboard.map_tiles

    @route("GET", "/", *NOTEBOOK_PAGES, access=Access.OPEN, gives_type="text/html")
    async def page(self, peer: Peer) -> web.Response:
        """The dashboard. The paths under /web/ open it on the notebook."""
        page = await asyncio.to_thread(_read_page)
        headers = {
            "Cache-Control": "no-cache",
            "Content-Security-Policy": _security_policy(self._map_tiles),
            # OpenStreetMap refuses requests for tiles that name no origin.
            "Referrer-Policy": "strict-origin-when-cross-origin",
        }
        text = page.replace("{assets}", f"{peer.prefix}/assets/{await self._files.fingerprint()}")
        return web.Response(text=text, content_type="text/html", headers=headers)

    @route("GET", "/assets/{fingerprint}/{name:.+}", access=Access.OPEN, gives_type="*/*")
    async def file(self, request: web.Request, fingerprint: str, name: str) -> web.Response:
        """A script, style, font or icon of the dashboard."""
        return await self._files.respond(request, fingerprint, name)

    @route(
        "GET",
        "/web/js/api.js",
        "/web/js/crud.js",
        access=Access.OPEN,
        status=302,
        gives_type="text/javascript",
    )
    async def notebook_module(self, request: web.Request, peer: Peer) -> web.Response:
        """Leads to the notebook's API client, or to its list and form module."""
        name = request.path.rstrip("/").rpartition("/")[2]
        location = f"{peer.prefix}/assets/{await self._files.fingerprint()}/views/notebook/{name}"
        return web.Response(status=302, headers={"Location": location})

    @route("GET", "/api/station", access=Access.OPEN)
    async def facts(self, request: web.Request, caller: Caller, peer: Peer) -> StationFacts:
        """The station's name, addresses, time zone and access mode."""
        may_read = caller.is_logged_in or not self._access.require_login
        is_trusted = caller.is_admin or (peer.trusted and may_read)
        host = lan_host(self._server.host) if is_trusted else None
        port = self._server.port or request.get_extra_info("sockname", ("", 0))[1]
        tls_port = self._server.tls_port
        return StationFacts(
            name=self._station.name if may_read else StationSettings().name,
            version=__version__,
            demo=self._station.demo,
            login_required=self._access.require_login,
            private_photos=self._access.private_photos,
            public_photos=self._access.public_photos,
            trusted=is_trusted,
            map_tiles=self._map_tiles or None,
            lan_url=url(host, port) if host else None,
            lan_tls_url=url(host, tls_port, "https") if host and tls_port else None,
            time_zone=self._time_zone if may_read else "UTC",
            has_light_meter=may_read
            and bool(self._recorder.port or self._devices.all(LIGHT_METER)),
            light_unit=self._recorder.unit or None,
            first_visit=peer.trusted and await self._is_first_visit(),
            run=self._run,
        )


def _read_page() -> str:
    if not (ASSETS / "vendor").is_dir():
        raise Unavailable("The dashboard's libraries are missing; run `pip install .` again")
    return (ASSETS / "index.html").read_text(encoding="utf-8")


def _security_policy(map_tiles: str) -> str:
    tiles = urlsplit(map_tiles)
    tile_origin = f" {tiles.scheme}://{tiles.netloc}" if map_tiles else ""
    return (
        "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; "
        f"img-src 'self' data:{tile_origin}; connect-src 'self'; manifest-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )


CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".txt": "text/plain; charset=utf-8",
    ".webmanifest": "application/manifest+json",
    ".webp": "image/webp",
    ".woff2": "font/woff2",
}
_ALREADY_COMPRESSED = (".png", ".webp", ".woff2")
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


class _Compressed(NamedTuple):
    gzipped: bytes
    etag: str


class StaticFiles:
    """Files that are compressed once. Their URLs hold a fingerprint of them all, so that browsers
    can cache them until one changes."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._files: dict[str, Path] = {}
        self._compressed: dict[str, _Compressed] = {}
        self._fingerprint = ""

    async def fingerprint(self) -> str:
        """Scans the disk again, so that an edited file shows on the next page load."""
        fingerprint, files = await asyncio.to_thread(self._scan)
        if fingerprint != self._fingerprint:
            self._fingerprint, self._files, self._compressed = fingerprint, files, {}
        return fingerprint

    async def respond(self, request: web.Request, fingerprint: str, name: str) -> web.Response:
        if not self._fingerprint:
            await self.fingerprint()
        if (path := self._files.get(name)) is None:
            raise NotFound("No such file")
        if (compressed := self._compressed.get(name)) is None:
            compressed = self._compressed[name] = await asyncio.to_thread(_compress, path)
        is_current = fingerprint == self._fingerprint
        headers = {
            "Cache-Control": "public, max-age=31536000, immutable" if is_current else "no-cache",
            "ETag": compressed.etag,
            "Vary": "Accept-Encoding",
        }
        if compressed.etag in request.headers.get("If-None-Match", ""):
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = CONTENT_TYPES[path.suffix]
        takes_gzip = _TAKES_GZIP.search(request.headers.get("Accept-Encoding", ""))
        if takes_gzip and path.suffix not in _ALREADY_COMPRESSED:
            return web.Response(
                body=compressed.gzipped, headers=headers | {"Content-Encoding": "gzip"}
            )
        return web.Response(body=gzip.decompress(compressed.gzipped), headers=headers)

    def _scan(self) -> tuple[str, dict[str, Path]]:
        paths = sorted(path for path in self._root.rglob("*") if path.suffix in CONTENT_TYPES)
        files = {path.relative_to(self._root).as_posix(): path for path in paths}
        digest = hashlib.sha256(__version__.encode())
        for name, path in files.items():
            stat = path.stat()
            digest.update(f"{name} {stat.st_size} {stat.st_mtime_ns}".encode())
        return digest.hexdigest()[:10], files


def _compress(path: Path) -> _Compressed:
    content = path.read_bytes()
    return _Compressed(gzip.compress(content), f'W/"{hashlib.sha256(content).hexdigest()[:16]}"')


class DemoProgress(msgspec.Struct, rename="camel"):
    """In photos. `total` is 0 until they are counted."""

    is_filling: bool
    done: int = 0
    total: int = 0


class DemoRoutes(RouteGroup):
    title = "Dashboard"

    def __init__(self, progress: DemoProgress) -> None:
        self._progress = progress

    @route("GET", "/api/demo", access=Access.PUBLIC)
    async def progress(self) -> DemoProgress:
        """Whether the demo is still playing its past, and how far it has come."""
        return self._progress
