"""Getting one photo from a camera, whichever way, and cropping and storing it."""

import asyncio
import base64
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import datetime
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from hivehive.core.errors import Invalid, TooLarge, Unavailable
from hivehive.core.services import Core
from hivehive.core.tasks import Worker
from hivehive.core.wording import Message
from hivehive.devices.cameras.addresses import AllowedHosts, Remote
from hivehive.devices.cameras.attached import take_frame, take_still
from hivehive.devices.cameras.attempt import Attempt, NoPhoto, Turns
from hivehive.devices.cameras.network import fetch_frame, fetch_snapshot
from hivehive.devices.cameras.source import Camera, Source
from hivehive.devices.cameras.wire import Crop, PreviewHole, SourcePreview, Taken
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.intake import Uploads
from hivehive.hotels.photos.pictures import as_jpeg, cropped
from hivehive.hotels.photos.reader import Reader
from hivehive.hotels.photos.store import IncomingPhoto, digest_of
from hivehive.vision.errors import VisionError
from hivehive.vision.jpeg import without_metadata
from hivehive.vision.photo import Header, Photo, decode, inspect

# Whether to try again depends on what the analysis says.
ANALYSIS_WAIT_S = 120
MAX_PREVIEWS = 4
_DAMAGED = Message("The camera's photo is damaged or cut short")


class CameraClient:
    def __init__(
        self,
        core: Core,
        timeout_s: float,
        allowed_hosts: AllowedHosts,
        uploads: Uploads,
        reader: Reader,
    ) -> None:
        self._store, self._clock, self._zone = core.store, core.clock, core.zone
        self._timeout_s = timeout_s
        self._allowed_hosts = allowed_hosts
        self._uploads = uploads
        self._reader = reader
        self._turns = Turns()
        self._worker = Worker("cropping", core.counters)
        # So that an upload never waits behind more than one of these photos.
        self._one_at_a_time = asyncio.Lock()
        # Small cameras serve one client at a time.
        self._in_use: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._previews = asyncio.Semaphore(MAX_PREVIEWS)

    def close(self) -> None:
        self._worker.close()

    def check(self, camera: Camera) -> None:
        """Refuse what is forbidden on its face. Each call is checked again."""
        if isinstance(address := camera.address, Remote):
            try:
                self._allowed_hosts.check_without_lookup(address.host)
            except NoPhoto as refusal:
                raise Invalid(refusal.message) from None

    async def take(self, source: Source, still_wanted: Callable[[], Source]) -> Taken:
        """`still_wanted` gives the source as it is now, or raises if it was deleted meanwhile."""
        async with self._photo_from(source.camera) as (image, now):
            header, digest = await asyncio.to_thread(_examine, image)
            await self._refuse_repeat(source, digest)
            crop = still_wanted().camera.crop
            name = f"source{source.id}_{now.astimezone(self._zone):%Y%m%d_%H%M%S}.jpg"
            # A camera's own clock is often unset, and this photo is known to be of now.
            incoming = IncomingPhoto(
                source.module_id,
                name,
                now,
                True,
                taken=Dated(now, "arrival"),
                digest=digest,
                crop=crop.frame if crop else None,
            )
            receipt = await self._uploads.store(
                incoming, len(image), lambda: image, ANALYSIS_WAIT_S
            )
        capture = receipt.capture
        if capture.damaged:
            raise NoPhoto("no_photo", _DAMAGED)
        sql = "SELECT quality FROM analyses WHERE capture_id = ?"
        quality = await self._store.value(sql, capture.id)
        return Taken(
            capture.module_id, capture.id, capture.filename, quality, header.width, header.height
        )

    async def _refuse_repeat(self, source: Source, digest: int) -> None:
        """A sensor's noise makes every real photo unlike all before it."""
        sql = """SELECT taken_at, damaged FROM captures
                 WHERE module_id = ? AND digest = ? AND starts_with(filename, ?) LIMIT 1"""
        earlier = await self._store.rows(sql, source.module_id, digest, f"source{source.id}_")
        for taken_at, is_damaged in earlier:
            if is_damaged:
                raise NoPhoto("no_photo", _DAMAGED)
            message = Message(
                "The camera sent its picture of {at:%d %b %H:%M} again, so it seems frozen; "
                "restart it",
                at=taken_at.astimezone(self._zone),
            )
            raise NoPhoto("frozen", message)

    async def preview(self, camera: Camera) -> SourcePreview:
        if self._previews.locked():
            raise Unavailable("Too many previews at once; try again shortly")
        async with self._previews, self._photo_from(camera) as (image, _):
            model = await self._reader.model()
            return await self._worker.run(lambda: _preview(image, camera.crop, model))

    @asynccontextmanager
    async def _photo_from(self, camera: Camera) -> AsyncIterator[tuple[bytes, datetime]]:
        in_use = self._in_use.setdefault(camera.url, asyncio.Lock())
        async with in_use, Attempt(self._turns, self._timeout_s) as attempt:
            async with attempt.timed():
                await self._fetch(attempt, camera)
            taken_at = self._clock.now()
            async with self._one_at_a_time:
                await self._uploads.give_way()
                try:
                    yield bytes(attempt.data), taken_at
                except (VisionError, Invalid, TooLarge) as error:
                    raise NoPhoto("no_photo", Message.of(error)) from None

    async def _fetch(self, attempt: Attempt, camera: Camera) -> None:
        address = camera.address
        if isinstance(address, Remote):
            fetch = fetch_snapshot if address.way == "http" else fetch_frame
            await fetch(
                attempt, camera, address, await self._allowed_hosts.addresses_of(address.host)
            )
        elif address.way == "rpicam":
            await take_still(attempt, int(address.name), camera.focus_cm)
        else:
            await take_frame(attempt, address.name)


def _examine(image: bytes) -> tuple[Header, int]:
    """The digest leaves metadata out, where a frozen camera may still write the time."""
    header = inspect(image)
    is_jpeg = header.format == "jpeg"
    return header, digest_of(without_metadata(image, header.orientation) if is_jpeg else image)


if TYPE_CHECKING:
    from hivehive.vision.model import Model

PREVIEW_SIDE = 1280
_WHOLE = Crop(0, 0, 1, 1)


def _preview(image: bytes, crop: Crop | None, model: "Model") -> SourcePreview:
    whole = decode(image)
    part = decode(cropped(image, crop.frame)) if crop else whole
    analysis, crop = model.analyse(part), crop or _WHOLE
    left, top = crop.x * whole.width, crop.y * whole.height
    scale = crop.width * whole.width / part.width
    holes = [
        PreviewHole(left + hole.x * scale, top + hole.y * scale, hole.radius * scale, hole.state)
        for hole in analysis.holes
    ]
    return SourcePreview(_data_url(whole), whole.width, whole.height, analysis.quality, holes)


def _data_url(photo: Photo) -> str:
    photo.image.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    return "data:image/jpeg;base64," + base64.b64encode(as_jpeg(photo.image, quality=82)).decode()
