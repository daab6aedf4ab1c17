from collections.abc import Sequence

from hivehive.cameras.feature import Cameras
from hivehive.cameras.hotels.links import Links
from hivehive.cameras.hotels.reception import Reception
from hivehive.cameras.hotels.register import HotelRegister
from hivehive.cameras.hotels.routes.hotels import HotelRoutes
from hivehive.cameras.hotels.routes.links import LinkRoutes
from hivehive.cameras.hotels.routes.waiting import WaitingRoutes
from hivehive.cameras.hotels.waiting import WaitingPhotos
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup


class Hotels(Feature):
    def __init__(self, core: Core, fleet: Fleet, nests: Nests, cameras: Cameras) -> None:
        self.register = register = HotelRegister(
            core.store, core.clock, fleet.devices, cameras.modules
        )
        self._waiting = waiting = WaitingPhotos(core.store, core.folder)
        links = Links(core.store, core.clock)
        reception = Reception(core, cameras, nests.analyser, waiting)
        for part in (register, waiting, links):
            fleet.devices.on_remove(part.forget)
        self._routes = [
            HotelRoutes(cameras, register, reception),
            WaitingRoutes(core.clock, cameras, waiting, reception),
            LinkRoutes(core, cameras, links, reception),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self._waiting.sweep()
