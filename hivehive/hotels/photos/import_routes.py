"""The station's side of the commands that import photos and have them read.

A command sends each file with what it knows of its date, so the station opens no path that a
caller names, and needs no access to the owner's folders.
"""

import asyncio
from contextlib import suppress
from datetime import datetime
from pathlib import PurePath
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta

from hivehive.core.services import Core
from hivehive.hotels import names
from hivehive.hotels.edits import author_of
from hivehive.hotels.history.wire import Readings
from hivehive.hotels.photos.dating import EARLIEST, Dated, DatedBy
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.sidecars import Sidecar
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.register import HotelRegister
from hivehive.web.access import Caller
from hivehive.web.routes import RouteGroup, route

PHOTOS_PATH = "/api/import/photos"
HOTEL_PATH = "/api/import/hotel"
ANALYSIS_PATH = "/api/analysis"
# Photos are best read oldest first, so reading begins only once an import pauses for this long.
_PAUSE_S = 10
_PROGRESS_EVERY_S = 0.5

_Moment = Annotated[datetime, Meta(tz=True)]


class ImportHotelQuery(msgspec.Struct):
    name: str


class ImportHotel(msgspec.Struct):
    id: str


class ImportPhotoQuery(msgspec.Struct, rename="camel"):
    """`takenAt` and then `sidecarTime` beat the photo's own date. The name of its `folder` and then
    its `fileTime` stand in where it has none. `orientation` replaces that in its EXIF. `moduleName`
    is for a hotel that does not exist yet.
    """

    module_id: str
    filename: str
    module_name: str | None = None
    folder: str = ""
    file_time: _Moment | None = None
    taken_at: _Moment | None = None
    dated_by: DatedBy = "owner"
    skip_undated: bool = False
    sidecar_time: datetime | None = None
    orientation: Annotated[int, Meta(ge=1, le=8)] | None = None


class ImportPhotoForm(msgspec.Struct):
    image: bytes


class ImportedPhoto(msgspec.Struct, rename="camel"):
    is_new: bool
    taken_at: datetime
    dated_by: DatedBy


class AnalysisQuery(msgspec.Struct, rename="camel"):
    module_id: str | None = None


class AnalysisProgress(Readings):
    finished: bool


class ImportRoutes(RouteGroup):
    title = "Importing photos"

    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        forms: UploadForms,
        intake: Intake,
        queue: PhotoQueue,
    ) -> None:
        self._core = core
        self._register = register
        self._forms = forms
        self._intake = intake
        self._queue = queue

    @route("GET", HOTEL_PATH)
    async def hotel(self, query: ImportHotelQuery) -> ImportHotel:
        """The id of the hotel with this name or id, or the id for a new hotel of that name."""
        return ImportHotel(self._register.id_for(query.name))

    @route(
        "POST",
        PHOTOS_PATH,
        max_body=MAX_UPLOAD_BYTES,
        takes=ImportPhotoForm,
        takes_type="multipart/form-data",
    )
    async def add(
        self, request: web.Request, query: ImportPhotoQuery, caller: Caller
    ) -> ImportedPhoto:
        """Store a photo from a file, unless the hotel has it already. It is read later."""
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            taken_at = query.taken_at
            incoming = IncomingPhoto(
                names.module_id(query.module_id),
                query.filename,
                self._core.clock.now(),
                module_name=query.module_name,
                taken=Dated(taken_at, query.dated_by)
                if taken_at and taken_at >= EARLIEST
                else None,
                file_time=query.file_time,
                needs_own_date=query.skip_undated,
                folder=PurePath(query.folder),
                added_by=author_of(caller),
                sidecar=Sidecar(None, query.sidecar_time, query.orientation),
            )
            capture, is_new = await self._intake.take(incoming, form.size_bytes, form.image)
        self._queue.postpone(_PAUSE_S)
        return ImportedPhoto(is_new, capture.taken_at, capture.dated_by)

    @route("POST", ANALYSIS_PATH)
    async def analyse(self, query: AnalysisQuery) -> AnalysisProgress:
        """Read all waiting photos now, and say how far that is. Repeat it until it is finished."""
        finished = False
        with suppress(TimeoutError):
            async with asyncio.timeout(_PROGRESS_EVERY_S):
                await self._queue.work_off()
                finished = True
        status = await self._queue.status(query.module_id)
        return AnalysisProgress(**msgspec.structs.asdict(status), finished=finished)
