from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.devices.light_meter.limits import Limits
from hivehive.devices.light_meter.means import KIND, Means, device_id
from hivehive.devices.light_meter.meter import Meter, Port
from hivehive.devices.light_meter.recording import Sessions
from hivehive.devices.light_meter.routes import InstrumentRoutes, RecordRoutes, StationRoutes
from hivehive.devices.light_meter.settings import SIMULATED, RecorderSettings
from hivehive.measurements.devices import Device, Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.streams import Streams

if TYPE_CHECKING:
    from hivehive.devices.light_meter.simulator import SimulatedMeter

SAVE_MEANS_EVERY_S = 5
CONTINUE_EVERY_S = 60
RECLAIM_EVERY_S = 5
OFFLINE_AFTER = timedelta(minutes=10)


class Recorder(Feature):
    def __init__(
        self, core: Core, settings: RecorderSettings, fleet: Fleet, streams: Streams
    ) -> None:
        self.settings = settings
        clock, counters = core.clock, core.counters
        name = settings.port or (SIMULATED if core.station.demo else "")
        self.simulator = _simulator(core, settings.baud) if name == SIMULATED else None
        path = str(self.simulator.path) if self.simulator else name
        self._meter = meter = Meter(
            Port(name, path, settings.baud) if name else None, clock, counters
        )
        self._sessions = sessions = Sessions(
            meter, core.folder, core.store, settings.min_free_mb, clock, core.events, counters
        )
        self._means = Means(meter, fleet.devices, fleet.measurements, core.store, clock, counters)
        limits = Limits(settings, sessions, clock)
        self._routes = [
            StationRoutes(meter, sessions, fleet.devices),
            RecordRoutes(sessions, meter, streams, limits, clock),
            InstrumentRoutes(meter, sessions, limits, clock),
        ]
        fleet.devices.add_kind(
            Kind(KIND, OFFLINE_AFTER, warnings=self._warnings, weather="station")
        )
        core.jobs.every(SAVE_MEANS_EVERY_S, self._means.save)
        core.jobs.every(CONTINUE_EVERY_S, sessions.continue_recordings)
        if settings.reclaim_after_s:
            core.jobs.every(RECLAIM_EVERY_S, partial(meter.reclaim, settings.reclaim_after_s))

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self._sessions.archive.open()

    async def start(self) -> None:
        if self.simulator:
            self.simulator.plug_in()
        self._meter.start()
        with suppress(HiveError, OSError):  # As on a full disk. The chore tries again, and logs it.
            await self._sessions.continue_recordings()

    async def close(self) -> None:
        await self._meter.disconnect()
        if self.simulator:
            await self.simulator.unplug()
        await self._sessions.close()
        await self._means.save(is_last=True)

    async def _warnings(self, device: Device) -> list[str]:
        meter, active = self._meter, self._sessions.active
        if meter.reading is None or device_id(meter.reading.sample.sensor_id) != device.id:
            return []
        signs = {
            "disconnected": meter.state == "disconnected",
            "paused": meter.state == "paused",
            "no_data": meter.staleness,
            "recording_stalled": active and active.failure,
            "recording_interrupted": self._sessions.is_left_interrupted(),
        }
        return [code for code, is_seen in signs.items() if is_seen]


def _simulator(core: Core, baud: int) -> "SimulatedMeter":
    from hivehive.devices.light_meter.simulator import MeterMemory, SimulatedMeter, daylight

    def light() -> float:
        return daylight(core.clock.now().astimezone(core.zone))

    return SimulatedMeter(
        core.folder.scratch / "light-meter", MeterMemory(baud=baud), core.clock, light
    )
