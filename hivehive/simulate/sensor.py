"""An ESP32 sensor with firmware 1.0.16, faults and all."""

from collections import deque
from datetime import datetime, timedelta
from random import Random

from hivehive.core.errors import Unavailable
from hivehive.devices.sensors.uploads import MAX_READINGS
from hivehive.simulate.climate import climate_at
from hivehive.simulate.device import Link, SimulatedDevice

BACKLOG_SLOTS = 45
SAMPLING_MS = 95_000
# From this many buffered readings on, the firmware reads past the end of its backlog.
OVERRUN_FROM = 51
JUNK = b'{"batch_id":"\x01\xfe\x00\x9c","sample_count":-1163005939,"sensors":{"humidity_pct":nan}}'
HEALTH = (
    b',"health":{"free_heap_bytes":181204,"wifi_rssi_dbm":%d,"error_counters":'
    b'{"sensor_read_failures":0,"network_failures":%d,"buffer_overflows":%d}}}'
)


class SimulatedSensor(SimulatedDevice):
    """Every second one has no synced clock. Unlike the real ones, all report pressure and soil."""

    interval_s = 100

    def __init__(self, number: int, name: str | None = None) -> None:
        super().__init__(number)
        self.name = name or f"simulated-sensor-{number}"
        self._random = Random(number)
        self._first_at: datetime | None = None
        self._backlog: deque[bytes] = deque(maxlen=BACKLOG_SLOTS)
        self._buffered = 0
        self._unacknowledged = 0

    async def report(self, link: Link, now: datetime) -> None:
        self._first_at = self._first_at or now
        reading = self._element(now, self._first_at, is_synced=self.number % 2 == 1)
        self.taken += 1
        elements = [reading, *self._backlog]
        overflows = max(0, self._buffered - BACKLOG_SLOTS)
        elements[-1] = elements[-1][:-1] + HEALTH % (
            -55 - self.number % 30,
            self._buffered,
            overflows,
        )
        if self._buffered >= OVERRUN_FROM:
            elements.append(JUNK)
        if await self._upload(link, elements):
            # The firmware ignores the receipt, and never clears its backlog.
            self.acknowledged += 1 + min(self._unacknowledged, BACKLOG_SLOTS)
            self._unacknowledged = 0
        else:
            self._backlog.append(reading)
            self._buffered += 1
            self._unacknowledged += 1

    async def backfill(self, link: Link, start: datetime, end: datetime, step: timedelta) -> None:
        """Send the readings of past days, as if it had been there."""
        moments = [start + index * step for index in range((end - start) // step)]
        for first in range(0, len(moments), MAX_READINGS):
            elements = [
                self._element(moment, start, is_synced=True)
                for moment in moments[first : first + MAX_READINGS]
            ]
            if not await self._upload(link, elements):
                raise Unavailable(f"The station refused the readings: {link.last_failure}")

    async def _upload(self, link: Link, elements: list[bytes]) -> bool:
        body = b'{"device_id":"%s","readings":[%s]}' % (self.name.encode(), b",".join(elements))
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {link.device_key}"}
        return (await link.send("POST", "/data", body, headers)).status == 200

    def _element(self, now: datetime, first_at: datetime, *, is_synced: bool) -> bytes:
        uptime_ms = (104_200 + (now - first_at) // timedelta(milliseconds=1)) % 2**32
        start_ms, end_ms = uptime_ms - 50 - SAMPLING_MS, uptime_ms - 50
        epoch_ms = int(now.timestamp() * 1000) if is_synced else 0
        climate, noise = climate_at(now, self.number), self._random.gauss(0, 0.05)
        probe = "nan" if self._random.random() < 0.02 else f"{climate.ground_temperature_c:.2f}"
        return (
            f'{{"batch_id":"device_u_{start_ms}_{end_ms}","device_id":"{self.name}",'
            f'"sample_start_epoch_ms":{epoch_ms},"sample_end_epoch_ms":{epoch_ms},'
            f'"device_boot_epoch_ms":{epoch_ms and epoch_ms - uptime_ms},'
            f'"sample_start_uptime_ms":{start_ms},"sample_end_uptime_ms":{end_ms},'
            f'"uptime_ms":{uptime_ms},"sample_count":20,"time_synced":{str(is_synced).lower()},'
            f'"sensors":{{"bme280_temp_c":{climate.temperature_c + noise:.2f},'
            f'"ds18b20_temp_c":{probe},"humidity_pct":{climate.humidity_pct - noise:.2f},'
            f'"pressure_hpa":{climate.pressure_hpa:.2f},'
            f'"soil_moisture_pct":{climate.soil_moisture_pct:.2f}}},'
            '"sensor_status":{"bme280":"ok","ds18b20":"ok","soil_moisture":"ok"}}'
        ).encode()
