from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.weather.settings import WeatherSettings
from hivehive.web.feature import Feature


class Weather(Feature):
    def __init__(self, core: Core, settings: WeatherSettings, fleet: Fleet) -> None:
        self._core = core
