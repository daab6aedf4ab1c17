"""The light meter over HTTP: the recorder's contract, the topside client's calls and our own."""

import asyncio
from typing import TypeVar

import msgspec
from aiohttp import web
from msgspec import UNSET

from hivehive import __version__
from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.events import Subscription
from hivehive.devices.light_meter import wire
from hivehive.devices.light_meter.downloads import CSV, send_chunk, send_whole
from hivehive.devices.light_meter.driver import MeterChange
from hivehive.devices.light_meter.limits import DOWNLOAD, EVENTS, SNAPSHOTS, Limits
from hivehive.devices.light_meter.manifest import MANIFEST_NAME, Manifest, Marker
from hivehive.devices.light_meter.means import KIND, device_id
from hivehive.devices.light_meter.meter import Meter, choose_port
from hivehive.devices.light_meter.recording import (
    Notice,
    Recording,
    Sessions,
    SessionStarted,
    SessionStopped,
)
from hivehive.devices.light_meter.wire import FIELD_ERRORS, Name
from hivehive.measurements.devices import Devices
from hivehive.web.access import Access
from hivehive.web.routes import DEVICE_ID, Cors, Route, RouteGroup, json_response, route
from hivehive.web.streams import EVENT_STREAM, StreamEvent, Streams, attachment

T = TypeVar("T")

MAX_BODY = 16 * 1024


_CODE_OF_STATUS = {
    400: "INVALID_REQUEST",
    401: "UNAUTHORIZED",
    403: "FORBIDDEN",
    405: "METHOD_NOT_ALLOWED",
    408: "REQUEST_TIMEOUT",
    413: "BODY_TOO_LARGE",
    415: "UNSUPPORTED_ENCODING",
    424: "SENSOR_NOT_CONNECTED",
    503: "SERVICE_STARTING",
    507: "INSUFFICIENT_STORAGE",
}


class RecorderContract(RouteGroup):
    """The error shape and the rate limits that the contract's routes share."""

    cors = Cors(
        headers=f"{Cors.headers}, Range, If-Range, If-None-Match",
        exposed="ETag, Content-Range, Content-Disposition, Retry-After, "
        "X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Reset",
    )

    def __init__(self, limits: Limits, clock: Clock) -> None:
        self._limits = limits
        self._clock = clock

    def render_error(self, error: HiveError) -> web.Response:
        code = FIELD_ERRORS.get(str(error.details.get("field"))) or error.code
        body: dict[str, object] = {
            "detail": error.message,
            "error_code": code or _CODE_OF_STATUS.get(error.status, "INTERNAL_ERROR"),
            "timestamp": iso_millis(self._clock.now()),
        }
        if error.retry_after_s is not None:
            body["retry_after_s"] = error.retry_after_s
        return json_response(body | error.details, error.status)

    def throttle(self, route: Route, request: web.Request) -> None:
        # No device has this id. Without one, a refusal would be shown on the page of whichever
        # device has the client's address.
        request[DEVICE_ID] = KIND
        self._limits.charge(route.path, request)


