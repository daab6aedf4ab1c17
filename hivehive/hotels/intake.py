"""From a client's bytes to a stored capture, whichever way they come."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from hivehive.core.clock import Clock
from hivehive.core.errors import Invalid, TooLarge
from hivehive.core.folder import MEGABYTE
from hivehive.hotels.captures import Capture
from hivehive.hotels.dating import Clues, Dated, date_photo, early_date, is_plausible
from hivehive.hotels.names import photo_name
from hivehive.hotels.photos import Arrival, Photos, digest_of
from hivehive.hotels.pictures import Pictures
from hivehive.hotels.privacy import without_metadata
from hivehive.hotels.sidecars import read_date
from hivehive.hotels.upload_form import IN_MEMORY_BYTES, MAX_PHOTO_BYTES
from hivehive.vision.errors import TooManyPixels, VisionError
from hivehive.vision.photo import Header, inspect


class Prepared(NamedTuple):
    """The header and digest of a photo as it was sent, and the JPEG to keep of it."""

    header: Header
    digest: int
    jpeg: bytes


class Intake:
    def __init__(self, photos: Photos, pictures: Pictures, clock: Clock, zone: tzinfo) -> None:
        self._photos = photos
        self._pictures = pictures
        self._clock = clock
        self._zone = zone
        self._one_large_photo = asyncio.Lock()

    @asynccontextmanager
    async def prepared(self, size_bytes: int, read: Callable[[], bytes]) -> AsyncIterator[Prepared]:
        """Only one large photo is in memory at a time, so leave soon. `read` may block."""
        if size_bytes > MAX_PHOTO_BYTES:
            raise TooLarge(f"The photo is larger than {MAX_PHOTO_BYTES // MEGABYTE} MB")
        async with self._one_large_photo if size_bytes > IN_MEMORY_BYTES else nullcontext():
            try:
                header, digest, image = await asyncio.to_thread(_examine, read)
                jpeg = image if header.format == "jpeg" else await self._pictures.converted(image)
            except TooManyPixels as error:
                raise TooLarge(str(error)) from None
            except VisionError as error:
                raise Invalid(str(error)) from None
            yield Prepared(header, digest, jpeg)

    async def take(
        self,
        arrival: Arrival,
        size_bytes: int,
        read: Callable[[], bytes],
        *,
        found: bool = False,
        before_storing: Callable[[Capture, bytes], None] = lambda *_: None,
    ) -> tuple[Capture, bool]:
        """Gives the capture, and whether it is new. `read` may block.

        A photo that was `found` in the station's own folder is known by its name alone.
        """
        async with self.prepared(size_bytes, read) as (header, digest, jpeg):
            size = header if header.format == "jpeg" else inspect(jpeg)
            name = arrival.sent_name if found else photo_name(arrival.sent_name)
            dated, early = self._date(arrival, header)
            draft = Capture(
                0,
                arrival.module_id,
                name,
                *dated,
                arrival.received_at,
                arrival.by_camera,
                "stored",
                sent_name=None if found else name,
                digest=arrival.digest or digest,
                width=size.width,
                height=size.height,
                size_bytes=len(jpeg),
            )
            before_storing(draft, jpeg)
            capture, is_new = await self._photos.add(draft, jpeg, arrival)
        if is_new:
            capture = await self._photos.early_dates.weigh(capture, early)
        return capture, is_new

    async def take_file(
        self, arrival: Arrival, path: Path, *, found: bool = False
    ) -> tuple[Capture, bool]:
        size_bytes = (await asyncio.to_thread(path.stat)).st_size
        arrival = replace(arrival, taken=arrival.taken or await asyncio.to_thread(read_date, path))
        return await self.take(arrival, size_bytes, path.read_bytes, found=found)

    async def take_name(self, arrival: Arrival) -> None:
        """List a photo that another program keeps."""
        name = photo_name(arrival.sent_name)
        when, _ = self._date(arrival, None)
        draft = Capture(0, arrival.module_id, name, *when, arrival.received_at, True, "missing")
        await self._photos.add(draft, None, arrival)

    def _date(self, arrival: Arrival, header: Header | None) -> tuple[Dated, Dated | None]:
        """The date to go by, and the photo's own if that lies ahead of the clock."""
        exif, saved_at = (header.taken_at, header.saved_at) if header else (None, None)
        clues = Clues(photo_name(arrival.sent_name), exif, arrival.folder, saved_at)
        now = self._clock.now()
        if told := arrival.taken or date_photo(clues, self._zone, now):
            return told, None
        early = early_date(clues, self._zone, now)
        if arrival.needs_own_date and early is None:
            raise Invalid("It has no date in its EXIF or its name")
        if arrival.file_time and is_plausible(arrival.file_time, now):
            return Dated(arrival.file_time, "file"), early
        return Dated(arrival.received_at, "arrival"), early


def _examine(read: Callable[[], bytes]) -> tuple[Header, int, bytes]:
    """The header, a digest of the bytes as sent, and the bytes; a JPEG's without metadata."""
    image = read()
    header = inspect(image)
    digest = digest_of(image)
    is_jpeg = header.format == "jpeg"
    return header, digest, without_metadata(image, header.orientation) if is_jpeg else image
