import asyncio
import logging
from collections.abc import Coroutine, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.core.wording import Message
from hivehive.hotels.bin.bin import Bin
from hivehive.hotels.clear_photos import ClearPhotos
from hivehive.hotels.history.changes import rebuild_if_outdated
from hivehive.hotels.history.corrections import Corrections
from hivehive.hotels.history.review import ReviewRoutes
from hivehive.hotels.history.routes import NestRoutes
from hivehive.hotels.history.seasons import NestCounts, nest_counts
from hivehive.hotels.links import LinkRoutes, Links
from hivehive.hotels.parts.answers import Answers
from hivehive.hotels.parts.routes import PartRoutes
from hivehive.hotels.photos.captures import PhotoCount, count_photos
from hivehive.hotels.photos.guard import ReadingGuard
from hivehive.hotels.photos.import_routes import ImportRoutes
from hivehive.hotels.photos.intake import Intake, Uploads
from hivehive.hotels.photos.pictures import Pictures
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.reader import Reader
from hivehive.hotels.photos.reconcile import Reconciler
from hivehive.hotels.photos.renaming import rename_class_photos
from hivehive.hotels.photos.routes import PhotoRoutes, PictureRoutes, WaitingRoutes
from hivehive.hotels.photos.store import Photos
from hivehive.hotels.photos.upload_form import UploadForms
from hivehive.hotels.photos.waiting import PhotosByHand, WaitingPhotos
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.routes import HotelRoutes
from hivehive.hotels.settings import CameraSettings, NestSettings
from hivehive.measurements.devices import CLOCK_SET_BACK
from hivehive.measurements.feature import Fleet
from hivehive.vision.errors import BadModel
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.settings import AccessSettings
from hivehive.web.streams import LongJson

if TYPE_CHECKING:
    from hivehive.vision.model import Model

log = logging.getLogger(__name__)

CHECK_DRIVE_EVERY_S = 60


class Hotels(Feature):
    # From `start`: done once the photos on the disk and their rows agree.
    reconciled: asyncio.Task[None]

    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        nests: NestSettings,
        audience: AccessSettings,
        fleet: Fleet,
    ) -> None:
        store = core.store
        self._store = store
        self._folder, self._clock, self._zone = core.folder, core.clock, core.zone
        self.settings = settings
        self._tasks: set[asyncio.Task[None]] = set()
        # Every list of devices shows these, and they count all photos and all nests.
        self._counts = store.cache(2)
        self.pictures = pictures = Pictures(core.counters, core.events)
        self.register = register = HotelRegister(core, fleet)
        self.photos = photos = Photos(store, core.folder, register, core.zone)
        self.bin = Bin(core, register, photos)
        self._guard = guard = ReadingGuard(core.folder.root / "reading")
        self.intake = intake = Intake(photos, pictures, guard, core.clock, core.zone)
        self.reader = reader = Reader(lambda: _load_model(nests), nests.threads, guard)
        self.queue = queue = PhotoQueue(core, reader, guard)
        self.clear_photos = ClearPhotos(store, core.clock, register)
        self._reconciler = Reconciler(store, core.counters, photos, intake)
        self.uploads = uploads = Uploads(core, settings, fleet.refusals, intake, queue)
        self.forms = forms = UploadForms(core.folder, core.storage.reserve_mb)
        self._waiting = waiting = WaitingPhotos(store, core.folder)
        links = Links(store, core.clock)
        by_hand = PhotosByHand(core, settings, register, intake, uploads, reader, waiting)
        self._routes = [
            NestRoutes(store, core.clock, audience, register, Corrections(core, queue), queue),
            ReviewRoutes(store, core.clock, register),
            PartRoutes(core, register, Answers(core, register, photos, queue)),
            ImportRoutes(core, register, forms, intake, queue),
            PhotoRoutes(
                core, audience, register, photos, self.bin, forms, uploads, LongJson(store)
            ),
            PictureRoutes(store, audience, photos, pictures),
            HotelRoutes(forms, register, self.clear_photos, by_hand),
            WaitingRoutes(register, forms, pictures, waiting, by_hand),
            LinkRoutes(core, register, forms, links, by_hand),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await rebuild_if_outdated(self._store, self._zone)
        await self.register.open()
        await self._guard.open()
        await self._waiting.reconcile()
        await rename_class_photos(self._store, self.photos, self._zone)

    async def start(self) -> None:
        await self.reader.model()  # A wrong file is reported now, not at the first photo.
        self.reconciled = self._in_background(self._reconcile())

    async def close(self) -> None:
        await cancel_all(self._tasks)
        await self.queue.close()
        self.reader.close()
        self.pictures.close()

    async def photo_counts(self) -> dict[str, PhotoCount]:
        this_hour = self._clock.now().replace(minute=0, second=0, microsecond=0)
        return await self._counts.read(count_photos, this_hour + CLOCK_SET_BACK)

    async def nest_counts(self) -> dict[str, NestCounts]:
        return await self._counts.read(nest_counts)

    async def _reconcile(self) -> None:
        # Without their drive, every photo would be taken for lost.
        while await self._folder.drive_problem(self._folder.photos):
            await self._clock.sleep(CHECK_DRIVE_EVERY_S)
        try:
            await self._reconciler.run()
            await self.bin.expire()
            await self.bin.sweep()
            await self.queue.retry_failed()
        except (HiveError, OSError) as error:
            log.warning("The photos on the disk were not checked: %s", error)
        self.queue.wake(again=True)

    def _in_background(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task


def _load_model(settings: NestSettings) -> "Model":
    from hivehive.vision.model import Model

    try:
        path = Path(settings.model).expanduser() if settings.model else None
        return Model(path, settings.threads)
    except BadModel as error:
        raise Unavailable(Message("nests.model: {problem}", problem=error)) from error
