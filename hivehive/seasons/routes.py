from datetime import date

from hivehive.core.errors import Invalid
from hivehive.hotels.history.wire import SeasonQuery
from hivehive.seasons import wire
from hivehive.seasons.almanac import Almanac
from hivehive.seasons.comparison import compare
from hivehive.seasons.outlook.forecaster import Forecaster
from hivehive.seasons.outlook.wire import ForecastList, Outlook
from hivehive.seasons.weather.hotels import HotelWeather
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

MAX_WEATHER_DAYS = 1200
_FIRST_DAY, _LAST_DAY = date(1900, 1, 1), date(2200, 1, 1)
_MODULE = "/api/modules/{module_id}"


class SeasonRoutes(RouteGroup):
    title = "Comparisons, daily weather and forecasts"

    def __init__(self, almanac: Almanac, weather: HotelWeather, forecaster: Forecaster) -> None:
        self._almanac = almanac
        self._weather = weather
        self._forecaster = forecaster

    @route("GET", "/api/comparison", access=Access.PUBLIC)
    async def comparison(self, query: wire.ComparisonQuery, caller: Caller) -> wire.Comparison:
        """Hotels and years side by side. Without a choice, the six newest seasons."""
        return await compare(self._almanac, query, public=not caller.is_logged_in)

    @route("GET", f"{_MODULE}/seasons/{{year}}", access=Access.PUBLIC)
    async def season(self, module_id: str, year: int, caller: Caller) -> wire.HotelSeason:
        """One year of a hotel: its totals, events, dates and daily weather."""
        return await self._almanac.season(module_id, year, public=not caller.is_logged_in)

    @route("GET", f"{_MODULE}/daily-weather", access=Access.PUBLIC)
    async def weather(
        self, module_id: str, query: wire.WeatherQuery, caller: Caller
    ) -> wire.DailyWeather:
        """A hotel's weather by day, with its sources and gaps. Devices nearby need a login."""
        hotel = self._almanac.hotel(module_id)
        last = query.end or self._almanac.today()
        first = query.start or date(last.year, 1, 1)
        if first > last:
            raise Invalid("The start lies after the end")
        if first < _FIRST_DAY or last > _LAST_DAY:
            raise Invalid(f"Days must lie between {_FIRST_DAY.year} and {_LAST_DAY.year}")
        if (last - first).days >= MAX_WEATHER_DAYS:
            raise Invalid(f"Ask for at most {MAX_WEATHER_DAYS} days at once")
        return await self._weather.between(hotel, first, last, public=not caller.is_logged_in)

    @route("GET", "/api/outlook", access=Access.PUBLIC)
    async def outlook(self) -> Outlook:
        """When sealed nests should open, how that turned out, and which are long overdue."""
        return Outlook(await self._forecaster.outlook())

    @route("GET", f"{_MODULE}/forecasts", access=Access.PUBLIC)
    async def forecasts(self, module_id: str, query: SeasonQuery) -> ForecastList:
        """Every forecast that was made for a hotel, and how far off it was."""
        hotel = self._almanac.hotel(module_id)
        return ForecastList(await self._forecaster.forecasts(hotel, query.year))
