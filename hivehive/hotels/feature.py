import asyncio
import logging
from collections.abc import Coroutine, Sequence
from typing import Any

from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.hotels.access import PhotoAccess
from hivehive.hotels.clear_photos import ClearPhotos
from hivehive.hotels.links import LinkRoutes, Links
from hivehive.hotels.nests.feature import Nests
from hivehive.hotels.photos.backlog import Backlog
from hivehive.hotels.photos.import_routes import ImportRoutes
from hivehive.hotels.photos.intake import Intake, Uploads
from hivehive.hotels.photos.photo_counts import PhotoCounts
from hivehive.hotels.photos.pictures import Pictures
from hivehive.hotels.photos.reconcile import Reconciler
from hivehive.hotels.photos.routes import PhotoRoutes, PictureRoutes, WaitingRoutes
from hivehive.hotels.photos.store import Photos
from hivehive.hotels.photos.upload_form import UploadForms
from hivehive.hotels.photos.waiting import Reception, WaitingPhotos
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.routes import HotelRoutes
from hivehive.hotels.settings import CameraSettings
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.streams import LongJson

log = logging.getLogger(__name__)

LOOK_FOR_DRIVE_EVERY_S = 60


class Hotels(Feature):
    # From `start`: done once the photos on the disk and their rows agree.
    reconciled: asyncio.Task[None]

    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        fleet: Fleet,
        register: HotelRegister,
        nests: Nests,
    ) -> None:
        store = core.store
        self._nests = nests
        self._store = store
        self._folder, self._clock = core.folder, core.clock
        self.settings = settings
        self._tasks: set[asyncio.Task[None]] = set()
        self.photo_counts = photo_counts = PhotoCounts(core.clock)
        self.pictures = pictures = Pictures(core.counters)
        self.register = register
        self.photos = photos = Photos(
            store, core.folder.photos, register, photo_counts, nests.photos
        )
        self.intake = intake = Intake(photos, pictures, core.clock, core.zone)
        self.backlog = backlog = Backlog(core, photos, photo_counts, nests.analyser)
        self.clear_photos = ClearPhotos(store, core.clock, register)
        self._reconciler = Reconciler(store, core.counters, photos, intake)
        self.uploads = uploads = Uploads(core, settings, fleet.refusals, intake, backlog)
        self.forms = forms = UploadForms(core.folder, core.storage.reserve_mb)
        self._waiting = waiting = WaitingPhotos(store, core.folder)
        links = Links(store, core.clock)
        access = PhotoAccess(store, register)
        reception = Reception(core, settings, register, intake, uploads, nests.analyser, waiting)
        self._imports = ImportRoutes(core, register, forms, intake, backlog, nests)
        self._routes = [
            self._imports,
            PhotoRoutes(core, register, photos, intake, forms, uploads, access, LongJson(store)),
            PictureRoutes(store, photos, pictures),
            HotelRoutes(access, forms, register, self.clear_photos, reception),
            WaitingRoutes(
                core.clock, settings, register, access, forms, pictures, waiting, reception
            ),
            LinkRoutes(core, register, forms, links, reception),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.register.open()
        self.photo_counts.replace(await self._store.read(self.photo_counts.read))
        await self._waiting.sweep()

    async def start(self) -> None:
        self.reconciled = self._in_background(self._reconcile())
        self._in_background(self.backlog.keep_working())

    async def close(self) -> None:
        await cancel_all(self._tasks)
        await self._imports.close()
        await self.backlog.close()
        self.pictures.close()

    async def _reconcile(self) -> None:
        # Without their drive, every photo would be taken for lost.
        while await self._folder.drive_problem(self._folder.photos):
            await self._clock.sleep(LOOK_FOR_DRIVE_EVERY_S)
        try:
            await self._reconciler.run()
        except (HiveError, OSError) as error:
            log.warning("The photos on the disk were not checked: %s", error)
        self.backlog.wake()

    def _in_background(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def remove(self, hotel_id: str) -> None:
        """Delete a hotel with its photos, holes, cameras and weather."""

        def remove(tx: Tx) -> None:
            self.photos.remove_all_of(tx, hotel_id)
            self._nests.photos.forget_module(tx, hotel_id)
            self._waiting.forget(tx, hotel_id)
            self.register.remove(tx, hotel_id)

        await self._store.write(remove)
        await self.photos.empty_trash()
