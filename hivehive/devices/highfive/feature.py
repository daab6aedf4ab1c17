from collections.abc import Sequence

from hivehive.core.db import Tx
from hivehive.core.services import Core
from hivehive.devices.highfive.camera_routes import DeviceRoutes
from hivehive.devices.highfive.firmware import FirmwareRoutes, Releases
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.devices.highfive.import_routes import HighFiveImportRoutes
from hivehive.devices.highfive.listing import ModuleListing
from hivehive.devices.highfive.module_routes import ModuleRoutes, SeriesRoutes
from hivehive.devices.highfive.nest_routes import NestContractRoutes
from hivehive.hotels.feature import Hotels
from hivehive.hotels.modules import KIND, OFFLINE_AFTER
from hivehive.hotels.nests.feature import Nests
from hivehive.measurements.devices import Device, Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.streams import LongJson


class HighFive(Feature):
    def __init__(self, core: Core, fleet: Fleet, nests: Nests, hotels: Hotels) -> None:
        store, devices, overview = core.store, fleet.devices, nests.overview
        modules, photos, photo_counts = hotels.modules, hotels.photos, hotels.photo_counts
        self._devices, self._hotels = devices, hotels
        self.heartbeats = heartbeats = Heartbeats(core, fleet, modules)
        devices.add_kind(Kind(KIND, OFFLINE_AFTER, self._remove, self._warnings, public=True))
        listing = ModuleListing(core.clock, fleet, modules, photo_counts, heartbeats, overview)
        self._routes = [
            DeviceRoutes(core, modules, heartbeats, hotels.forms, hotels.uploads),
            ModuleRoutes(store, devices, modules, listing, heartbeats, photos),
            NestContractRoutes(core, modules, listing, overview, LongJson(store)),
            SeriesRoutes(store, core.clock, modules, fleet.measurements),
            HighFiveImportRoutes(store, fleet, hotels, heartbeats),
            FirmwareRoutes(Releases(core.folder.firmware), core.clock),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.heartbeats.open()

    def _remove(self, tx: Tx, device: Device) -> None:
        self.heartbeats.remove(tx, device.id)
        self._hotels.remove(tx, device.id)

    def _warnings(self, device: Device) -> list[str]:
        is_online = self._devices.status(device) == "online"
        others = {
            "no_clear_photo": is_online and self._hotels.sightings.is_overdue(device),
            "photos_refused": self._hotels.uploads.was_refused_lately(device.id),
            "damaged_photo": self._hotels.photo_counts.of(device.id).last_is_damaged,
        }
        return [*self.heartbeats.troubles(device.id), *filter(others.get, others)]