class RecordRoutes(RecorderContract):
    title = "Light meter: recordings"

    def __init__(
        self, sessions: Sessions, meter: Meter, streams: Streams, limits: Limits, clock: Clock
    ) -> None:
        super().__init__(limits, clock)
        self._sessions = sessions
        self._meter = meter
        self._streams = streams

    @route("POST", "/record/start", access=Access.TRUSTED, status=201, max_body=MAX_BODY)
    async def start(self, body: wire.StartRequest) -> wire.Started:
        """Start a recording."""
        manifest = (await self._sessions.start(body.plan())).manifest
        return wire.Started(
            manifest.session_id,
            manifest.started_at,
            manifest.sensor_id,
            manifest.firmware_version,
            manifest.config,
            str(self._sessions.archive.directory(manifest.session_id)),
        )

    @route("POST", "/record/stop", access=Access.TRUSTED)
    async def stop(self, body: wire.SessionRef) -> wire.Stopped:
        """Stop a recording and seal its last chunk."""
        ended = await self._sessions.stop(body.session_id)
        return wire.Stopped(
            ended.session_id,
            ended.stopped_at,
            ended.duration_s,
            ended.total_chunks,
            ended.total_rows,
            ended.total_bytes,
            _last_chunk(ended, wire.FinalChunk),
        )

    @route("POST", "/record/sync-marker", access=Access.TRUSTED)
    async def mark(self, body: wire.MarkerRequest) -> Marker:
        """Put a marker row among the samples, to line them up with another recorder's."""
        recording = await self._sessions.require_active(body.session_id)
        return await recording.mark(body.sync_id, body.marker_type)

    @route("GET", "/record/status", access=Access.TRUSTED)
    async def status(self, query: wire.SessionRef) -> wire.Status:
        """How far a recording has come, counting the rows that are safely on disk."""
        if recording := self._sessions.in_progress(query.session_id):
            return self._live_status(recording)
        ended = await self._sessions.manifest(query.session_id)
        return wire.Status(
            session_id=ended.session_id,
            state=ended.state,
            started_at=ended.started_at,
            stopped_at=ended.stopped_at or UNSET,
            duration_s=ended.duration_s,
            rows_captured=ended.total_rows,
            bytes_written=ended.total_bytes,
            chunks_written=ended.total_chunks,
        )

    @route("GET", SNAPSHOTS, access=Access.TRUSTED)
    async def snapshots(
        self, query: wire.SnapshotQuery
    ) -> wire.Snapshots | list[wire.TopsideSnapshot]:
        """The sealed chunks with their hashes; a bare list for the topside client's recordings."""
        manifest = await self._sessions.manifest(query.session_id)
        chunks = manifest.chunks[max(0, query.since_index + 1) :]
        if manifest.layout == "topside":
            return [wire.TopsideSnapshot(c.index, c.name, c.sha256, c.size) for c in chunks]
        files = f"/files/{manifest.session_id}/"
        return wire.Snapshots(
            manifest.session_id,
            manifest.state,
            manifest.config.chunk_interval_s,
            [
                wire.Snapshot(
                    c.index,
                    c.name,
                    c.size,
                    c.sha256,
                    c.row_start,
                    c.row_end,
                    c.timestamp,
                    files + c.name,
                )
                for c in chunks
            ],
            manifest.total_chunks,
            manifest.total_bytes,
            manifest.total_rows,
        )

    @route("GET", DOWNLOAD, access=Access.TRUSTED, gives_type=CSV)
    async def download(
        self, request: web.Request, session_id: wire.Name, chunk_name: wire.Name
    ) -> web.StreamResponse:
        """A sealed chunk. Its ETag is its SHA-256, and a Range is honoured."""
        manifest = await self._sessions.manifest(session_id)
        directory = self._sessions.archive.directory(session_id)
        return await send_chunk(request, directory, manifest, chunk_name)

    @route("GET", EVENTS, access=Access.TRUSTED, gives_type=EVENT_STREAM)
    async def events(self, request: web.Request, query: wire.SessionRef) -> web.StreamResponse:
        """A recording's events, until it ends or a newer stream takes this one's place."""
        recording = self._sessions.in_progress(query.session_id)
        if recording:
            with recording.listening() as news:
                return await self._stream(request, recording.manifest, recording.failure, news)
        ended = await self._sessions.manifest(query.session_id)
        nothing: Subscription[Notice] = Subscription(1)
        nothing.close()
        return await self._stream(request, ended, SessionStopped.of(ended), nothing)

    @route("DELETE", "/record/{session_id}", status=204)
    async def delete(self, session_id: wire.Name) -> None:
        """Delete a recording that has ended, with all its chunks."""
        await self._sessions.delete(session_id)

    async def _stream(
        self,
        request: web.Request,
        manifest: Manifest,
        latest: Notice | None,
        news: Subscription[Notice],
    ) -> web.StreamResponse:
        opening = (SessionStarted(manifest.session_id, manifest.started_at), latest)
        first = [_message(notice) for notice in opening if notice]
        return await self._streams.serve(request, news, _message, first)

    def _live_status(self, recording: Recording) -> wire.Status:
        manifest, progress, reading = recording.manifest, recording.progress(), self._meter.reading
        return wire.Status(
            session_id=recording.id,
            state="recording",
            started_at=manifest.started_at,
            elapsed_s=progress.elapsed_s,
            rows_captured=progress.rows,
            bytes_written=progress.bytes,
            chunks_written=progress.chunks,
            last_chunk=_last_chunk(manifest, wire.LastChunk),
            current_chunk_rows=progress.rows - manifest.total_rows,
            sensor_health=wire.SensorHealth(
                self._meter.setup is not None, reading.age_s if reading else None
            ),
        )


