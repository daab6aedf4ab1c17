import asyncio
from collections.abc import Sequence
from datetime import timedelta

from hivehive.accounts.keys import DeviceKeys
from hivehive.core.services import Core
from hivehive.devices.sensors.ingest import Ingest
from hivehive.devices.sensors.paging import ReadingHistory
from hivehive.devices.sensors.registry import KIND, Registry
from hivehive.devices.sensors.routes import DataRoutes, KeyRoutes, SensorRoutes
from hivehive.measurements.devices import Device, Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup

OFFLINE_AFTER = timedelta(hours=2)
FACTORY_NAME = "esp32-sensor-001"


class Sensors(Feature):
    def __init__(self, core: Core, fleet: Fleet, keys: DeviceKeys) -> None:
        store, clock, devices = core.store, core.clock, fleet.devices
        self._registry = Registry(store, clock, devices)
        self._ingest = Ingest(
            store, clock, core.counters, devices, self._registry, fleet.measurements
        )
        self._preparing: asyncio.Task[None] | None = None
        self._routes = [
            DataRoutes(clock, devices, fleet.refusals, self._registry, self._ingest),
            KeyRoutes(store, keys),
            SensorRoutes(devices, self._registry, ReadingHistory(store)),
        ]
        devices.add_kind(Kind(KIND, OFFLINE_AFTER, _warnings, weather="site"))

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def start(self) -> None:
        self._preparing = asyncio.create_task(self._ingest.prepare())

    async def close(self) -> None:
        if self._preparing:
            self._preparing.cancel()
            # Had it failed, the store logged why, and uploads took over its work.
            await asyncio.gather(self._preparing, return_exceptions=True)


async def _warnings(device: Device) -> list[str]:
    return ["default_name"] if device.id == FACTORY_NAME else []
