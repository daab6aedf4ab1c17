from datetime import date
from typing import Literal

from hivehive.hotels.history.wire import NestName, Shape
from hivehive.seasons.wire import Material, Milestone

# The hotel's own earlier years, or the published model of a species.
Method = Literal["own_degree_days", "own_dates", "osmia_bicornis", "osmia_cornifrons"]


class ForecastOutcome(Shape):
    """Of the nests that `opened`, some may have done so between a photo inside the range and one
    outside. `errorDays` is how much later than forecast half of them had opened."""

    opened: int
    inside: int
    outside: int
    half: Milestone | None
    error_days: int | None


class Forecast(Shape):
    """Most of the nests of a `species`, or else with a `plug`, should open from `first` to `last`,
    and half by `middle`. `years` are those that it rests on; a published model has none."""

    module_id: str
    made_on: date
    species: str | None
    plug: Material | None
    method: Method
    years: list[int]
    first: date
    middle: date
    last: date
    nests: int
    still_sealed: int
    outcome: ForecastOutcome | None


class ForecastList(Shape):
    """Oldest first."""

    forecasts: list[Forecast]


class OverdueNest(NestName):
    sealed_since: date


class HotelOutlook(Shape):
    """`expected` holds the newest forecast for each kind of nest that is still to open, and
    `settled` this year's first one for each that has an outcome."""

    module_id: str
    name: str
    expected: list[Forecast]
    settled: list[Forecast]
    overdue: list[OverdueNest]
    uses_open_meteo: bool


class Outlook(Shape):
    """Only hotels of which there is something to say."""

    hotels: list[HotelOutlook]
