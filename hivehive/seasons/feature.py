from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.feature import Fleet
from hivehive.seasons.daily_weather import HotelWeather, SeasonSettings
from hivehive.seasons.forecasts import Forecaster
from hivehive.seasons.routes import SeasonRoutes
from hivehive.seasons.seasons import SeasonReader
from hivehive.web.routes import Feature, RouteGroup


class Seasons(Feature):
    def __init__(
        self, core: Core, settings: SeasonSettings, fleet: Fleet, register: HotelRegister
    ) -> None:
        store, clock, zone, events = core.store, core.clock, core.zone, core.events
        self.weather = HotelWeather(
            store, fleet.measurements, fleet.devices, fleet.sites, zone, settings
        )
        self.reader = reader = SeasonReader(store, register, self.weather, clock, zone)
        forecaster = Forecaster(store, events, register, fleet.sites, reader, self.weather)
        self._routes = SeasonRoutes(reader, self.weather, forecaster)

        core.jobs.add(
            "forecasts", "Work out when sealed nests should open", "15 8 * * *", forecaster.run_job
        )

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]
