"""Which devices give a hotel its weather."""

import asyncio
from collections.abc import Hashable
from datetime import date, tzinfo

from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.sites import Sites
from hivehive.seasons import wire
from hivehive.seasons.settings import SeasonSettings
from hivehive.seasons.weather.days import QuantitySource, daily_weather
from hivehive.seasons.weather.readings import WeatherReadings


class HotelWeather:
    """Visitors may not see other devices than cameras, so theirs is `public` weather."""

    def __init__(
        self,
        readings: WeatherReadings,
        devices: Devices,
        sites: Sites,
        zone: tzinfo,
        settings: SeasonSettings,
    ) -> None:
        self._readings = readings
        self._devices = devices
        self._sites = sites
        self._zone = zone
        self._settings = settings

    async def between(
        self, hotel: Device, first: date, last: date, *, public: bool = False
    ) -> wire.DailyWeather:
        sources: list[QuantitySource] = []
        for device in self._nearby(hotel, public):
            own: dict[tuple[wire.Quantity, bool], QuantitySource] = {}
            for year in range(first.year, last.year + 1):
                for key, days in (await self._readings.of(device.id, year)).items():
                    quantity, is_open_meteo = key
                    name = "Open-Meteo" if is_open_meteo else device.label
                    own.setdefault(
                        key, QuantitySource(quantity, device.id, name, is_open_meteo, {})
                    )
                    own[key].days.update(days)
            sources += sorted(own.values(), key=lambda one: (one.is_open_meteo, one.quantity))
        position = self._sites.position_of(hotel)
        return await asyncio.to_thread(
            daily_weather, sources, first, last, position, self._zone, self._settings
        )

    def basis(self, hotel: Device, *, public: bool = False) -> Hashable:
        """Stays the same for as long as the hotel's weather before today does."""
        nearby = self._nearby(hotel, public)
        revisions = tuple((d.id, d.label, self._readings.revision(d.id)) for d in nearby)
        return self._sites.position_of(hotel), revisions

    def _nearby(self, hotel: Device, public: bool) -> list[Device]:
        """Those at its site, those that serve the whole station, and last the hotel itself."""

        def serves(device: Device) -> bool:
            kind = self._devices.kind_of(device)
            if kind.weather == "none" or (public and not kind.public):
                return False
            if device.site_id is None:
                return kind.weather == "station"
            return device.site_id == hotel.site_id

        others = filter(serves, self._devices.all())
        return [*sorted(others, key=lambda d: (d.site_id is None, d.kind, d.label, d.id)), hotel]
