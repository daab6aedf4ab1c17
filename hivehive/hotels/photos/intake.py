"""From a client's bytes to a stored photo, whichever way they come."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.errors import Invalid, TooLarge, Unavailable
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.edits import CAMERA
from hivehive.hotels.history.contract import capture_snips
from hivehive.hotels.names import UPLOAD_KEYS, photo_name
from hivehive.hotels.photos.captures import Capture, analysed_among
from hivehive.hotels.photos.dating import (
    Clues,
    Dated,
    date_photo,
    early_date,
    is_plausible,
    is_reset,
)
from hivehive.hotels.photos.guard import ReadingGuard
from hivehive.hotels.photos.pictures import Frame, Pictures
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.sidecars import read_date
from hivehive.hotels.photos.store import IncomingPhoto, Photos, digest_of
from hivehive.hotels.photos.upload_form import (
    IN_MEMORY_BYTES,
    MAX_PHOTO_BYTES,
    UploadForm,
    check_photo_size,
)
from hivehive.hotels.settings import CameraSettings
from hivehive.hotels.wire import Classification
from hivehive.measurements.refusals import Refusals
from hivehive.vision.errors import TooManyPixels, VisionError
from hivehive.vision.jpeg import without_metadata
from hivehive.vision.photo import Header, inspect

_GUESSED = ("file", "arrival")


class Prepared(NamedTuple):
    """The header and digest of a photo as it was sent, and the JPEG to keep of it."""

    header: Header
    digest: int
    jpeg: bytes


class Intake:
    def __init__(
        self, photos: Photos, pictures: Pictures, guard: ReadingGuard, clock: Clock, zone: tzinfo
    ) -> None:
        self._photos = photos
        self._pictures = pictures
        self._guard = guard
        self._clock = clock
        self._zone = zone
        self._one_large_photo = asyncio.Lock()

    @asynccontextmanager
    async def prepared(
        self,
        size_bytes: int,
        read: Callable[[], bytes],
        orientation: int | None = None,
        crop: Frame | None = None,
    ) -> AsyncIterator[Prepared]:
        """Only one large photo is in memory at a time, so leave soon. `read` may block."""
        check_photo_size(size_bytes)
        async with self._one_large_photo if size_bytes > IN_MEMORY_BYTES else nullcontext():
            try:
                header, digest, jpeg = await asyncio.to_thread(_examine, read)
                if header.format != "jpeg" or orientation or crop:
                    jpeg = await self._converted(jpeg, header, digest, orientation, crop)
            except TooManyPixels as error:
                raise TooLarge(Message.of(error)) from None
            except VisionError as error:
                raise Invalid(Message.of(error)) from None
            yield Prepared(header, digest, jpeg)

    async def take(
        self,
        incoming: IncomingPhoto,
        size_bytes: int,
        read: Callable[[], bytes],
        *,
        found: bool = False,
    ) -> tuple[Capture, bool]:
        """Gives the capture, and whether it is new. `read` may block.

        A photo that was `found` in the station's own folder is known by its name alone.
        """
        changes = incoming.sidecar.orientation, incoming.crop
        async with self.prepared(size_bytes, read, *changes) as (header, digest, jpeg):
            size = await asyncio.to_thread(inspect, jpeg) if any(changes) else header
            name = incoming.sent_name if found else photo_name(incoming.sent_name)
            dated, early = self._date(incoming, header)
            draft = Capture(
                0,
                incoming.module_id,
                incoming.public_name or name,
                dated.at,
                dated.by,
                incoming.received_at,
                incoming.by_camera,
                "stored",
                sent_name=None if found else name,
                digest=incoming.digest or digest,
                width=size.width,
                height=size.height,
                size_bytes=len(jpeg),
                added_by=CAMERA if incoming.by_camera else incoming.added_by,
                assumed_offset_s=dated.assumed_offset_s,
            )
            capture, is_new = await self._photos.add(draft, jpeg, incoming)
        if is_new:
            capture = await self._photos.early_dates.weigh(capture, early)
        elif capture.dated_by in _GUESSED and dated.by not in _GUESSED and not capture.by_camera:
            capture = await self._photos.dates.redate(capture.filename, dated)
        return capture, is_new

    async def take_file(
        self, incoming: IncomingPhoto, path: Path, *, found: bool = False
    ) -> tuple[Capture, bool]:
        size_bytes = (await asyncio.to_thread(path.stat)).st_size
        incoming = replace(
            incoming, taken=incoming.taken or await asyncio.to_thread(read_date, path)
        )
        return await self.take(incoming, size_bytes, path.read_bytes, found=found)

    async def take_name(self, incoming: IncomingPhoto) -> None:
        """List a photo that another program keeps."""
        name = photo_name(incoming.sent_name)
        when, _ = self._date(incoming, None)
        draft = Capture(
            0,
            incoming.module_id,
            name,
            when.at,
            when.by,
            incoming.received_at,
            True,
            "missing",
            added_by=CAMERA,
            assumed_offset_s=when.assumed_offset_s,
        )
        await self._photos.add(draft, None, incoming)

    def holder(self, db: Db, photo: Prepared) -> str | None:
        """A hotel that has this picture already."""
        copies = self._photos.copies(db, photo.digest, photo.jpeg)
        return next((copy.module_id for copy in copies if copy.file != "missing"), None)

    async def _converted(
        self, image: bytes, header: Header, digest: int, orientation: int | None, crop: Frame | None
    ) -> bytes:
        key = f"file{digest}"
        async with self._guard.turn(header.width * header.height), self._guard.reading(key):
            if self._guard.crashes(key):
                raise Invalid(
                    "The station stopped while it was reading this file, so it was set aside. "
                    "Send or copy it anew to try again, or save it as a JPEG."
                )
            return await self._pictures.converted(image, MAX_PHOTO_BYTES, orientation, crop)

    def _date(self, incoming: IncomingPhoto, header: Header | None) -> tuple[Dated, Dated | None]:
        """The date to go by, and the photo's own if that lies ahead of the clock."""
        exif, saved_at = (header.taken_at, header.saved_at) if header else (None, None)
        name, sidecar = photo_name(incoming.sent_name), incoming.sidecar
        clues = Clues(name, exif, incoming.folder, saved_at, sidecar.taken_at)
        now = self._clock.now()
        if told := incoming.taken or sidecar.dated or date_photo(clues, self._zone, now):
            return told, None
        early = early_date(clues, self._zone, now)
        if incoming.needs_own_date and early is None:
            raise Invalid("It has no date in its EXIF or its name")
        written = incoming.file_time
        if written and is_plausible(written, now) and not is_reset(written.astimezone(self._zone)):
            return Dated(written, "file"), early
        return Dated(incoming.received_at, "arrival"), early


