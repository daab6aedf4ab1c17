from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.measurements.devices import Devices
from hivehive.measurements.measurements import Measurements
from hivehive.measurements.refusals import Refusals
from hivehive.measurements.routes import FleetRoutes
from hivehive.measurements.sites import Sites
from hivehive.web.routes import Feature, RouteGroup

SAVE_EVERY_S = 5 * 60


class Fleet(Feature):
    def __init__(self, core: Core) -> None:
        self.devices = Devices(core.store, core.clock)
        self.sites = Sites(core.store, self.devices)
        self.measurements = Measurements(core.store)
        self.refusals = Refusals(core.store, self.devices, core.clock, core.counters)
        self.devices.on_remove(self.measurements.remove_of)
        self._routes = FleetRoutes(
            core.store, core.clock, self.devices, self.sites, self.measurements, self.refusals
        )
        core.jobs.every(SAVE_EVERY_S, self.save)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]

    async def open(self) -> None:
        await self.devices.open()
        await self.sites.open()
        await self.refusals.open()

    async def save(self) -> None:
        """Write out what is kept in memory between saves."""
        await self.devices.save_signs_of_life()
        await self.refusals.save()

    async def close(self) -> None:
        await self.save()
