"""The firmware that cameras download: checking an image, publishing it and serving it.

An application image is a 24-byte header, segments with an 8-byte header each, a checksum byte
that ends a 16-byte block, and usually a SHA-256 of all that. A merged image is a copy of the
flash from address 0: bootloader, partition table and application. Published images are named by
their MD5 and the manifest names them, so replacing that one file switches all three at once.
Publishing blocks, and works beside a running server.
"""

import asyncio
import fcntl
import hashlib
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from aiohttp import web
from msgspec import Meta

from hivehive.core.clock import Clock
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.files import make_directory, write_durably
from hivehive.core.wording import Message
from hivehive.hotels.photos.upload_form import MULTIPART_ERRORS
from hivehive.web.access import Access
from hivehive.web.body import decode_texts, too_large
from hivehive.web.routes import RouteGroup, route

MAX_APP_BYTES = 1_900_000  # The updater ignores a manifest that announces more.
MAX_MERGED_BYTES = 4 * 1024 * 1024  # The flash of an ESP32-CAM.

_MAGIC = b"\xe9"
_HEADER = struct.Struct("<xB10xH9x?")  # segment count, chip, whether a SHA-256 is appended
_SEGMENT = struct.Struct("<4xI")
_CHECKSUM_SEED = 0xEF
_BOOTLOADER_AT, _PARTITIONS_AT, _APP_AT = 0x1000, 0x8000, 0x10000
_PARTITION_MAGIC = b"\xaa\x50"


def app_of(merged: bytes, app: bytes | None) -> bytes:
    """Check both images and give the application, cut out of the merged one if absent."""
    if len(merged) > MAX_MERGED_BYTES:
        raise Invalid(
            Message(
                "The merged image is larger than the camera's {limit} MB",
                limit=MAX_MERGED_BYTES >> 20,
            )
        )
    if app is not None:
        _check_app_size(app)
        _image_length(app, Message("The app image"))
    has_bootloader = merged.startswith(_MAGIC, _BOOTLOADER_AT)
    if not has_bootloader or not merged.startswith(_PARTITION_MAGIC, _PARTITIONS_AT):
        raise Invalid(
            "The merged image has no bootloader at 0x1000 or no partition table; it looks like an "
            "app image"
            if merged.startswith(_MAGIC)
            else "The merged image has no bootloader at 0x1000 or no partition table"
        )
    inside = merged[_APP_AT:]
    if app is None:
        app = inside[: _image_length(inside, Message("The app in the merged image"))]
        _check_app_size(app)
    elif not inside.startswith(app):
        raise Invalid("The merged image does not hold this app image; are they from one build?")
    return app


def _check_app_size(app: bytes) -> None:
    if len(app) > MAX_APP_BYTES:
        raise Invalid(
            Message(
                "The app has {size:,} bytes, but cameras take at most {limit:,}",
                size=len(app),
                limit=MAX_APP_BYTES,
            )
        )


def _image_length(image: bytes, what: str) -> int:
    if not image.startswith(_MAGIC):
        raise Invalid(
            Message(
                "{image} is no ESP32 application: it does not begin with the byte 0xE9", image=what
            )
        )
    try:
        segments, chip, has_digest = _HEADER.unpack_from(image)
        end, checksum = _HEADER.size, _CHECKSUM_SEED
        for _ in range(segments):
            (size,) = _SEGMENT.unpack_from(image, end)
            content = np.frombuffer(image, np.uint8, size, end + _SEGMENT.size)
            checksum ^= int(np.bitwise_xor.reduce(content))
            end += _SEGMENT.size + size
        end += 16 - end % 16
        is_intact = image[end - 1] == checksum
    except (struct.error, ValueError, IndexError):
        raise Invalid(
            Message("{image} is cut off: it ends before its last segment", image=what)
        ) from None
    if chip != 0:
        raise Invalid(
            Message("{image} was built for another chip than the camera's ESP32", image=what)
        )
    if has_digest:
        is_intact &= image.startswith(hashlib.sha256(image[:end]).digest(), end)
        end += hashlib.sha256().digest_size
    if not is_intact:
        raise Invalid(Message("{image} is damaged: its checksum does not match", image=what))
    return end


class Release(msgspec.Struct):
    # The updater's parser knows no escapes, and keeps 31 characters.
    version: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._+-]{0,30}$")]
    sequence: Annotated[int, Meta(ge=1, lt=2**31)]
    allow_downgrade: bool = False


class FirmwareManifest(msgspec.Struct):
    version: str
    sequence: int
    allow_downgrade: bool
    md5: str
    built_at: str
    app_md5: str
    app_size: int


