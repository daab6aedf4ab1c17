from collections.abc import Sequence
from datetime import timedelta

from hivehive.accounts.keys import DeviceKeys
from hivehive.core.services import Core
from hivehive.devices.greenhouse.commands import NodeCommands
from hivehive.devices.greenhouse.nodes import KIND, NodeReadings, Nodes
from hivehive.devices.greenhouse.routes import AdminRoutes, NodeRoutes, OnboardingRoutes
from hivehive.measurements.devices import Device, DeviceRemoved, Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup

OFFLINE_AFTER = timedelta(minutes=5)
CONNECTION_FAILED_AFTER = timedelta(seconds=30)


class Greenhouse(Feature):
    def __init__(self, core: Core, fleet: Fleet, keys: DeviceKeys) -> None:
        clock, devices = core.clock, fleet.devices
        self._nodes = nodes = Nodes(core.store, clock, devices, keys)
        self._commands = commands = NodeCommands(core.store, clock)
        readings = NodeReadings(clock, nodes, fleet.measurements, fleet.refusals)
        self._routes = [
            NodeRoutes(clock, devices, nodes, readings, commands, fleet.refusals),
            OnboardingRoutes(clock, nodes),
            AdminRoutes(devices, nodes, commands),
        ]
        core.events.on(DeviceRemoved, nodes.forget)
        devices.add_kind(
            Kind(
                KIND,
                OFFLINE_AFTER,
                warnings=self._warnings,
                connection_failed_after=CONNECTION_FAILED_AFTER,
            )
        )

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self._nodes.open()

    async def _warnings(self, device: Device) -> list[str]:
        node = self._nodes.find(device.id)
        waits_for_setup = (device.firmware or "").removeprefix("v").startswith("3.")
        return ["needs_sensor_setup"] if waits_for_setup and node and not node.ports else []
