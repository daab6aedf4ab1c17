"""The station's own routes for the light meter. They have no rate limit, as pages poll them."""

from aiohttp import web

from hivehive.devices.light_meter import views
from hivehive.devices.light_meter.console import MeterChange
from hivehive.devices.light_meter.manifest import MANIFEST_NAME, Manifest
from hivehive.devices.light_meter.means import device_id
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.routes.downloads import CSV, send_whole
from hivehive.devices.light_meter.sessions import Sessions
from hivehive.devices.light_meter.wire import Name
from hivehive.measurements.devices import Devices
from hivehive.web.access import Access
from hivehive.web.routes import RouteGroup, json_response, route


class StationRoutes(RouteGroup):
    title = "Light meter"

    def __init__(self, meter: Meter, sessions: Sessions, devices: Devices) -> None:
        self._meter = meter
        self._sessions = sessions
        self._devices = devices

    @route("GET", "/api/light-meter", access=Access.AT_HOME)
    async def overview(self) -> views.MeterView:
        """The meter's state, settings, latest reading and recording; 200 even without a meter."""
        meter, active = self._meter, self._sessions.active
        setup, reading = meter.setup, meter.reading
        sensor = setup or (reading.sample if reading else None)
        # A new meter joins the device list some seconds after its first reading.
        device = self._devices.find(device_id(sensor.sensor_id)) if sensor else None
        return views.MeterView(
            state=meter.state,
            port=meter.port.name if meter.port else None,
            simulated=meter.is_simulated,
            device_id=device.id if device else None,
            instrument=views.InstrumentView.of(setup) if setup else None,
            reading=views.ReadingView.of(reading) if reading else None,
            warnings=self._sessions.warnings(),
            faults=meter.faults.of_last_day()[1],
            retry_in_s=meter.retry_in_s,
            recording=views.RecordingView.live(active) if active else None,
        )

    @route("PATCH", "/api/light-meter")
    async def configure(self, body: MeterChange) -> views.MeterView:
        """Set the meter's averaging, rate or mode, and read them back. It takes 10-20 seconds."""
        self._sessions.require_idle()
        await self._meter.configure(body)
        return await self.overview()

    @route("GET", "/api/recordings", access=Access.AT_HOME)
    async def list_recordings(self) -> views.RecordingList:
        """Every recording: the one in progress, then the others from the newest."""
        ended = [
            views.RecordingView.of(summary) if summary else views.RecordingView.corrupt(session_id)
            for session_id, summary in self._sessions.archive.summaries.items()
        ]
        ended.sort(key=lambda view: view.started_at or "", reverse=True)
        live = map(views.RecordingView.live, reversed(self._sessions.all_in_progress()))
        return views.RecordingList([*live, *ended])

    @route("GET", "/api/recordings/{session_id}/csv", access=Access.AT_HOME, gives_type=CSV)
    async def whole_csv(self, request: web.Request, session_id: Name) -> web.StreamResponse:
        """All rows of a recording as one CSV file, also while it is in progress."""
        manifest = await self._sessions.manifest(session_id)
        recording = self._sessions.in_progress(session_id)
        open_bytes = recording.writer.chunk.size if recording else 0
        directory = self._sessions.archive.directory(session_id)
        return await send_whole(request, directory, manifest, open_bytes)

    @route("GET", "/api/recordings/{session_id}/manifest", access=Access.AT_HOME, gives=Manifest)
    async def manifest(self, session_id: Name) -> web.Response:
        """A recording's manifest.json, with its metadata, markers and every hash."""
        response = json_response(await self._sessions.manifest(session_id))
        response.headers["Content-Disposition"] = f'attachment; filename="{MANIFEST_NAME}"'
        return response
