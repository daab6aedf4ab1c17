from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.devices.highfive.arrivals import Arrivals
from hivehive.devices.highfive.camera_routes import DeviceRoutes
from hivehive.devices.highfive.cameras import KIND, OFFLINE_AFTER, Cameras
from hivehive.devices.highfive.firmware import FirmwareRoutes, Releases
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.devices.highfive.import_routes import HighFiveImportRoutes
from hivehive.devices.highfive.listing import ModuleListing
from hivehive.devices.highfive.module_routes import ModuleRoutes, SeriesRoutes
from hivehive.devices.highfive.nest_routes import NestContractRoutes
from hivehive.hotels.feature import Hotels
from hivehive.measurements.devices import Device, Kind
from hivehive.measurements.feature import Fleet
from hivehive.measurements.waiting import WaitingDevices
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.streams import LongJson


class HighFive(Feature):
    def __init__(self, core: Core, fleet: Fleet, hotels: Hotels, waiting: WaitingDevices) -> None:
        store, devices, register = core.store, fleet.devices, hotels.register
        self._hotels = hotels
        self.cameras = cameras = Cameras(core, devices, register)
        self.heartbeats = heartbeats = Heartbeats(core, fleet, cameras, register)
        devices.add_kind(Kind(KIND, OFFLINE_AFTER, self._warnings, public=True, needs_answer=True))
        arrivals = Arrivals(core, devices, waiting, hotels, cameras, heartbeats)
        listing = ModuleListing(fleet.sites, hotels, cameras, heartbeats)
        self._routes = [
            DeviceRoutes(core, hotels, cameras, arrivals),
            ModuleRoutes(core, hotels, cameras, listing, heartbeats),
            NestContractRoutes(core, register, listing, LongJson(store)),
            SeriesRoutes(store, core.clock, register, fleet.measurements),
            HighFiveImportRoutes(core, fleet, hotels, cameras, heartbeats),
            FirmwareRoutes(Releases(core.folder.firmware), core.clock),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.cameras.open()
        await self.heartbeats.open()

    async def _warnings(self, device: Device) -> list[str]:
        counted = (await self._hotels.photo_counts()).get(device.id)
        others = {
            "photos_refused": self._hotels.uploads.was_refused_lately(device.id),
            "damaged_photo": counted and counted.last_is_damaged,
        }
        return [*self.heartbeats.troubles(device.id), *filter(others.get, others)]
