"""The station's meter: keeps a driver running, through unplugging and faults."""

import asyncio
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import HiveError, Invalid, NotConnected, Unavailable
from hivehive.core.wording import Message
from hivehive.devices.light_meter.driver import TICK_S, Driver, FaultLog, MeterChange, MeterFault
from hivehive.devices.light_meter.protocol import Sample, Setup
from hivehive.devices.light_meter.settings import SIMULATED, RecorderSettings

log = logging.getLogger(__name__)


# A port is checked by its name, since merely opening some other devices does harm.
_SERIAL_DEVICE = re.compile(
    r"/dev/(tty(USB|ACM|AMA|SC|S)\d{1,3}|serial\d|serial/by-(id|path)/\w[\w.:+-]{0,200}"
    r"|(cu|tty)\.usb[\w.-]{1,100})",
    re.ASCII,
)


class Port(NamedTuple):
    """`name` is what the owner calls it, and `path` what is opened."""

    name: str
    path: str
    baud: int


def port_problem(settings: RecorderSettings) -> Message | None:
    """For the check-up. It never opens the port, as that can reboot the meter."""
    port = Path(settings.port)
    if settings.port in ("", SIMULATED):
        return None
    if not port.exists():
        return Message(
            "The light meter's port {port} does not exist; is the meter plugged in?", port=port
        )
    if not port.is_char_device():
        return Message("The light meter's port {port} is not a serial device", port=port)
    if not os.access(port, os.R_OK | os.W_OK):
        return Message(
            "This user may not open {port}; add the user to the dialout group", port=port
        )
    return None


def choose_port(name: str | None, baud: int | None, configured: Port | None) -> Port:
    """The port for a request. Blocks.

    The topside client always names /dev/ttyUSB0 at 9600 baud, so the configured meter stands in
    for a serial device that is absent, and keeps its own baud rate.
    """
    if name and not (configured and name == configured.name):
        if not _SERIAL_DEVICE.fullmatch(name):
            raise Invalid(
                "port must be the configured port or a local serial device, like /dev/ttyUSB0.",
                "INVALID_PORT",
            )
        is_configured = configured and os.path.realpath(name) == os.path.realpath(configured.path)
        if Path(name).is_char_device() and not is_configured:
            return Port(name, name, baud or 9600)
    if configured is None:
        problem = (
            Message("Serial device {port} not found.", port=name)
            if name
            else Message("Set [recorder] port first.")
        )
        raise NotConnected(Message("Sensor not connected. {problem}", problem=problem))
    return configured


State = Literal["unconfigured", "connecting", "disconnected", "configuring", "paused", "sampling"]

RETRY_AFTER_S = (1, 2, 4, 8, 16, 30)
MIN_STALE_S = 2


class LatestSample(NamedTuple):
    sample: Sample
    age_s: float


