"""The station's side of the commands that import photos and have them read.

A command sends each file with what it knows of its date, so the station opens no path that a
caller names, and needs no access to the owner's folders.
"""

import asyncio
from datetime import datetime
from pathlib import PurePath
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta

from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.hotels import names
from hivehive.hotels.nests.feature import Nests
from hivehive.hotels.photos.backlog import Backlog
from hivehive.hotels.photos.dating import EARLIEST, Dated, DatedBy
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.store import Arrival
from hivehive.hotels.photos.upload_form import MAX_UPLOAD_BYTES, UploadForms
from hivehive.hotels.register import HotelRegister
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
    """`takenAt` beats the photo's own date. The name of its `folder` and then its `fileTime` stand
    in where it has none. `moduleName` is for a hotel that does not exist yet.
    """

    module_id: str
    filename: str
    module_name: str | None = None
    folder: str = ""
    file_time: _Moment | None = None
    taken_at: _Moment | None = None
    dated_by: DatedBy = "owner"
    skip_undated: bool = False


class ImportPhotoForm(msgspec.Struct):
    image: bytes


class ImportedPhoto(msgspec.Struct, rename="camel"):
    is_new: bool
    taken_at: datetime
    dated_by: DatedBy


class AnalysisQuery(msgspec.Struct, rename="camel"):
    module_id: str | None = None


class AnalysisProgress(msgspec.Struct, rename="camel"):
    """`failed` photos could not be analysed. `unreadable` ones keep their earlier results."""

    model_version: str
    finished: bool
    waiting: int
    failed: int
    unreadable: int


class ImportRoutes(RouteGroup):
    title = "Importing photos"

    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        forms: UploadForms,
        intake: Intake,
        backlog: Backlog,
        nests: Nests,
    ) -> None:
        self._core = core
        self._register = register
        self._forms = forms
        self._intake = intake
        self._backlog = backlog
        self._nests = nests
        self._reading: asyncio.Task[int] | None = None
        self._pause: asyncio.TimerHandle | None = None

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
    async def add(self, request: web.Request, query: ImportPhotoQuery) -> ImportedPhoto:
        """Store a photo from a file, unless the hotel has it already. It is read later."""
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        async with self._forms.blank() as form:
            await self._forms.fill(form, request)
            taken_at = query.taken_at
            arrival = Arrival(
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
            )
            capture, is_new = await self._intake.take(arrival, form.size_bytes, form.image)
        if self._pause:
            self._pause.cancel()
        self._pause = asyncio.get_running_loop().call_later(_PAUSE_S, self._backlog.wake)
        return ImportedPhoto(is_new, capture.taken_at, capture.dated_by)

    @route("POST", ANALYSIS_PATH)
    async def analyse(self, query: AnalysisQuery) -> AnalysisProgress:
        """Read all waiting photos now, and say how far that is. Repeat it until it is finished."""
        version = await self._nests.model.version()
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read_all())
        done, _ = await asyncio.wait([self._reading], timeout=_PROGRESS_EVERY_S)
        failed = sum(task.result() for task in done)
        ((waiting, unreadable),) = await self._core.store.rows(
            """SELECT (SELECT count(*) FROM captures WHERE NOT analysed AND file = 'stored')
                      + count(*) FILTER (stale),
                      count(*) FILTER (unreadable AND coalesce(module_id = ?, true))
               FROM analyses""",
            query.module_id,
        )
        return AnalysisProgress(version, bool(done), waiting, failed, unreadable)

    async def close(self) -> None:
        await cancel_all([self._reading] if self._reading else [])

    async def _read_all(self) -> int:
        """A station that a command has opened does no background work, so this does the work."""
        failed = await self._backlog.work_off()
        await self._nests.rereader.catch_up()
        return failed