def _last_chunk(manifest: Manifest, shape: type[T]) -> T | None:
    if not manifest.chunks:
        return None
    return msgspec.convert(manifest.chunks[-1], shape, from_attributes=True)


def _message(notice: Notice) -> StreamEvent:
    return StreamEvent(notice, notice.event)


class InstrumentRoutes(RecorderContract):
    title = "Light meter: the instrument"

    def __init__(self, meter: Meter, sessions: Sessions, limits: Limits, clock: Clock) -> None:
        super().__init__(limits, clock)
        self._meter = meter
        self._sessions = sessions
        self._lock = asyncio.Lock()

    @route("GET", "/instrument/health", access=Access.TRUSTED)
    async def health(self) -> wire.MeterHealth:
        """The meter's health, with `warnings` if it is degraded; 503 while it is disconnected."""
        meter = self._meter
        setup, port, reading = meter.setup, meter.port, meter.reading
        if setup is None or port is None:
            raise self._disconnected()
        count, faults = meter.faults.of_last_day()
        last_reading = reading and wire.LastReading(
            iso_millis(reading.sample.at), reading.age_s, float(reading.sample.value)
        )
        return wire.MeterHealth(
            sensor_id=setup.sensor_id,
            firmware_version=setup.firmware_version,
            model=setup.model,
            firmware=setup.firmware_version,
            port=port.name,
            baud=port.baud,
            state=self._state(),
            uptime_s=meter.uptime_s,
            last_reading=last_reading or None,
            error_count_24h=count,
            errors=faults,
            warnings=self._sessions.warnings() or UNSET,
        )

    @route("POST", "/sensor/connect", access=Access.TRUSTED)
    async def connect(self, query: wire.ConnectQuery) -> wire.Connection:
        """Connect to the configured meter or to a local serial device, unless already connected."""
        port = await asyncio.to_thread(choose_port, query.port, query.baud, self._meter.configured)
        async with self._lock:
            if port != self._meter.port:
                self._sessions.require_idle()
            await self._meter.connect(port)
        return self._connection()

    @route("POST", "/sensor/start", access=Access.TRUSTED)
    async def resume(self, query: wire.AcquireQuery) -> wire.Connection:
        """Take samples again, connecting first if need be. It starts no recording."""
        async with self._lock:
            if self._meter.port is None:
                raise self._meter.not_connected()
            await self._meter.connect(self._meter.port)
            self._meter.resume(query.poll_hz)
        return self._connection()

    @route("POST", "/sensor/stop", access=Access.TRUSTED)
    async def pause(self) -> wire.Connection:
        """Take no samples until /sensor/start, the next recording or `reclaim_after_s`."""
        self._sessions.require_idle()
        self._meter.pause()
        return self._connection()

    @route("POST", "/sensor/disconnect", "/disconnect", access=Access.TRUSTED)
    async def disconnect(self) -> wire.Connection:
        """Let go of the serial port until /sensor/connect, /sensor/start or `reclaim_after_s`."""
        async with self._lock:
            self._sessions.require_idle()
            await self._meter.release()
        return self._connection()

    @route("GET", "/api/sync/time", access=Access.TRUSTED)
    async def time(self) -> wire.StationTime:
        """The clock that stamps the samples, and the station's version."""
        now = self._clock.now()
        return wire.StationTime(int(now.timestamp() * 1000), iso_millis(now), __version__)

    def _state(self) -> wire.InstrumentState:
        if self._meter.setup is None:
            return "disconnected"
        if self._meter.state == "sampling":
            return "acq_polled" if self._meter.setup.mode == "polled" else "acq_freerun"
        return "paused" if self._meter.state == "paused" else "config_menu"

    def _connection(self) -> wire.Connection:
        setup, port = self._meter.setup, self._meter.port
        return wire.Connection(
            setup is not None,
            self._state(),
            port.name if port else None,
            setup.sensor_id if setup else None,
        )

    def _disconnected(self) -> HiveError:
        meter = self._meter
        is_starting = meter.state == "connecting"
        return Unavailable(
            "The meter is starting." if is_starting else meter.not_connected().message,
            "SERVICE_STARTING" if is_starting else "SENSOR_NOT_CONNECTED",
            connected=False,
            state="disconnected",
            last_error=meter.faults.unresolved,
            reconnect_attempts=meter.failed_attempts,
            reconnect_next_attempt_s=meter.retry_in_s,
        )