def _examine(read: Callable[[], bytes]) -> tuple[Header, int, bytes]:
    """The header, a digest of the bytes as sent, and the bytes; a JPEG's without metadata."""
    image = read()
    header = inspect(image)
    digest = digest_of(image)
    is_jpeg = header.format == "jpeg"
    return header, digest, without_metadata(image, header.orientation) if is_jpeg else image


WARN_OF_REFUSALS_FOR = timedelta(days=1)
LULL_S = 0.5
GIVE_WAY_AT_MOST_S = 15
NOT_STORED = "Photo not stored: "


@dataclass(frozen=True)
class UploadResult:
    capture: Capture
    is_new: bool
    classification: Classification | None
    waits_for_answer: bool = False


class Uploads:
    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        refusals: Refusals,
        intake: Intake,
        queue: PhotoQueue,
    ) -> None:
        self._core = core
        self._refusals = refusals
        self._intake = intake
        self._queue = queue
        self._settings = settings
        self._lately_received = 0
        self._lull = asyncio.Event()
        self._lull.set()

    async def receive(self, incoming: IncomingPhoto, form: UploadForm) -> UploadResult:
        """Raises StorageFull for a sound photo that is not kept."""
        self._count_received(1)
        try:
            wait_s = self._settings.analysis_wait_s
            return await self.store(incoming, form.size_bytes, form.image, wait_s)
        finally:
            asyncio.get_running_loop().call_later(LULL_S, self._count_received, -1)

    async def give_way(self) -> None:
        """For a photo whose sender is not waiting: returns once uploads pause."""
        with suppress(TimeoutError):
            async with asyncio.timeout(GIVE_WAY_AT_MOST_S):
                await self._lull.wait()

    async def store(
        self, incoming: IncomingPhoto, size_bytes: int, read: Callable[[], bytes], wait_s: float
    ) -> UploadResult:
        """Waits that long for its analysis. `read` may block."""
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        capture, is_new = await self._intake.take(incoming, size_bytes, read)
        self._core.counters.add("photos_stored", is_new)
        if capture.unread:
            await self._queue.wait_for(capture.id, wait_s)
        try:
            return await self._core.store.read(lambda db: _result(db, capture, is_new))
        except Unavailable:  # The photo is safe, so its sender must not be told to try again.
            return UploadResult(capture, is_new, None)

    def note_refusal(self, module_id: str, reason: Message, address: str) -> None:
        self._core.counters.add("photos_refused")
        self._refusals.note(
            module_id, Message("Photo not stored: {reason}", reason=reason), address
        )

    def was_refused_lately(self, module_id: str) -> bool:
        since = self._core.clock.now() - WARN_OF_REFUSALS_FOR
        refusals = self._refusals.of(module_id)
        return any(r.last_at > since and r.reason.startswith(NOT_STORED) for r in refusals)

    def _count_received(self, change: int) -> None:
        self._lately_received += change
        if self._lately_received:
            self._lull.clear()
        else:
            self._lull.set()


def _result(db: Db, capture: Capture, is_new: bool) -> UploadResult:
    capture = db.one(Capture, "SELECT * FROM captures WHERE id = ?", capture.id) or capture
    if capture.damaged or not analysed_among(db, [capture]):
        return UploadResult(capture, is_new, None)
    found: Classification = {}
    for snip in capture_snips(db, capture.module_id, capture.id):
        holes = found.setdefault(UPLOAD_KEYS[snip.bee_type], {})
        holes[str(snip.nest_index)] = int(snip.state == "sealed")
    sql = "SELECT count(*) FROM unanswered_photos WHERE capture_id = ?"
    return UploadResult(capture, is_new, found, not found and bool(db.value(sql, capture.id)))
