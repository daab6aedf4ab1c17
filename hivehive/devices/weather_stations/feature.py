from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.services import Core
from hivehive.devices.weather_stations.consoles import KIND, Consoles
from hivehive.devices.weather_stations.routes import ConsoleRoutes
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

OFFLINE_AFTER = timedelta(minutes=30)


class WeatherStations(Feature):
    def __init__(self, core: Core, fleet: Fleet) -> None:
        consoles = Consoles(core, fleet)
        self._routes = ConsoleRoutes(core.clock, consoles)
        fleet.devices.add_kind(Kind(KIND, OFFLINE_AFTER, consoles.remove, weather="station"))

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]
