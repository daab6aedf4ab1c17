import re

import msgspec
from aiohttp import web

from hivehive.accounts.keys import DeviceKey, DeviceKeys
from hivehive.core.clock import Clock, iso_seconds
from hivehive.core.errors import HiveError, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.sensors import firmware_form, paging, uploads, wire
from hivehive.devices.sensors.ingest import Ingest
from hivehive.devices.sensors.paging import ReadingHistory, ReadingPosition
from hivehive.devices.sensors.registry import KIND, Registry, Sensor
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.refusals import Refusals
from hivehive.web.access import Access, Peer
from hivehive.web.body import clamped
from hivehive.web.routes import DEVICE_ID, Cors, RouteGroup, json_response, route

MAX_UPLOAD_BYTES = 1024 * 1024
MAX_READINGS_LIMIT = 1000

_CODE_OF_STATUS = {
    400: "INVALID_VALUE",
    403: "FORBIDDEN",
    405: "METHOD_NOT_ALLOWED",
    408: "REQUEST_TIMEOUT",
    409: "CONFLICT",
    413: "BODY_TOO_LARGE",
    415: "INVALID_FORMAT",
    503: "DATABASE_ERROR",
    507: "DATABASE_ERROR",
}
_MESSAGE_OF_CODE = {
    "MISSING_TOKEN": "Authorization header is required",
    "INVALID_TOKEN": "Bearer token is invalid",
}
_WORDS_BEFORE_FIELD = {
    "MISSING_FIELD": "Required field missing",
    "INVALID_FORMAT": "Invalid format for field",
}


class _ContractRoutes(RouteGroup):
    def render_error(self, error: HiveError) -> web.Response:
        code = error.code or _CODE_OF_STATUS.get(error.status, "INTERNAL_ERROR")
        message = _MESSAGE_OF_CODE.get(code, error.message)
        path = re.findall(r"[a-z]\w*", str(error.details.get("field", "")))
        if path and code in _WORDS_BEFORE_FIELD:
            message = f"{_WORDS_BEFORE_FIELD[code]}: {path[-1]}"
        return json_response({"error": code, "message": message}, error.status)


class DataRoutes(_ContractRoutes):
    title = "Sensors: what devices call"
    cors = None

    def __init__(
        self,
        clock: Clock,
        devices: Devices,
        refusals: Refusals,
        registry: Registry,
        ingest: Ingest,
    ) -> None:
        self._clock = clock
        self._devices = devices
        self._refusals = refusals
        self._registry = registry
        self._ingest = ingest

    @route("POST", "/register", access=Access.DEVICE_KEY)
    async def register(
        self, request: web.Request, body: wire.SensorRegistration, peer: Peer
    ) -> wire.SensorRegistered:
        """Register a sensor, or note that it has booted."""
        request[DEVICE_ID] = body.hardware_id
        uploads.check_ids(body.hardware_id, body.boot_id)
        confirmation_id = await self._registry.register(body)
        self._devices.seen(body.hardware_id, address=peer.address)
        now = iso_seconds(self._clock.now())
        return wire.SensorRegistered("registered", confirmation_id, body.hardware_id, now)

    @route(
        "POST",
        "/data",
        access=Access.DEVICE_KEY,
        max_body=MAX_UPLOAD_BYTES,
        takes=wire.SentReadings,
    )
    async def data(self, request: web.Request, body: bytes, peer: Peer) -> wire.Receipt:
        """Store up to 100 readings, each once. The real firmware's form is accepted too."""
        upload = uploads.read_usual(body)
        if upload is None and firmware_form.is_firmware_form(body):
            return await self._firmware_data(request, firmware_form.read(body), peer)
        upload = upload or uploads.read_any(body)
        firmwares = {r.context.device_id: r.context.firmware_version for r in upload.readings}
        if firmwares:
            request[DEVICE_ID] = next(iter(firmwares))
        receipt = await self._ingest.add(upload)
        for device_id, firmware in firmwares.items():
            self._devices.seen(device_id, address=peer.address, firmware=firmware)
        return receipt

    async def _firmware_data(
        self, request: web.Request, sent: firmware_form.FirmwareUpload, peer: Peer
    ) -> wire.Receipt:
        device_id = request[DEVICE_ID] = self._registry.id_for_name(sent.name)
        arrived_ms = int(self._clock.now().timestamp() * 1000)
        upload = sent.to_store(device_id, arrived_ms)
        receipt = await self._ingest.add(upload)
        self._devices.seen(device_id, address=peer.address, rssi_dbm=sent.rssi_dbm())
        if sent.unreadable:
            junk = Message("junk among the readings; its backlog has overflowed, so restart it")
            reason = Message("{route}: {reason}", route="/data", reason=junk)
            self._refusals.note(device_id, reason, count=sent.unreadable)
        return receipt


class _ControlRoutes(_ContractRoutes):
    cors = Cors(
        methods="GET, POST, PUT, DELETE, OPTIONS",
        headers="Content-Type, Authorization, X-API-Key",
        without_origin=True,
    )


