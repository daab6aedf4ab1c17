"""The calls that nodes make, in every generation of their firmware, and what admins do."""

import asyncio
import base64
import io
from functools import cache

from aiohttp import web

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError, NotFound, RateLimited
from hivehive.core.wording import Message
from hivehive.devices.greenhouse import wire
from hivehive.devices.greenhouse.commands import Command, NodeCommands
from hivehive.devices.greenhouse.nodes import (
    KIND,
    Node,
    NodeReadings,
    Nodes,
    by_node,
    composite_id,
    is_uuid,
    node_id,
    not_a_uuid,
)
from hivehive.measurements.devices import Devices
from hivehive.measurements.refusals import Refusals
from hivehive.web.access import Access, Caller, Peer
from hivehive.web.body import decode_json, with_null_for_nan
from hivehive.web.limits import RateLimit
from hivehive.web.routes import DEVICE_ID, RouteGroup, json_response, route

RPC = "/rest/v1/rpc"
KEY = Access.DEVICE_KEY
QUIET_AFTER_S = 5 * 60
OTHER_KEY = Message("Commands withheld: the call came with another key than this node's own")

_CODE_OF_STATUS = {
    400: "VALIDATION_ERROR",
    401: "UNAUTHORIZED",
    403: "FORBIDDEN",
    500: "INTERNAL_ERROR",
    503: "DATABASE_ERROR",
    507: "DATABASE_ERROR",
}


class GreenhouseContract(RouteGroup):
    def render_error(self, error: HiveError) -> web.Response:
        if (error.code, error.details.get("field")) == ("INVALID_FORMAT", "device_id_param"):
            error = not_a_uuid()
        general = _CODE_OF_STATUS.get(error.status, "BAD_REQUEST")
        is_general = error.status == 401 or error.code in (None, "MISSING_FIELD", "INVALID_FORMAT")
        code = general if is_general else error.code
        message = "The apikey header is required" if error.code == "MISSING_API_KEY" else None
        content = {"code": code, "message": message or error.message, **error.details}
        return json_response({"error": content}, error.status)


