"""What an admin does with nodes."""

import asyncio

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import RateLimited
from hivehive.devices.greenhouse import qr_code, wire
from hivehive.devices.greenhouse.commands import Command, NodeCommands
from hivehive.devices.greenhouse.node_routes import GreenhouseContract
from hivehive.devices.greenhouse.nodes import KIND, Nodes
from hivehive.measurements.devices import Devices
from hivehive.web.access import Caller
from hivehive.web.limits import RateLimit
from hivehive.web.routes import RouteGroup, route

NODES = "/api/greenhouse/nodes"
NODE = NODES + "/{device_id}"
REGISTRATIONS_PER_HOUR = 10


class OnboardingRoutes(GreenhouseContract):
    title = "Greenhouse: adding a node"

    def __init__(self, clock: Clock, nodes: Nodes) -> None:
        self._nodes = nodes
        self._registrations = RateLimit(REGISTRATIONS_PER_HOUR, 3600, clock)

    @route("POST", NODES, status=201)
    async def register(self, body: wire.NewNode, caller: Caller) -> wire.NodeRegistration:
        """Register a node whose id is a UUID. Its key is shown this once."""
        if wait_s := self._registrations.wait_s(caller.user_id):
            raise RateLimited(f"At most {REGISTRATIONS_PER_HOUR} nodes an hour", wait_s)
        device, secret = await self._nodes.register(body)
        self._registrations.hit(caller.user_id)
        registered_at = iso_millis(device.registered_at)
        return wire.NodeRegistration(
            wire.RegisteredNode(device.id, device.name, secret, registered_at)
        )

    @route("GET", f"{NODE}/qr")
    async def qr(self, device_id: str) -> wire.QrCode:
        """A QR code that joins the node's set-up network."""
        hostname = self._nodes.get(device_id).hostname
        data_url = await asyncio.to_thread(qr_code.setup_qr_data_url)
        return wire.QrCode(qr_code.SETUP_NETWORK, qr_code.WIFI_TEXT, data_url, hostname)


class AdminRoutes(RouteGroup):
    title = "Greenhouse: set-up and commands"

    def __init__(self, devices: Devices, nodes: Nodes, commands: NodeCommands) -> None:
        self._devices = devices
        self._nodes = nodes
        self._commands = commands

    @route("GET", NODE)
    async def read_node(self, device_id: str) -> wire.NodeView:
        """A node, with its hostname and sensor set-up."""
        device, node = self._devices.get(device_id, KIND), self._nodes.get(device_id)
        return wire.NodeView(
            id=device.id,
            name=device.label,
            connection_status=self._devices.status(device),
            hostname=node.hostname,
            firmware_version=device.firmware,
            last_seen_at=device.last_seen,
            config_version=node.config_version,
            sensors=node.setup(),
        )

    @route("PUT", f"{NODE}/sensors")
    async def set_up(self, device_id: str, body: wire.SensorSetup) -> wire.NodeView:
        """Tell firmware 3.x which sensors to read. It asks with its next heartbeat."""
        await self._nodes.set_up(device_id, body)
        return await self.read_node(device_id)

    @route("DELETE", f"{NODE}/key")
    async def forget_key(self, device_id: str) -> wire.NodeView:
        """After flashing a node with another key: the key of its next call gets its commands."""
        await self._nodes.forget_key(device_id)
        return await self.read_node(device_id)

    @route("GET", f"{NODE}/commands")
    async def list_commands(self, device_id: str) -> wire.CommandList:
        """A node's commands, newest first."""
        commands = await self._commands.of(self._nodes.get(device_id).device_id)
        return wire.CommandList([_view(command) for command in reversed(commands)])

    @route("POST", f"{NODE}/commands", status=201)
    async def queue(self, device_id: str, body: wire.Order) -> wire.CommandView:
        """Queue a command. Older firmware takes those for actuators, and 3.2 the others."""
        return _view(await self._commands.queue(self._nodes.get(device_id).device_id, body))

    @route("DELETE", NODE + "/commands/{command_id}")
    async def cancel(self, device_id: str, command_id: str) -> wire.CommandView:
        """Withdraw a command that is still waiting."""
        return _view(await self._commands.cancel(device_id, command_id))


def _view(c: Command) -> wire.CommandView:
    return wire.CommandView(
        c.id, c.type, c.fields(), c.state, c.created_at, c.delivered_at, c.finished_at, c.error
    )
