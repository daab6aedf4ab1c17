"""The one place that wires the features together."""

import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web

from hivehive.accounts.feature import Accounts
from hivehive.alerts.feature import Alerts
from hivehive.core.clock import Clock
from hivehive.core.config import SettingsChanged, own_copy
from hivehive.core.errors import HiveError
from hivehive.core.services import Core, open_core
from hivehive.dashboard.api_docs import ApiDocRoutes
from hivehive.dashboard.live import LiveRoutes
from hivehive.dashboard.pages import DemoProgress, DemoRoutes, PageRoutes
from hivehive.devices.cameras.feature import CameraSources
from hivehive.devices.greenhouse.feature import Greenhouse
from hivehive.devices.highfive.feature import HighFive
from hivehive.devices.light_meter.feature import Recorder
from hivehive.devices.loggers.routes import Loggers
from hivehive.devices.mqtt.routes import MqttSensors
from hivehive.devices.routes import FleetRoutes, WaitingDeviceRoutes
from hivehive.devices.sensors.feature import Sensors
from hivehive.devices.weather_stations.routes import WeatherStations
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.pictures import EDITION_HEADER
from hivehive.measurements.feature import Fleet
from hivehive.measurements.waiting import WaitingDevices
from hivehive.notebook.feature import Notebook
from hivehive.reports.feature import Results
from hivehive.seasons.feature import Seasons
from hivehive.settings import Settings, launch_of
from hivehive.upkeep.backup.access import AccessCopy
from hivehive.upkeep.backup.restore import guarding_database
from hivehive.upkeep.bin_routes import BinRoutes
from hivehive.upkeep.disk import require_data_drive
from hivehive.upkeep.feature import StationSetup, Upkeep
from hivehive.upkeep.health import HealthRoutes
from hivehive.upkeep.launch import Launch
from hivehive.upkeep.stale_clock import StaleClock
from hivehive.weather.feature import Weather
from hivehive.web.access import Gate
from hivehive.web.dispatch import Dispatcher, Refusal
from hivehive.web.routes import Feature, Route
from hivehive.web.streams import Streams

log = logging.getLogger(__name__)

CHECK_STREAMS_EVERY_S = 10