class Releases:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._manifest = folder / "firmware.json"

    def find(self) -> FirmwareManifest | None:
        try:
            return msgspec.json.decode(self._manifest.read_bytes(), type=FirmwareManifest)
        except (FileNotFoundError, msgspec.DecodeError):
            return None

    def current(self) -> FirmwareManifest:
        if manifest := self.find():
            return manifest
        raise NotFound("No firmware is published")

    def image(self, md5: str) -> Path:
        return self._folder / f"{md5}.bin"

    def listed_files(self) -> list[tuple[Path, int]]:
        """The published images, and the least size of each: the whole one holds the app."""
        manifest = self.find()
        if manifest is None:
            return []
        return [(self.image(md5), manifest.app_size) for md5 in (manifest.md5, manifest.app_md5)]

    def publish(
        self, release: Release, merged: bytes, app: bytes | None, now: datetime
    ) -> FirmwareManifest:
        app = app_of(merged, app)
        manifest = FirmwareManifest(
            version=release.version.strip(),
            sequence=release.sequence,
            allow_downgrade=release.allow_downgrade,
            md5=_md5(merged),
            built_at=now.isoformat(timespec="seconds"),
            app_md5=_md5(app),
            app_size=len(app),
        )
        with self._alone():
            previous = self.find()
            if previous:
                _check_cameras_would_update(previous, manifest)
            write_durably(self.image(manifest.md5), merged)
            write_durably(self.image(manifest.app_md5), app)
            write_durably(self._manifest, msgspec.json.encode(manifest))
            # The previous images stay, for a download that has just read the old manifest.
            self._remove_images_except(manifest, previous or manifest)
        return manifest

    def withdraw(self) -> None:
        with self._alone():
            self.current()
            self._manifest.unlink()
            self._remove_images_except()

    def _remove_images_except(self, *manifests: FirmwareManifest) -> None:
        needed = {self.image(md5) for m in manifests for md5 in (m.md5, m.app_md5)}
        for file in set(self._folder.glob("*.bin")) - needed:
            file.unlink()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        make_directory(self._folder)
        with (self._folder / ".lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


def _check_cameras_would_update(previous: FirmwareManifest, new: FirmwareManifest) -> None:
    if new.app_md5 == previous.app_md5:
        return
    if new.version == previous.version:
        raise Conflict(
            Message(
                "Cameras ignore a new image with the same version, {version}", version=new.version
            )
        )
    if new.sequence <= previous.sequence and not new.allow_downgrade:
        raise Conflict(
            Message(
                "Cameras ignore sequence {new}, as {published} is published; raise it, or allow a "
                "downgrade",
                new=new.sequence,
                published=previous.sequence,
            )
        )


def _md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


MAX_FORM_BYTES = MAX_MERGED_BYTES + MAX_APP_BYTES + 64 * 1024
_BINARY = "application/octet-stream"


class FirmwareForm(msgspec.Struct):
    """Without `app`, the application is cut out of the merged image."""

    version: str
    sequence: int
    merged: bytes
    app: bytes | None = None
    allow_downgrade: bool = False


class Published(msgspec.Struct):
    manifest: FirmwareManifest | None


class FirmwareRoutes(RouteGroup):
    title = "Firmware"

    def __init__(self, releases: Releases, clock: Clock) -> None:
        self._releases = releases
        self._clock = clock

    @route("GET", "/firmware.json", access=Access.OPEN)
    async def manifest(self) -> FirmwareManifest:
        """What is published; 404 until something is."""
        return await asyncio.to_thread(self._releases.current)

    @route("GET", "/firmware.bin", access=Access.OPEN, gives_type=_BINARY)
    async def merged(self) -> web.FileResponse:
        """The whole flash image, for a blank camera."""
        return self._download((await self.manifest()).md5)

    @route("GET", "/firmware.app.bin", access=Access.OPEN, gives_type=_BINARY)
    async def app(self) -> web.FileResponse:
        """The application alone, for an update over the air."""
        return self._download((await self.manifest()).app_md5)

    @route("GET", "/api/admin/firmware")
    async def published(self) -> Published:
        """What is published, or null."""
        return Published(await asyncio.to_thread(self._releases.find))

    @route(
        "POST",
        "/api/admin/firmware",
        status=201,
        max_body=MAX_FORM_BYTES,
        takes=FirmwareForm,
        takes_type="multipart/form-data",
    )
    async def publish(self, request: web.Request) -> FirmwareManifest:
        """Check a build and publish it."""
        try:
            form = await request.clone(client_max_size=MAX_FORM_BYTES).post()
        except web.HTTPRequestEntityTooLarge:
            raise too_large(MAX_FORM_BYTES) from None
        except MULTIPART_ERRORS:
            raise Invalid("The body is not a valid multipart form") from None
        release = decode_texts({k: v for k, v in form.items() if isinstance(v, str)}, Release)
        files = {k: v.file for k, v in form.items() if isinstance(v, web.FileField)}
        if "merged" not in files:
            raise Invalid("Send the merged image as the file `merged`")

        def publish() -> FirmwareManifest:
            app = files["app"].read() if "app" in files else None
            return self._releases.publish(release, files["merged"].read(), app, self._clock.now())

        return await asyncio.to_thread(publish)

    @route("DELETE", "/api/admin/firmware", status=204)
    async def withdraw(self) -> None:
        """Stop offering any firmware. Cameras keep what they have."""
        await asyncio.to_thread(self._releases.withdraw)

    def _download(self, md5: str) -> web.FileResponse:
        return web.FileResponse(self._releases.image(md5), headers={"Content-Type": _BINARY})
