import asyncio
import logging
from collections.abc import Coroutine, Sequence
from typing import Any

from hivehive.cameras.backlog import Backlog
from hivehive.cameras.first_try import FirstTry
from hivehive.cameras.heartbeats import Heartbeats
from hivehive.cameras.intake import Intake
from hivehive.cameras.listing import ModuleListing
from hivehive.cameras.modules import KIND, OFFLINE_AFTER, Modules
from hivehive.cameras.photo_counts import PhotoCounts
from hivehive.cameras.photos import Photos
from hivehive.cameras.pictures import Pictures
from hivehive.cameras.reconcile import Reconciler
from hivehive.cameras.routes.devices import DeviceRoutes
from hivehive.cameras.routes.long_json import LongJson
from hivehive.cameras.routes.modules import ModuleRoutes
from hivehive.cameras.routes.nests import NestContractRoutes
from hivehive.cameras.routes.photos import PhotoRoutes
from hivehive.cameras.routes.pictures import PictureRoutes
from hivehive.cameras.routes.series import SeriesRoutes
from hivehive.cameras.routes.sightings import SightingRoutes
from hivehive.cameras.settings import CameraSettings
from hivehive.cameras.sightings import Sightings
from hivehive.cameras.stale_times import StalePhotoTimes
from hivehive.cameras.upload_form import UploadForms
from hivehive.cameras.uploads import Uploads
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.fleet.devices import Device, Kind
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

log = logging.getLogger(__name__)

LOOK_FOR_DRIVE_EVERY_S = 60


class Cameras(Feature):
    # From `start`: done once the photos on the disk and their rows agree.
    reconciled: asyncio.Task[None]

    def __init__(self, core: Core, settings: CameraSettings, fleet: Fleet, nests: Nests) -> None:
        store, devices, overview = core.store, fleet.devices, nests.overview
        self._store, self._devices = store, devices
        self._folder, self._clock = core.folder, core.clock
        self.settings = settings
        self._tasks: set[asyncio.Task[None]] = set()
        self._photo_counts = photo_counts = PhotoCounts(core.clock)
        self.pictures = pictures = Pictures(core.counters)
        self.modules = modules = Modules(store, devices, core.clock)
        self.heartbeats = heartbeats = Heartbeats(core, fleet, modules)
        self.photos = photos = Photos(
            store, core.folder.photos, modules, photo_counts, nests.photos
        )
        self.intake = intake = Intake(photos, pictures, core.clock, core.zone)
        self.backlog = backlog = Backlog(core, photos, photo_counts, nests.analyser)
        self.sightings = Sightings(store, core.clock, core.events)
        self.stale_times = StalePhotoTimes(store, photos, photo_counts, heartbeats)
        self._reconciler = Reconciler(store, core.counters, photos, intake)
        self.uploads = uploads = Uploads(core, settings, fleet.refusals, intake, backlog)
        devices.add_kind(Kind(KIND, OFFLINE_AFTER, self._remove, self._warnings, public=True))

        self.forms = forms = UploadForms(core.folder, core.storage.reserve_mb)
        self.first_try = FirstTry(store, modules)
        long_json = LongJson(store)
        listing = ModuleListing(core.clock, fleet, modules, photo_counts, heartbeats, overview)
        self._routes = [
            DeviceRoutes(core, modules, heartbeats, forms, uploads),
            ModuleRoutes(store, devices, modules, listing, heartbeats, photos),
            PhotoRoutes(core, modules, photos, intake, forms, uploads, self.first_try, long_json),
            PictureRoutes(store, photos, pictures),
            NestContractRoutes(core, modules, listing, overview, long_json),
            SightingRoutes(devices, self.sightings),
            SeriesRoutes(store, core.clock, modules, fleet.measurements),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.modules.open()
        await self.heartbeats.open()
        await self.sightings.refresh()
        self._photo_counts.replace(await self._store.read(self._photo_counts.read))

    async def start(self) -> None:
        self.reconciled = self._in_background(self._reconcile())
        self._in_background(self.backlog.keep_working())
        self._in_background(self.sightings.keep_current())

    async def close(self) -> None:
        await cancel_all(self._tasks)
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

    def _remove(self, tx: Tx, device: Device) -> None:
        self.modules.remove(tx, device.id)
        self.heartbeats.remove(tx, device.id)
        self.photos.remove_all_of(tx, device.id)
        tx.after_commit(lambda: self._in_background(self.photos.empty_trash()))

    def _warnings(self, device: Device) -> list[str]:
        is_online = self._devices.status(device) == "online"
        others = {
            "no_clear_photo": is_online and self.sightings.is_overdue(device),
            "photos_refused": self.uploads.was_refused_lately(device.id),
            "damaged_photo": self._photo_counts.of(device.id).last_is_damaged,
        }
        return [*self.heartbeats.troubles(device.id), *filter(others.get, others)]