class NodeRoutes(GreenhouseContract):
    title = "Greenhouse: what nodes call"
    cors = None

    def __init__(
        self,
        clock: Clock,
        devices: Devices,
        nodes: Nodes,
        readings: NodeReadings,
        commands: NodeCommands,
        refusals: Refusals,
    ) -> None:
        self._clock = clock
        self._devices = devices
        self._nodes = nodes
        self._readings = readings
        self._commands = commands
        self._refusals = refusals
        # A node has a hit here if it has lately sent readings, or has been asked to.
        self._recent_senders = RateLimit(1, QUIET_AFTER_S, clock)

    @route("POST", f"{RPC}/device_heartbeat", access=KEY)
    async def heartbeat(
        self, request: web.Request, body: wire.Heartbeat, peer: Peer, caller: Caller
    ) -> wire.Alive:
        """A node's sign of life, with its hostname and an optional x-firmware-version header."""
        device_id = node_id(body.device_id_param)
        if is_uuid(device_id) and not self._nodes.find(device_id):
            raise NotFound(Message("Device not found: {id}", id=body.device_id_param), "PGRST204")
        node = await self._note_contact(request, peer, caller, device_id)
        await self._nodes.note_hostname(node, body.hostname_param)
        return wire.Alive(True, self._now(), "online")

    @route("POST", "/functions/v1/device-heartbeat", access=KEY)
    async def function_heartbeat(
        self, request: web.Request, body: wire.FunctionHeartbeat, peer: Peer, caller: Caller
    ) -> wire.Alive:
        """The WiFiManager firmware's sign of life; the header x-composite-device-id names it."""
        device_id = composite_id(request.headers.get("x-composite-device-id"))
        node = await self._note_contact(
            request, peer, caller, device_id, body.fw_version, body.rssi
        )
        await self._nodes.note_hostname(node, body.device_hostname)
        return wire.Alive(True, self._now(), "online")

    @route("POST", f"{RPC}/device_heartbeat_with_config", access=KEY)
    async def heartbeat_with_config(
        self, request: web.Request, body: wire.CompositeCall, peer: Peer, caller: Caller
    ) -> wire.AliveWithConfig:
        """The sign of life of firmware 3.0 and 3.1, answered with its set-up's version."""
        node = await self._note_composite_contact(request, peer, caller, body)
        return wire.AliveWithConfig(True, self._now(), "online", node.config_version)

    @route("POST", f"{RPC}/device_heartbeat_with_config_v2", access=KEY)
    async def heartbeat_with_command(
        self, request: web.Request, body: wire.CompositeCall, peer: Peer, caller: Caller
    ) -> wire.AliveWithCommand:
        """The sign of life of firmware 3.2, answered with at most one command, and that once."""
        node, order = await self._note_composite_contact(request, peer, caller, body), None
        if self._has_own_key(node, caller) and (
            command := await self._commands.next_for_node(
                node.device_id, body.firmware_version_param
            )
        ):
            password = {} if command.password is None else {"password": command.password}
            order = wire.NodeCommand(command.id, command.type, command.fields() | password)
        return wire.AliveWithCommand(True, self._now(), "online", node.config_version, order)

    @route("POST", f"{RPC}/get_device_sensor_config", access=KEY)
    async def sensor_config(
        self, request: web.Request, body: wire.CompositeCall, peer: Peer, caller: Caller
    ) -> list[wire.ConfigRow]:
        """The sensors that a node is to read; 404 without a set-up, as [] would erase its own."""
        if sensors := (await self._note_composite_contact(request, peer, caller, body)).setup():
            return [wire.ConfigRow(sensor.sensor_type, sensor.port_id) for sensor in sensors]
        raise NotFound("This node has no sensor set-up here yet", "NO_SENSOR_CONFIG")

    @route("POST", f"{RPC}/insert_sensor_readings", access=KEY, takes=wire.SentNodeReadings)
    async def insert_readings(
        self, request: web.Request, body: bytes, peer: Peer, caller: Caller
    ) -> wire.NodeReadingsStored:
        """Store a node's readings, at the time of their arrival."""
        text = with_null_for_nan(body).decode(errors="replace").encode()
        inserted = 0
        for device_id, readings in by_node(decode_json(text, wire.SentNodeReadings)).items():
            await self._note_contact(request, peer, caller, device_id)
            inserted += await self._readings.add(device_id, readings)
            self._recent_senders.forget(device_id)
            self._recent_senders.hit(device_id)
        return wire.NodeReadingsStored(True, inserted)

    @route("POST", f"{RPC}/check_device_sensors", access=KEY)
    async def check_sensors(self, body: wire.Call) -> wire.HasSensors:
        """Always true, which makes the early firmware send its readings."""
        node_id(body.device_id_param)
        return wire.HasSensors(True)

    @route("POST", f"{RPC}/check_device_configuration", access=KEY)
    async def check_configuration(self, body: wire.Call) -> wire.ConfigurationRequest:
        """True for an early node that sends no readings, as after booting while we were away."""
        device_id = node_id(body.device_id_param)
        return wire.ConfigurationRequest(
            is_uuid(device_id) and self._recent_senders.remaining(device_id) > 0
        )

    @route("POST", f"{RPC}/clear_device_configuration", access=KEY)
    async def clear_configuration(self, body: wire.Call) -> wire.NodeCallResult:
        """The early firmware has seen that request."""
        self._recent_senders.hit(node_id(body.device_id_param))
        return wire.NodeCallResult(True)

    @route("POST", f"{RPC}/get_pending_commands", access=KEY)
    async def pending_commands(self, body: wire.Call, caller: Caller) -> list[wire.ActuatorCommand]:
        """The actuator commands that wait for a node, oldest first."""
        node = self._nodes.find(node_id(body.device_id_param))
        if node:
            node = await self._nodes.note_key(node, caller.device_key_id)
        if not (node and self._has_own_key(node, caller)):
            return []
        return [
            wire.ActuatorCommand(c.id, c.fields()["actuator"], c.type, c.fields().get("value"))
            for c in await self._commands.for_actuators(node.device_id)
        ]

    @route("POST", f"{RPC}/confirm_command_execution", access=KEY)
    async def confirm(self, body: wire.Confirmation) -> wire.NodeCallResult:
        """A node has set an actuator."""
        return wire.NodeCallResult(await self._commands.finish(body.command_id, succeeded=True))

    @route("POST", f"{RPC}/acknowledge_device_command", access=KEY)
    async def acknowledge(self, body: wire.Acknowledgement) -> wire.NodeCallResult:
        """Firmware 3.2 has carried out a command, or has failed to."""
        is_news = await self._commands.finish(
            body.command_id_param, succeeded=body.success_param, error=body.error_message_param
        )
        return wire.NodeCallResult(is_news)

    async def _note_composite_contact(
        self, request: web.Request, peer: Peer, caller: Caller, call: wire.CompositeCall
    ) -> Node:
        device_id = composite_id(call.composite_device_id_param)
        return await self._note_contact(
            request, peer, caller, device_id, call.firmware_version_param
        )

    async def _note_contact(
        self,
        request: web.Request,
        peer: Peer,
        caller: Caller,
        device_id: str,
        firmware: str | None = None,
        rssi_dbm: int | None = None,
    ) -> Node:
        request[DEVICE_ID] = device_id
        node = await self._nodes.note_key(await self._nodes.adopt(device_id), caller.device_key_id)
        firmware = firmware or request.headers.get("x-firmware-version", "")
        firmware = "".join(filter(str.isprintable, firmware))
        self._devices.seen(device_id, address=peer.address, firmware=firmware, rssi_dbm=rssi_dbm)
        return node

    def _has_own_key(self, node: Node, caller: Caller) -> bool:
        if node.key_id != caller.device_key_id:
            self._refusals.note(node.device_id, OTHER_KEY)
        return node.key_id == caller.device_key_id

    def _now(self) -> str:
        return iso_millis(self._clock.now())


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
            raise RateLimited(
                Message("At most {limit} nodes an hour", limit=REGISTRATIONS_PER_HOUR), wait_s
            )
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
        data_url = await asyncio.to_thread(setup_qr_data_url)
        return wire.QrCode(SETUP_NETWORK, WIFI_TEXT, data_url, hostname)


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
    async def queue(self, device_id: str, body: wire.NewCommand) -> wire.CommandView:
        """Queue a command. Older firmware takes those for actuators, and 3.2 the others."""
        return _view(await self._commands.queue(self._nodes.get(device_id).device_id, body))

    @route("DELETE", NODE + "/commands/{command_id}")
    async def cancel(self, device_id: str, command_id: str) -> wire.CommandView:
        """Withdraw a command that is still waiting."""
        return _view(await self._commands.cancel(device_id, command_id))


def _view(c: Command) -> wire.CommandView:
    return wire.CommandView(
        c.id,
        c.type,
        c.fields(),
        c.state,
        c.created_at,
        c.delivered_at,
        c.finished_at,
        Message(c.error) if c.error else None,
    )


# Every firmware opens this network, without a password, whatever its hostname.
SETUP_NETWORK = "Serra-Setup"
WIFI_TEXT = f"WIFI:T:nopass;S:{SETUP_NETWORK};;"
SIZE_PX = 256
MARGIN_MODULES = 2


@cache
def setup_qr_data_url() -> str:
    """Blocks."""
    import segno
    from PIL import Image

    drawn, scaled = io.BytesIO(), io.BytesIO()
    code = segno.make_qr(WIFI_TEXT, error="m", boost_error=False)
    code.save(drawn, kind="png", border=MARGIN_MODULES)
    Image.open(drawn).resize((SIZE_PX, SIZE_PX), Image.Resampling.NEAREST).save(scaled, "PNG")
    return f"data:image/png;base64,{base64.b64encode(scaled.getvalue()).decode()}"
