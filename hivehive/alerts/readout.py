"""The present values of every hotel and device, for thresholds, Home Assistant and Prometheus."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from hivehive.core.services import Core
from hivehive.hotels.feature import Hotels
from hivehive.hotels.history.seasons import NestCounts
from hivehive.hotels.register import Hotel
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import CLOCK_TOLERANCE, CURRENT_FOR

HOTEL = "hotel"
# A breach ends only once it has left this window, so a value that hovers raises one alert.
THRESHOLD_WINDOW = timedelta(minutes=65)
# What a hotel takes from the devices around it. Their batteries and soil are not its weather.
WEATHER_METRICS = (
    "temperature_c",
    "humidity_pct",
    "pressure_hpa",
    "precipitation_mm",
    "wind_speed_m_s",
    "wind_gust_m_s",
)


class Reading(NamedTuple):
    """The newest value, and the range within `THRESHOLD_WINDOW` if anything was measured in it."""

    value: float
    lowest: float | None
    highest: float | None
    # A hotel's weather may be another device's measurement.
    is_borrowed: bool = False


@dataclass
class Readout:
    """`is_online` is None for what has no connection: a hotel without a camera, or a logger."""

    id: str
    kind: str
    label: str
    is_online: bool | None
    last_seen: datetime | None
    readings: dict[str, Reading]
    nest_counts: dict[str, int] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, float]:
        return {metric: reading.value for metric, reading in self.readings.items()}

    def reading(self, metric: str) -> Reading | None:
        """A measurement, or a count of nests. Before its first holes, a hotel has no counts."""
        if metric in self.nest_counts and self.nest_counts["nests"]:
            count = self.nest_counts[metric]
            return Reading(count, count, count)
        return self.readings.get(metric)


class Readouts:
    def __init__(self, core: Core, fleet: Fleet, hotels: Hotels) -> None:
        self._store, self._clock = core.store, core.clock
        self._devices, self._measurements = fleet.devices, fleet.measurements
        self._hotels, self._nest_counts = hotels.register, hotels.nest_counts

    async def all(self) -> list[Readout]:
        """A HighFive camera has its hotel's id, so the hotel's readout is also its own."""
        measured, nests = await self._measured(), await self._nest_counts()
        devices = (device for device in self._devices.all() if device.id != device.hotel_id)
        return [
            *(self._of_hotel(hotel, measured, nests) for hotel in self._hotels.all()),
            *(self._of_device(device, measured[device.id]) for device in devices),
        ]

    async def _measured(self) -> dict[str, dict[str, Reading]]:
        now = self._clock.now()
        measured: dict[str, dict[str, Reading]] = defaultdict(dict)
        for subject_id, metric, *values in await self._store.rows(
            f"""SELECT device_id, metric, arg_max(value, ts),
                    min(value) FILTER (ts >= $3), max(value) FILTER (ts >= $3)
                FROM {self._measurements.relation()} WHERE ts >= $1 AND ts <= $2
                GROUP BY 1, 2 ORDER BY 1, 2""",
            now - CURRENT_FOR,
            now + CLOCK_TOLERANCE,
            now - THRESHOLD_WINDOW,
        ):
            measured[subject_id][metric] = Reading(*values)
        return measured

    def _of_device(self, device: Device, readings: dict[str, Reading]) -> Readout:
        reports = self._devices.kind_of(device).reports
        is_online = self._devices.status(device) == "online" if reports else None
        return Readout(device.id, device.kind, device.label, is_online, device.last_seen, readings)

    def _of_hotel(
        self, hotel: Hotel, measured: dict[str, dict[str, Reading]], nests: dict[str, NestCounts]
    ) -> Readout:
        own = measured[hotel.id]
        readings = dict(own)
        nearby = [measured[device.id] for device in self._devices.weather_sources(hotel.site_id)]
        for metric in WEATHER_METRICS:
            offers = [one[metric]._replace(is_borrowed=True) for one in nearby if metric in one]
            if offers := offers + ([own[metric]] if metric in own else []):
                # The nearest source counts, unless it has fallen silent and another has not.
                readings[metric] = min(offers, key=lambda reading: reading.lowest is None)
        counts = nests.get(hotel.id, NestCounts())
        nest_counts = {
            "nests": counts.nests,
            "nests_sealed": counts.sealed,
            "nests_empty": counts.empty,
            "nest_openings": counts.hatches,
        }
        is_online, last_seen = self._hotels.is_online(hotel), self._hotels.last_seen(hotel)
        return Readout(hotel.id, HOTEL, hotel.label, is_online, last_seen, readings, nest_counts)
