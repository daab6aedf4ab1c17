"""The contract's route for the meter's health, and the topside client's calls that work it."""

import asyncio

from msgspec import UNSET

from hivehive import __version__
from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError, Unavailable
from hivehive.devices.light_meter import wire
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.ports import choose_port
from hivehive.devices.light_meter.routes.contract import RecorderContract
from hivehive.devices.light_meter.routes.limits import Limits
from hivehive.devices.light_meter.sessions import Sessions
from hivehive.web.access import Access
from hivehive.web.routes import route


class InstrumentRoutes(RecorderContract):
    title = "Light meter: the instrument"

    def __init__(self, meter: Meter, sessions: Sessions, limits: Limits, clock: Clock) -> None:
        super().__init__(limits, clock)
        self._meter = meter
        self._sessions = sessions
        self._turn = asyncio.Lock()

    @route("GET", "/instrument/health", access=Access.TRUSTED)
    async def health(self) -> wire.Health:
        """The meter's health, with `warnings` if it is degraded; 503 while it is disconnected."""
        meter = self._meter
        setup, port, reading = meter.setup, meter.port, meter.reading
        if setup is None or port is None:
            raise self._disconnected()
        count, faults = meter.faults.of_last_day()
        last_reading = reading and wire.LastReading(
            iso_millis(reading.sample.at), reading.age_s, float(reading.sample.value)
        )
        return wire.Health(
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
        async with self._turn:
            if port != self._meter.port:
                self._sessions.require_idle()
            await self._meter.connect(port)
        return self._connection()

    @route("POST", "/sensor/start", access=Access.TRUSTED)
    async def resume(self, query: wire.AcquireQuery) -> wire.Connection:
        """Take samples again, connecting first if need be. It starts no recording."""
        async with self._turn:
            if self._meter.port is None:
                raise self._meter.absence()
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
        async with self._turn:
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
            "The meter is starting." if is_starting else meter.absence().message,
            "SERVICE_STARTING" if is_starting else "SENSOR_NOT_CONNECTED",
            connected=False,
            state="disconnected",
            last_error=meter.faults.unresolved,
            reconnect_attempts=meter.failed_attempts,
            reconnect_next_attempt_s=meter.retry_in_s,
        )
