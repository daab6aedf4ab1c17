"""Reading an upload. A large photo waits on disk, so that a crowd of them costs no memory."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from email.message import Message as Headers
from typing import IO

from aiohttp import BodyPartReader, web

from hivehive.core.errors import Invalid, TooLarge, TooSlow, Unavailable
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.wording import Message
from hivehive.web.body import BODY_TIMEOUT_S, too_large

MAX_PHOTO_BYTES = 25 * MEGABYTE
MAX_TELEMETRY_BYTES = 32 * 1024
MAX_UPLOAD_BYTES = MAX_PHOTO_BYTES + 256 * 1024
MAX_PARTS = 16
MAX_FIELD_BYTES = 512
# A camera's frame is smaller, so it touches the disk once and never waits for a phone's photo.
IN_MEMORY_BYTES = 256 * 1024
# What all unfinished uploads may hold in memory before even small ones go to disk, and there.
ALL_IN_MEMORY_BYTES = 8 * MEGABYTE
ALL_ON_DISK_BYTES = 16 * MAX_PHOTO_BYTES
WHOLE_UPLOAD_TIMEOUT_S = 10 * 60
# aiohttp raises all of these for a malformed body.
MULTIPART_ERRORS = (ValueError, LookupError, AssertionError, RuntimeError)

_CHUNK_BYTES = 32 * 1024


@dataclass
class UploadForm:
    """The text parts, and the part named `image`; `filename` is None without one."""

    fields: dict[str, bytes] = field(default_factory=dict)
    filename: str | None = None
    size_bytes: int = 0
    unwritten: bytearray = field(default_factory=bytearray)
    file: IO[bytes] | None = None

    def text(self, name: str) -> str:
        return self.fields.get(name, b"").decode(errors="replace").strip()

    def image(self) -> bytes:
        """Blocks."""
        if self.file is None:
            return bytes(self.unwritten)
        self.file.seek(0)
        return self.file.read()


class UploadForms:
    def __init__(self, folder: DataFolder, reserve_mb: int) -> None:
        self._folder = folder
        self._reserve_mb = reserve_mb
        self._open: dict[int, UploadForm] = {}

    @asynccontextmanager
    async def blank(self) -> AsyncIterator[UploadForm]:
        """A form to `fill`. It is made first, so that its sender is known even if that fails."""
        form = UploadForm()
        self._open[id(form)] = form
        try:
            yield form
        finally:
            del self._open[id(form)]
            if form.file:
                await asyncio.to_thread(form.file.close)

    async def fill(self, form: UploadForm, request: web.Request) -> None:
        if request.content_type != "multipart/form-data":
            raise Invalid("Send the photo as multipart/form-data, in a part named image")
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S) as patience:
                await self._read_parts(form, request, patience)
        except TimeoutError:
            raise TooSlow(
                Message("The upload stalled for {seconds} seconds", seconds=BODY_TIMEOUT_S)
            ) from None
        except MULTIPART_ERRORS:
            raise Invalid("The multipart body is malformed or cut short") from None
        if form.filename is None:
            raise Invalid("No image file provided")

    async def _read_parts(
        self, form: UploadForm, request: web.Request, patience: asyncio.Timeout
    ) -> None:
        loop, parts = asyncio.get_running_loop(), await request.multipart()
        deadline = loop.time() + WHOLE_UPLOAD_TIMEOUT_S
        for _ in range(MAX_PARTS):
            part = await parts.next()
            if part is None:
                return
            if not isinstance(part, BodyPartReader):
                raise Invalid("Nested multipart bodies are not accepted")
            name, filename = _names_of(part)
            if is_image := name == "image":
                if form.filename is not None:
                    raise Invalid("An upload holds one image; send each photo on its own")
                form.filename = filename
            text, room = b"", MAX_TELEMETRY_BYTES if name == "logs" else MAX_FIELD_BYTES
            while not part.at_eof():
                chunk = await part.read_chunk(_CHUNK_BYTES)
                patience.reschedule(min(deadline, loop.time() + BODY_TIMEOUT_S))
                if request.content.total_bytes > MAX_UPLOAD_BYTES:
                    raise too_large(MAX_PHOTO_BYTES)
                if is_image:
                    await self._add(form, chunk, is_last=part.at_eof())
                else:
                    text += chunk[: room - len(text)]
            form.fields[name] = text
        raise TooLarge(Message("An upload has fewer than {limit} parts", limit=MAX_PARTS))

    async def _add(self, form: UploadForm, chunk: bytes, *, is_last: bool) -> None:
        form.size_bytes += len(chunk)
        check_photo_size(form.size_bytes)
        form.unwritten += chunk
        is_crowded = (
            sum(len(other.unwritten) for other in self._open.values()) > ALL_IN_MEMORY_BYTES
        )
        if len(form.unwritten) > IN_MEMORY_BYTES or (form.file if is_last else is_crowded):
            if form.size_bytes > IN_MEMORY_BYTES:
                await self._require_room()
            await asyncio.to_thread(self._spill, form)

    async def _require_room(self) -> None:
        if sum(form.size_bytes for form in self._open.values()) > ALL_ON_DISK_BYTES:
            raise Unavailable("Too many large photos at once; try again shortly")
        await self._folder.require_room(self._reserve_mb)

    def _spill(self, form: UploadForm) -> None:
        form.file = form.file or tempfile.TemporaryFile(dir=self._folder.scratch)  # noqa: SIM115
        form.file.write(form.unwritten)
        form.file.flush()
        form.unwritten = bytearray()


def _names_of(part: BodyPartReader) -> tuple[str, str]:
    """Of the field and its file. aiohttp's own parser trips over semicolons and Windows paths."""
    header = Headers()
    header["Content-Disposition"] = part.headers.get("Content-Disposition", "")
    return str(header.get_param("name", "", "Content-Disposition")), header.get_filename("")


def check_photo_size(size_bytes: int) -> None:
    if size_bytes > MAX_PHOTO_BYTES:
        raise TooLarge(
            Message(
                "The photo is larger than {limit} MB. Save it smaller, or as a JPEG of lower "
                "quality.",
                limit=MAX_PHOTO_BYTES // MEGABYTE,
            )
        )
