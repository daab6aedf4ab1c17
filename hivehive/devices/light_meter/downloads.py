"""Sending chunks in constant memory: one with its hash and ranges, or all of them as one CSV."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from hivehive.core.errors import HiveError, NotFound
from hivehive.core.wording import Message
from hivehive.devices.light_meter.manifest import LAYOUTS, Chunk, Manifest
from hivehive.devices.light_meter.writer import open_path
from hivehive.web.routes import REPLY_HEADERS
from hivehive.web.streams import attachment, write_within

CSV = "text/csv"
BLOCK_BYTES = 128 * 1024
STALL_TIMEOUT_S = 60
MAX_NAMES_IN_ERROR = 1000


class RangeNotSatisfiable(HiveError):
    status = 416


class _ByteRange(NamedTuple):
    path: Path
    start: int
    end: int


async def send_chunk(
    request: web.Request, directory: Path, manifest: Manifest, name: str
) -> web.StreamResponse:
    chunk = next((chunk for chunk in reversed(manifest.chunks) if chunk.name == name), None)
    if chunk is None or not await asyncio.to_thread(_is_whole, directory, chunk):
        others = [c.name for c in manifest.chunks[-MAX_NAMES_IN_ERROR:] if c is not chunk]
        raise NotFound(
            Message(
                "Chunk {name!a} not found in session {id}. Its file is missing or has the wrong "
                "size."
                if chunk
                else "Chunk {name!a} not found in session {id}.",
                name=name,
                id=manifest.session_id,
            ),
            "CHUNK_NOT_FOUND",
            session_id=manifest.session_id,
            available_chunks=others,
        )
    etag = f'"{chunk.sha256}"'
    headers = {"ETag": etag, "Accept-Ranges": "bytes", "Cache-Control": "private, no-cache"}
    if any(tag.value in (chunk.sha256, "*") for tag in request.if_none_match or ()):
        return web.Response(status=304, headers=headers)
    response, span = (
        web.StreamResponse(headers=headers),
        _ByteRange(directory / name, 0, chunk.size),
    )
    if wanted := _wanted_range(request, etag):
        start, end, _ = wanted.indices(chunk.size)
        if start >= end:
            request.setdefault(REPLY_HEADERS, {})["Content-Range"] = f"bytes */{chunk.size}"
            raise RangeNotSatisfiable(
                Message("The chunk has {size} bytes.", size=chunk.size), "RANGE_NOT_SATISFIABLE"
            )
        response.set_status(206)
        response.headers["Content-Range"] = f"bytes {start}-{end - 1}/{chunk.size}"
        span = _ByteRange(span.path, start, end)
    return await _send(request, response, name, b"", [span])


async def send_whole(
    request: web.Request, directory: Path, manifest: Manifest, open_bytes: int
) -> web.StreamResponse:
    """One header and every row, with those in the first `open_bytes` of the open chunk."""
    layout = LAYOUTS[manifest.layout]
    sizes = [(chunk.name, chunk.size) for chunk in manifest.chunks]
    if open_bytes:
        sizes.append((layout.chunk_name(manifest.total_chunks), open_bytes))

    def find_spans() -> list[_ByteRange]:
        for chunk in manifest.chunks:
            if not _is_whole(directory, chunk):
                raise NotFound(
                    Message(
                        "{name} of this recording is missing or has the wrong size", name=chunk.name
                    )
                )
        return [_ByteRange(directory / name, len(layout.header), size) for name, size in sizes]

    began = "".join(filter(str.isalnum, manifest.started_at[:19]))
    spans = await asyncio.to_thread(find_spans)
    return await _send(request, web.StreamResponse(), f"light-{began}Z.csv", layout.header, spans)


def _wanted_range(request: web.Request, etag: str) -> slice | None:
    """As HTTP asks, a range that cannot be understood or is for other content is ignored."""
    if "Range" not in request.headers or request.headers.get("If-Range", etag) != etag:
        return None
    try:
        return request.http_range
    except ValueError:
        return None


async def _send(
    request: web.Request,
    response: web.StreamResponse,
    name: str,
    head: bytes,
    spans: list[_ByteRange],
) -> web.StreamResponse:
    response.headers.update(attachment(name, CSV))
    response.content_length = len(head) + sum(span.end - span.start for span in spans)
    await response.prepare(request)
    if request.method != "HEAD":
        await response.write(head)
        for block in _blocks(spans):
            data = await asyncio.to_thread(_read, block)
            await write_within(response, data, STALL_TIMEOUT_S)
    return response


def _blocks(spans: Iterable[_ByteRange]) -> Iterable[_ByteRange]:
    for path, first, end in spans:
        for start in range(first, end, BLOCK_BYTES):
            yield _ByteRange(path, start, min(start + BLOCK_BYTES, end))


def _read(span: _ByteRange) -> bytes:
    # The open chunk may be sealed, and so renamed, at any moment.
    for path in (span.path, open_path(span.path), span.path):
        with suppress(FileNotFoundError), path.open("rb") as file:
            file.seek(span.start)
            return file.read(span.end - span.start)
    raise NotFound("The recording was deleted during its download")


def _is_whole(directory: Path, chunk: Chunk) -> bool:
    try:
        return (directory / chunk.name).stat().st_size == chunk.size
    except FileNotFoundError:
        return False