class Station:
    def __init__(
        self, settings: Settings, core: Core, launch: Launch[Settings] | None = None
    ) -> None:
        self.settings = settings
        self.core = core
        launch = launch or launch_of(settings)
        self.accounts = Accounts(core, settings.admin, settings.accounts)
        self._gate = Gate(settings.access, self.accounts.credentials)
        self._streams = Streams(self._gate, core.counters)
        core.jobs.every(CHECK_STREAMS_EVERY_S, self._streams.end_logged_out)

        self.fleet = fleet = Fleet(core)
        waiting = WaitingDevices(
            core, fleet.devices, fleet.refusals, self.accounts.users.has_admin_with_password
        )
        self._waiting_devices = waiting
        self.hotels = Hotels(core, settings.cameras, settings.nests, settings.access, fleet)
        register = self.hotels.register
        self.highfive = HighFive(core, fleet, self.hotels, waiting)
        self.sources = CameraSources(core, settings.access, fleet, self.hotels)
        self.sensors = Sensors(core, fleet, self.accounts.device_keys)
        self.recorder = Recorder(core, settings.recorder, fleet, self._streams)
        self.loggers = Loggers(core, fleet)
        self.weather = Weather(core, settings.weather, fleet, register)
        self.seasons = Seasons(core, settings.seasons, fleet, register)
        self.notebook = Notebook(core, self.accounts)
        self.results = Results(
            core, settings.access, fleet, self.hotels, self.seasons, self.notebook
        )
        self.demo_progress = DemoProgress(is_filling=core.station.demo)
        self.upkeep = Upkeep(
            core,
            settings.backup,
            settings.disk,
            fleet,
            self.hotels,
            self.recorder,
        )
        self.alerts = Alerts(core, settings.alerts, settings.mqtt, fleet, self.hotels)
        self.setup = StationSetup(
            core,
            settings,
            settings.backup,
            launch,
            self.accounts,
            fleet.devices,
            self.upkeep.doctor.doctor,
        )
        self._gate.is_first_visit = self.setup.first_visit.is_open
        core.events.on(SettingsChanged, self._end_streams_of_guests)
        self.stale_clock = StaleClock(core, self.hotels, self.highfive.heartbeats, launch)
        self.access_copy = AccessCopy(core.store, core.folder)
        # Opened in this order, and closed in the reverse.
        self.features: Sequence[Feature] = (
            self.access_copy,
            self.accounts,
            fleet,
            self.alerts,
            self.hotels,
            self.highfive,
            self.stale_clock,  # Before anything that dates what it gets.
            self.sources,
            self.sensors,
            self.loggers,
            Greenhouse(core, fleet, self.accounts.device_keys),
            WeatherStations(core, fleet, waiting),
            waiting,
            MqttSensors(core, settings.mqtt, fleet),
            self.recorder,
            self.weather,
            self.seasons,
            self.notebook,
            self.results,
            self.upkeep,
            self.setup,
        )

    def routes(self) -> list[Route]:
        settings = self.settings
        groups = [
            HealthRoutes(self.core.store, self.core.folder, self.core.clock),
            FleetRoutes(self.core, self.fleet, self.hotels),
            WaitingDeviceRoutes(self._waiting_devices, self.hotels),
            BinRoutes(self.core.clock, self.hotels, self.highfive, self.sources),
            *(group for feature in self.features for group in feature.route_groups()),
            ApiDocRoutes(self.routes),
            DemoRoutes(self.demo_progress),
            LiveRoutes(self.core.logs, self.core.events, self._streams),
            PageRoutes(
                self.core,
                self.fleet.devices,
                settings.dashboard,
                settings.server,
                settings.access,
                settings.recorder,
                self.setup.first_visit.is_open,
            ),
        ]
        return [route for group in groups for route in group.routes()]

    def application(self) -> web.Application:
        """The aiohttp application; starting it starts the background work."""
        core = self.core
        app = Dispatcher(
            self.routes(), self._gate, core.logs, core.counters, core.clock, self._note_refusal
        ).application()
        app.on_response_prepare.append(self._name_edition)
        app.on_startup.append(self._start)
        app.on_shutdown.append(self._end_streams)
        return app

    async def _name_edition(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers[EDITION_HEADER] = self.hotels.pictures.edition

    async def _start(self, _: web.Application) -> None:
        for feature in self.features:
            await feature.start()
        self.core.jobs.start()

    async def _end_streams(self, _: web.Application) -> None:
        self._streams.end_all()

    def _end_streams_of_guests(self, changed: SettingsChanged) -> None:
        if "access.require_login" in changed.names:
            self._streams.end_guest_streams()

    def _note_refusal(self, refusal: Refusal) -> None:
        self.fleet.refusals.note(refusal.device_id, refusal.reason, refusal.address)


@asynccontextmanager
async def open_station(
    settings: Settings, clock: Clock | None = None, launch: Launch[Settings] | None = None
) -> AsyncIterator[Station]:
    """A station that holds its data folder, but neither listens nor runs background work."""
    require_data_drive(settings.station)
    settings = own_copy(settings)
    async with AsyncExitStack() as stack:
        stack.enter_context(guarding_database(settings.station.folder(), settings.backup))
        core = await stack.enter_async_context(
            open_core(settings.station, settings.storage, clock or Clock())
        )
        station = Station(settings, core, launch)
        for feature in station.features:
            await feature.open()
            stack.push_async_callback(_close, feature)
        await core.jobs.open()
        stack.push_async_callback(core.jobs.stop)
        yield station


async def _close(feature: Feature) -> None:
    try:
        await feature.close()
    except HiveError as error:  # A full disk must not keep the station from stopping.
        log.warning("%s did not close cleanly: %s", type(feature).__name__, error)
