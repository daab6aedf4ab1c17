from datetime import date

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.hotels.history.wire import SeasonQuery
from hivehive.seasons import wire
from hivehive.seasons.daily_weather import HotelWeather
from hivehive.seasons.forecasts import Forecaster
from hivehive.seasons.seasons import SeasonReader, compare
from hivehive.seasons.wire import ForecastList, Outlook
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

MAX_WEATHER_DAYS = 1200
_FIRST_DAY, _LAST_DAY = date(1900, 1, 1), date(2200, 1, 1)
_MODULE = "/api/modules/{module_id}"


class SeasonRoutes(RouteGroup):
    title = "Comparisons, daily weather and forecasts"

    def __init__(self, reader: SeasonReader, weather: HotelWeather, forecaster: Forecaster) -> None:
        self._reader = reader
        self._weather = weather
        self._forecaster = forecaster

    @route("GET", "/api/comparison", access=Access.PUBLIC)
    async def comparison(self, query: wire.ComparisonQuery, caller: Caller) -> wire.Comparison:
        """Hotels and years side by side. Without a choice, the six newest seasons."""
        return await compare(self._reader, query, public=not caller.is_logged_in)

    @route("GET", f"{_MODULE}/seasons/{{year}}", access=Access.PUBLIC)
    async def season(self, module_id: str, year: int, caller: Caller) -> wire.HotelSeason:
        """One year of a hotel: its totals, events, dates and daily weather."""
        return await self._reader.season(module_id, year, public=not caller.is_logged_in)

    @route("GET", f"{_MODULE}/daily-weather", access=Access.PUBLIC)
    async def weather(
        self, module_id: str, query: wire.WeatherQuery, caller: Caller
    ) -> wire.DailyWeather:
        """A hotel's weather by day, with its sources and gaps. Devices nearby need a login."""
        hotel = self._reader.hotel(module_id)
        last = query.end or self._reader.today()
        first = query.start or date(last.year, 1, 1)
        if first > last:
            raise Invalid("The start lies after the end")
        if first < _FIRST_DAY or last > _LAST_DAY:
            raise Invalid(
                Message(
                    "Days must lie between {first} and {last}",
                    first=_FIRST_DAY.year,
                    last=_LAST_DAY.year,
                )
            )
        if (last - first).days >= MAX_WEATHER_DAYS:
            raise Invalid(Message("Ask for at most {limit} days at once", limit=MAX_WEATHER_DAYS))
        return await self._weather.between(hotel, first, last, public=not caller.is_logged_in)

    @route("GET", "/api/outlook", access=Access.PUBLIC)
    async def outlook(self) -> Outlook:
        """When sealed nests should open, how that turned out, and which are long overdue."""
        return Outlook(await self._forecaster.outlook())

    @route("GET", f"{_MODULE}/forecasts", access=Access.PUBLIC)
    async def forecasts(self, module_id: str, query: SeasonQuery) -> ForecastList:
        """Every forecast that was made for a hotel, and how far off it was."""
        hotel = self._reader.hotel(module_id)
        return ForecastList(await self._forecaster.forecasts(hotel, query.year))
