from hivehive.core.services import Core
from hivehive.measurements.devices import DeviceRemoved, Devices
from hivehive.measurements.measurements import Measurements
from hivehive.measurements.refusals import Refusals
from hivehive.measurements.sites import Sites
from hivehive.web.routes import Feature

SAVE_EVERY_S = 5 * 60


class Fleet(Feature):
    """What every kind of device shares: the device list, sites, measurements and refusals."""

    def __init__(self, core: Core) -> None:
        self.devices = Devices(core.store, core.clock)
        self.sites = Sites(core.store, self.devices)
        self.measurements = Measurements(core.store)
        self.refusals = Refusals(core.store, self.devices, core.clock, core.counters)
        core.events.on(DeviceRemoved, self.refusals.forget)
        core.jobs.every(SAVE_EVERY_S, self.save)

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