class Meter:
    def __init__(self, configured: Port | None, clock: Clock, counters: Counters) -> None:
        self._clock = clock
        self._task: asyncio.Task[None] | None = None
        self._listeners: list[Callable[[Sample], None]] = []
        self._latest: tuple[Sample, float] | None = None
        self._opened_at = 0.0
        self._retry_at: float | None = None
        self._is_paused = False
        # When a client paused or released the meter; None while it is in use.
        self._left_at: float | None = None
        self.configured = self.port = configured
        self.faults = FaultLog(clock, counters)
        self.failed_attempts = 0
        self._driver = Driver(clock, self.faults, self._take)

    def on_sample(self, listener: Callable[[Sample], None]) -> None:
        self._listeners.append(listener)

    @property
    def setup(self) -> Setup | None:
        """None while no meter is connected."""
        return self._driver.setup

    @property
    def state(self) -> State:
        if self.setup is None:
            if self._task and not self.failed_attempts:
                return "connecting"
            return "disconnected" if self.port else "unconfigured"
        if self._driver.is_busy and not self.faults.unresolved:
            return "configuring"
        return "paused" if self._is_paused else "sampling"

    @property
    def is_simulated(self) -> bool:
        return self.port is not None and self.port.name == SIMULATED

    @property
    def uptime_s(self) -> float:
        return round(self._clock.monotonic() - self._opened_at, 1)

    @property
    def retry_in_s(self) -> float | None:
        due = self._retry_at
        return None if due is None else round(max(0.0, due - self._clock.monotonic()), 1)

    @property
    def reading(self) -> LatestSample | None:
        if self._latest is None:
            return None
        return LatestSample(self._latest[0], round(self._clock.monotonic() - self._latest[1], 2))

    @property
    def staleness(self) -> Message | None:
        """A warning, if samples should be arriving and are not."""
        if self.setup is None or self.state != "sampling":
            return None
        period_s = self.setup.sample_period_s
        if self.setup.mode == "polled":
            period_s = max(period_s, self._driver.min_poll_interval_s)
        limit_s = max(MIN_STALE_S, 2 * period_s)
        if self._driver.silence_s <= limit_s and not self._driver.is_busy:
            return None
        return Message(
            "Stale data: last reading {age:.1f}s ago (expected < {limit:.3g}s)"
            if self.reading
            else "Stale data: no reading yet (expected < {limit:.3g}s)",
            age=self.reading and self.reading.age_s,
            limit=limit_s,
        )

    def require_setup(self) -> Setup:
        if self.state in ("connecting", "configuring"):
            raise Unavailable("The meter is starting. Retry in 5 seconds.", "SERVICE_STARTING")
        if self.setup is None:
            raise self.not_connected()
        return self.setup

    def not_connected(self) -> HiveError:
        """Why no meter is connected."""
        if self.port is None:
            advice = Message("Set [recorder] port first.")
        elif self._task and self.faults.unresolved:
            advice = Message("{reason}.", reason=self.faults.unresolved.message)
        else:
            advice = Message("Connect to {port} first.", port=self.port.name)
        return NotConnected(Message("Sensor not connected. {advice}", advice=advice))

    def start(self) -> None:
        if self.port:
            self.failed_attempts, self._is_paused, self._left_at = 0, False, None
            self._task = asyncio.create_task(self._keep_connected(self.port), name="light meter")

    async def connect(self, port: Port) -> None:
        """Returns once the meter on this port samples. Calls must not overlap."""
        if port != self.port or self._task is None or self._retry_at is not None:
            self._left_at = None
            await self.disconnect()
            self.port = port
            self.start()
        failures = self.failed_attempts
        while self.setup is None and self._task and self.failed_attempts == failures:
            await self._clock.sleep(TICK_S)
        if self.setup is None:
            error = self.not_connected()
            if port != self.configured:
                await self.disconnect()
                self.port = self.configured
                self.start()
            raise error

    async def disconnect(self) -> None:
        task, self._task, self._retry_at = self._task, None, None
        if task:
            task.cancel()
            await asyncio.wait([task])

    async def release(self) -> None:
        self._left_at = self._clock.monotonic()
        await self.disconnect()

    async def reclaim(self, after_s: float) -> None:
        """Resume a meter that a client left stopped, which could otherwise miss a whole season."""
        if self._left_at is None or self._clock.monotonic() - self._left_at < after_s:
            return
        self.resume()
        if self._task is None and self.configured:
            self.port = self.configured
            self.start()

    def resume(self, poll_hz: float | None = None) -> None:
        self._is_paused, self._left_at = False, None
        self._driver.min_poll_interval_s = 1 / poll_hz if poll_hz else 0.0

    def pause(self) -> None:
        """The meter goes on sending, so that resuming takes no time; its samples are ignored."""
        self._is_paused, self._left_at = True, self._clock.monotonic()

    async def configure(self, change: MeterChange) -> None:
        self.require_setup()
        if self._driver.is_busy:
            raise Unavailable("The meter is not answering; try again shortly")
        await self._driver.configure(change)

    async def _keep_connected(self, port: Port) -> None:
        while True:
            self._opened_at, self._retry_at = self._clock.monotonic(), None
            self._driver = Driver(self._clock, self.faults, self._take)
            try:
                await self._driver.run(port.path, port.baud)
            except MeterFault as fault:
                self.faults.note(fault.kind, fault.message)
            except Exception:
                log.exception("The light meter's driver failed")
                self.faults.note("ConnectionLost", Message("The driver failed; see the log"))
            self.failed_attempts += 1
            delay_s = RETRY_AFTER_S[min(self.failed_attempts, len(RETRY_AFTER_S)) - 1]
            self._retry_at = self._clock.monotonic() + delay_s
            await self._clock.sleep(delay_s)

    def _take(self, sample: Sample) -> None:
        if self.setup:
            self.failed_attempts = 0
        if not self._is_paused:
            self._latest = sample, self._clock.monotonic()
            for listener in self._listeners:
                listener(sample)
