"""The meter as a device of the fleet, and its one-minute means as measurements."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.store import Store
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.protocol import Sample
from hivehive.devices.light_meter.settings import SIMULATED
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.measurements import Measurement, Measurements

KIND = "light_meter"
# In whatever unit the meter is calibrated in, which it does not tell reliably.
METRIC = "light_level"
MINUTE = timedelta(minutes=1)
MAX_WAITING_MINUTES = 24 * 60


def device_id(sensor_id: str) -> str:
    return "-".join(["light-meter", *re.findall("[a-z0-9]+", sensor_id.lower())])


@dataclass
class _Minute:
    sensor_id: str
    is_simulated: bool
    start: datetime
    total: float = 0.0
    count: int = 0

    def holds(self, moment: datetime) -> bool:
        return self.start <= moment < self.start + MINUTE


class Means:
    def __init__(
        self,
        meter: Meter,
        devices: Devices,
        measurements: Measurements,
        store: Store,
        clock: Clock,
        counters: Counters,
    ) -> None:
        self._meter = meter
        self._devices = devices
        self._measurements = measurements
        self._store = store
        self._clock = clock
        self._counters = counters
        self._current: _Minute | None = None
        self._finished: list[_Minute] = []
        meter.on_sample(self._take)

    async def save(self, *, is_last: bool = False) -> None:
        """Register the meter and store the minutes that are over. They wait if that fails."""
        if self._current and (is_last or not self._current.holds(self._clock.now())):
            self._finish(self._current)
        minutes, self._finished = self._finished, []
        senders = {m.sensor_id: self._device(m) for m in (*minutes, self._current) if m}
        new = [device for device in senders.values() if not self._devices.find(device.id)]

        def save(tx: Tx) -> None:
            for device in new:
                self._devices.ensure(tx, device)
            self._measurements.append(tx, [_mean(minute) for minute in minutes])

        try:
            if minutes or new:
                await self._store.write(save)
        except HiveError:
            self._finished[:0] = minutes
            raise
        setup = self._meter.setup
        if setup and self._meter.state == "sampling" and not self._meter.staleness:
            self._devices.seen(device_id(setup.sensor_id), firmware=setup.firmware_version)

    def _take(self, sample: Sample) -> None:
        minute = self._current
        if minute is None or not minute.holds(sample.at) or minute.sensor_id != sample.sensor_id:
            if minute:
                self._finish(minute)
            start = sample.at.replace(second=0, microsecond=0)
            minute = self._current = _Minute(sample.sensor_id, self._meter.is_simulated, start)
        minute.total += float(sample.value)
        minute.count += 1

    def _finish(self, minute: _Minute) -> None:
        self._current = None
        if len(self._finished) < MAX_WAITING_MINUTES:
            self._finished.append(minute)
        else:
            self._counters.add("light_means_dropped")

    def _device(self, minute: _Minute) -> Device:
        name = "Simulated light meter" if minute.is_simulated else f"Light meter {minute.sensor_id}"
        return Device(device_id(minute.sensor_id), KIND, name, self._clock.now())


def _mean(minute: _Minute) -> Measurement:
    source = SIMULATED if minute.is_simulated else KIND
    value = minute.total / minute.count
    return Measurement(device_id(minute.sensor_id), minute.start, METRIC, value, source)