class StationRoutes(RouteGroup):
    """The dashboard's routes. They have no rate limit, as pages poll them."""

    title = "Light meter"

    def __init__(self, meter: Meter, sessions: Sessions, devices: Devices) -> None:
        self._meter = meter
        self._sessions = sessions
        self._devices = devices

    @route("GET", "/api/light-meter", access=Access.TRUSTED_USER)
    async def overview(self) -> wire.MeterView:
        """The meter's state, settings, latest reading and recording; 200 even without a meter."""
        meter, active = self._meter, self._sessions.active
        setup, reading = meter.setup, meter.reading
        sensor = setup or (reading.sample if reading else None)
        # A new meter joins the device list some seconds after its first reading.
        device = self._devices.find(device_id(sensor.sensor_id)) if sensor else None
        return wire.MeterView(
            state=meter.state,
            port=meter.port.name if meter.port else None,
            simulated=meter.is_simulated,
            device_id=device.id if device else None,
            instrument=wire.InstrumentView.of(setup) if setup else None,
            reading=wire.ReadingView.of(reading) if reading else None,
            warnings=self._sessions.warnings(),
            faults=meter.faults.of_last_day()[1],
            retry_in_s=meter.retry_in_s,
            recording=wire.RecordingView.live(active) if active else None,
        )

    @route("PATCH", "/api/light-meter")
    async def configure(self, body: MeterChange) -> wire.MeterView:
        """Set the meter's averaging, rate or mode, and read them back. It takes 10-20 seconds."""
        self._sessions.require_idle()
        await self._meter.configure(body)
        return await self.overview()

    @route("GET", "/api/recordings", access=Access.TRUSTED_USER)
    async def list_recordings(self) -> wire.RecordingList:
        """Every recording: the one in progress, then the others from the newest."""
        ended = [
            wire.RecordingView.of(summary) if summary else wire.RecordingView.corrupt(session_id)
            for session_id, summary in self._sessions.archive.summaries.items()
        ]
        ended.sort(key=lambda view: view.started_at or "", reverse=True)
        live = map(wire.RecordingView.live, reversed(self._sessions.all_in_progress()))
        return wire.RecordingList([*live, *ended])

    @route("GET", "/api/recordings/{session_id}/csv", access=Access.TRUSTED_USER, gives_type=CSV)
    async def whole_csv(self, request: web.Request, session_id: Name) -> web.StreamResponse:
        """All rows of a recording as one CSV file, also while it is in progress."""
        manifest = await self._sessions.manifest(session_id)
        recording = self._sessions.in_progress(session_id)
        open_bytes = recording.writer.chunk.size if recording else 0
        directory = self._sessions.archive.directory(session_id)
        return await send_whole(request, directory, manifest, open_bytes)

    @route(
        "GET", "/api/recordings/{session_id}/manifest", access=Access.TRUSTED_USER, gives=Manifest
    )
    async def manifest(self, session_id: Name) -> web.Response:
        """A recording's manifest.json, with its metadata, markers and every hash."""
        response = json_response(await self._sessions.manifest(session_id))
        response.headers.update(attachment(MANIFEST_NAME, "application/json"))
        return response
