from collections.abc import Sequence

from hivehive.core.config import SettingsChanged
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.feature import Fleet
from hivehive.weather.history import WeatherHistory
from hivehive.weather.routes import TownRoutes, WeatherRoutes
from hivehive.weather.services import Locator, OpenMeteo, Upstream, WeatherSettings
from hivehive.web.routes import Feature, RouteGroup


class Weather(Feature):
    def __init__(
        self, core: Core, settings: WeatherSettings, fleet: Fleet, register: HotelRegister
    ) -> None:
        offline, clock = core.station.offline, core.clock
        open_meteo = OpenMeteo(settings, Upstream("Open-Meteo", 60, offline, clock, core.counters))
        ipapi = Upstream(Message("The location service"), 5, offline, clock, core.counters)
        history = WeatherHistory(
            open_meteo, core.store, clock, register, fleet.sites, fleet.measurements
        )
        geocoding = Upstream(Message("Open-Meteo's town search"), 10, offline, clock, core.counters)
        self._towns = TownRoutes(settings.geocoding_url, geocoding, offline=offline)
        core.jobs.add(
            "weather",
            "Fetch the weather at each camera from Open-Meteo",
            "7 * * * *",
            history.update,
        )

        def plan_job(_: object = None) -> None:
            is_wanted = settings.enabled and not offline and not core.station.demo
            core.jobs.change_defaults("weather", enabled=is_wanted)

        plan_job()
        core.events.on(SettingsChanged, plan_job)
        locator = Locator(settings.locator_url, ipapi, clock)
        self._routes = WeatherRoutes(history, locator, core.jobs.get("weather"), offline)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes, self._towns]
