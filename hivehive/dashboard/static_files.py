"""The dashboard's files, compressed once and cached by browsers until one of them changes."""

import asyncio
import gzip
import hashlib
import re
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from hivehive import __version__
from hivehive.core.errors import NotFound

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


class _Packed(NamedTuple):
    gzipped: bytes
    etag: str


class StaticFiles:
    """`edition` names the present state of all files, and is part of their addresses."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._files: dict[str, Path] = {}
        self._packed: dict[str, _Packed] = {}
        self._edition = ""

    async def edition(self) -> str:
        """Looks at the disk again, so that an edited file shows on the next page load."""
        edition, files = await asyncio.to_thread(self._scan)
        if edition != self._edition:
            self._edition, self._files, self._packed = edition, files, {}
        return edition

    async def respond(self, request: web.Request, edition: str, name: str) -> web.Response:
        if not self._edition:
            await self.edition()
        if (path := self._files.get(name)) is None:
            raise NotFound("No such file")
        if (packed := self._packed.get(name)) is None:
            packed = self._packed[name] = await asyncio.to_thread(_pack, path)
        is_current = edition == self._edition
        headers = {
            "Cache-Control": "public, max-age=31536000, immutable" if is_current else "no-cache",
            "ETag": packed.etag,
            "Vary": "Accept-Encoding",
        }
        if packed.etag in request.headers.get("If-None-Match", ""):
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = CONTENT_TYPES[path.suffix]
        takes_gzip = _TAKES_GZIP.search(request.headers.get("Accept-Encoding", ""))
        if takes_gzip and path.suffix not in _ALREADY_COMPRESSED:
            return web.Response(body=packed.gzipped, headers=headers | {"Content-Encoding": "gzip"})
        return web.Response(body=gzip.decompress(packed.gzipped), headers=headers)

    def _scan(self) -> tuple[str, dict[str, Path]]:
        paths = sorted(path for path in self._root.rglob("*") if path.suffix in CONTENT_TYPES)
        files = {path.relative_to(self._root).as_posix(): path for path in paths}
        digest = hashlib.sha256(__version__.encode())
        for name, path in files.items():
            stat = path.stat()
            digest.update(f"{name} {stat.st_size} {stat.st_mtime_ns}".encode())
        return digest.hexdigest()[:10], files


def _pack(path: Path) -> _Packed:
    content = path.read_bytes()
    return _Packed(gzip.compress(content), f'W/"{hashlib.sha256(content).hexdigest()[:16]}"')
