from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.hotels.nests.feature import Nests
from hivehive.measurements.devices import DeviceChanged
from hivehive.measurements.feature import Fleet
from hivehive.seasons.daily_weather import HotelWeather, SeasonSettings, WeatherReadings
from hivehive.seasons.forecasts import Forecaster, remove_forecasts
from hivehive.seasons.routes import SeasonRoutes
from hivehive.seasons.seasons import SeasonReader
from hivehive.web.routes import Feature, RouteGroup


class Seasons(Feature):
    def __init__(self, core: Core, settings: SeasonSettings, fleet: Fleet, nests: Nests) -> None:
        store, clock, zone, events = core.store, core.clock, core.zone, core.events
        readings = WeatherReadings(store, fleet.measurements, clock, zone, settings.flight_from_c)
        self.weather = HotelWeather(readings, fleet.devices, fleet.sites, zone, settings)
        self.reader = reader = SeasonReader(
            store, fleet.devices, nests.overview, self.weather, clock, zone
        )
        forecaster = Forecaster(store, events, fleet.devices, fleet.sites, reader, self.weather)
        self._routes = SeasonRoutes(reader, self.weather, forecaster)

        core.jobs.add(
            "forecasts", "Work out when sealed nests should open", "15 8 * * *", forecaster.run_job
        )
        fleet.devices.on_remove(remove_forecasts)
        fleet.measurements.on_change(readings.changed)
        # An import of readings that is undone is told as a change of the device.
        events.on(DeviceChanged, lambda event: readings.changed(event.device_id))

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]