class KeyRoutes(_ControlRoutes):
    title = "Device keys"

    def __init__(self, store: Store, keys: DeviceKeys) -> None:
        self._store = store
        self._keys = keys

    @route("POST", "/api-keys")
    async def create(self, body: wire.KeyRequest) -> wire.NewKey:
        """Make a key for sensors and greenhouse nodes. It is shown this once."""
        key, secret = await self._store.write(
            lambda tx: self._keys.add(tx, body.description, body.api_key)
        )
        message = "API key created successfully. Save this key - it will not be shown again."
        return wire.NewKey(key.id, secret, iso_seconds(key.created_at), message)

    @route("GET", "/api-keys")
    async def list_keys(self, query: wire.PageQuery) -> wire.KeyPage:
        """The keys, newest first, without their secrets."""
        keys = {key.id: key for key in self._keys.all()}
        places = [(key.created_at, key.id) for key in keys.values()]
        ids, cursor = paging.page_of(places, query.limit, query.cursor)
        return wire.KeyPage([_key_view(keys[key_id]) for key_id in ids], cursor)

    @route("DELETE", "/api-keys/{key_id}")
    async def revoke(self, key_id: str) -> wire.Revoked:
        """Revoke a key, at once."""
        await self._store.write(lambda tx: self._keys.revoke(tx, key_id))
        return wire.Revoked("revoked", key_id)


class SensorRoutes(_ControlRoutes):
    title = "Sensors and their readings"

    def __init__(self, devices: Devices, registry: Registry, history: ReadingHistory) -> None:
        self._devices = devices
        self._registry = registry
        self._history = history
        self._listings = paging.DeviceListings()

    @route("GET", "/devices")
    async def list_sensors(self, query: wire.PageQuery) -> wire.SensorPage:
        """The sensors, the most recently heard first."""
        devices = {device.id: device for device in self._devices.all(KIND)}
        ids, cursor = self._listings.page(list(devices.values()), query.limit, query.cursor)
        sensors = await self._registry.many(ids)
        page = [_summary(devices[i], sensors[i]) for i in ids if i in devices and i in sensors]
        return wire.SensorPage(page, cursor)

    @route("GET", "/devices/{hardware_id}")
    async def read_sensor(self, hardware_id: str) -> wire.SensorDetail:
        """One sensor, with what it can do."""
        device = self._devices.get(hardware_id, KIND)
        sensor = await self._registry.get(hardware_id)
        latest = await self._history.latest(hardware_id)
        booted_ms = sensor.booted_at.timestamp() * 1000 if sensor.booted_at else 0
        later_boot_id = latest.boot_id if latest and latest.timestamp_ms > booted_ms else None
        return wire.SensorDetail(
            **msgspec.structs.asdict(_summary(device, sensor)),
            capabilities=msgspec.json.decode(sensor.capabilities, type=wire.Capabilities),
            last_boot_id=later_boot_id or sensor.boot_id,
        )

    @route("PUT", "/devices/{hardware_id}")
    async def rename(self, hardware_id: str, body: wire.SensorRename) -> wire.SensorRenamed:
        """Set or remove a sensor's name. Stored readings keep the name that they came with."""
        await self._registry.rename(hardware_id, body.friendly_name)
        return wire.SensorRenamed(
            "Friendly name updated successfully", hardware_id, body.friendly_name
        )

    @route("GET", "/devices/{hardware_id}/readings")
    async def readings(self, hardware_id: str, query: wire.ReadingQuery) -> wire.ReadingPage:
        """A sensor's readings, newest first."""
        start_ms, end_ms = query.start_ms or 0, query.end_ms
        if end_ms is not None and start_ms > end_ms:
            raise Invalid("from timestamp must be less than or equal to to timestamp")
        limit = clamped(query.limit, paging.DEFAULT_LIMIT, 0, MAX_READINGS_LIMIT)
        if limit == 0:
            raise Invalid("limit must be at least 1")
        readings, last = await self._history.page(
            self._devices.get(hardware_id, KIND).id,
            start_ms,
            wire.LATEST_MS if end_ms is None else end_ms,
            limit,
            paging.decode_cursor(query.cursor, ReadingPosition) if query.cursor else None,
        )
        return wire.ReadingPage(readings, paging.encode_cursor(last) if last else None)

    @route("GET", "/devices/{hardware_id}/latest")
    async def latest(self, hardware_id: str) -> wire.StoredReading:
        """A sensor's newest reading."""
        if reading := await self._history.latest(self._devices.get(hardware_id, KIND).id):
            return reading
        raise NotFound("Device exists but has no readings", "NO_READINGS")


def _key_view(key: DeviceKey) -> wire.KeyView:
    used_at = iso_seconds(key.last_used_at) if key.last_used_at else None
    return wire.KeyView(
        key.id, iso_seconds(key.created_at), used_at, key.is_active, key.description
    )


def _summary(device: Device, sensor: Sensor) -> wire.SensorSummary:
    return wire.SensorSummary(
        hardware_id=device.id,
        confirmation_id=sensor.confirmation_id,
        friendly_name=device.label if sensor.has_name else device.display_name,
        firmware_version=device.firmware,
        first_registered_at=iso_seconds(device.registered_at),
        last_seen_at=iso_seconds(paging.last_seen(device)),
    )
