import asyncio
from collections.abc import Sequence

from hivehive.alerts.delivery import FIRST_RETRY_S, Delivery
from hivehive.alerts.home_assistant import MqttBridge
from hivehive.alerts.journal import Journal
from hivehive.alerts.preferences import Preferences
from hivehive.alerts.prometheus import MetricRoutes
from hivehive.alerts.readout import Readouts
from hivehive.alerts.routes import AlertRoutes
from hivehive.alerts.rules import AlertChecks, EventAlerts
from hivehive.alerts.settings import AlertSettings
from hivehive.core.broker import Broker, MqttSettings
from hivehive.core.folder import station_id
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.hotels.events import HotelChanged, HotelRemoved, NestsRevised, PhotoAnalysed
from hivehive.hotels.feature import Hotels
from hivehive.measurements.devices import DeviceAdded, DeviceChanged, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup


class Alerts(Feature):
    def __init__(
        self,
        core: Core,
        alerts: AlertSettings,
        mqtt: MqttSettings,
        fleet: Fleet,
        hotels: Hotels,
    ) -> None:
        clock, counters = core.clock, core.counters
        # Simulated events must never reach the owner's real phone.
        is_muted = core.station.offline or core.station.demo
        self._folder = core.folder
        self._broker = broker = Broker(core, mqtt)
        self._store = core.store
        self._preferences = preferences = Preferences(alerts, core.folder.keys)
        self._journal = journal = Journal(core.folder, preferences, clock, core.events, counters)
        self._delivery = Delivery(
            core.station, is_muted, journal, preferences, clock, core.zone, counters
        )
        readouts = Readouts(core, fleet, hotels)
        self._mqtt = MqttBridge(broker, mqtt.discovery_prefix, readouts)
        self._routes = [
            AlertRoutes(core.station, preferences, journal, self._delivery, broker.state),
            MetricRoutes(counters, core.jobs, readouts),
        ]
        self._tasks: list[asyncio.Task[None]] = []

        checks = AlertChecks(core, alerts, journal, preferences, fleet.devices, hotels, readouts)
        core.jobs.add(
            "status-checks", "Look for silent devices and passed limits", "*/5 * * * *", checks.run
        )
        core.jobs.every(FIRST_RETRY_S / 2, self._delivery.retry)
        core.jobs.every(mqtt.interval_s, self._refresh_mqtt)
        event_alerts = EventAlerts(
            journal, hotels.register, lambda: core.clock.now().astimezone(core.zone).date()
        )
        event_alerts.listen_to(core.events)
        for kind in (
            DeviceAdded,
            DeviceChanged,
            DeviceRemoved,
            HotelChanged,
            HotelRemoved,
            PhotoAnalysed,
            NestsRevised,
        ):
            core.events.on(kind, lambda _: self._mqtt.refresh())

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self._preferences.open()
        await self._preferences.follow_renamed_series(self._store)
        await self._journal.open()

    async def start(self) -> None:
        self._tasks.append(asyncio.create_task(self._delivery.run(), name="alerts"))
        await self._delivery.retry()
        if self._broker.is_used:
            identity = await asyncio.to_thread(station_id, self._folder)
            self._tasks.append(asyncio.create_task(self._mqtt.run(identity), name="mqtt"))

    async def close(self) -> None:
        await cancel_all(self._tasks)
        await self._journal.save()

    async def _refresh_mqtt(self) -> None:
        self._mqtt.refresh()
