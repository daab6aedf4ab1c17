from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from hivehive.hotels.history.wire import HoleCounts, NestName, Shape
from hivehive.hotels.terms import ChangeKind

# `other` is a plug in the owner's own words.
Material = Literal["mud", "leaf", "resin", "pulp", "film", "other", "unknown"]
Quantity = Literal["temperature", "rain", "wind", "light"]


class Milestone(Shape):
    """The day by which `percent` of the events had happened.

    The photos prove that it lies from `earliest` to `latest`; if those are too far apart, there is
    no `date`. `low` to `high` also allows for chance, as the nests are few: a 90% interval.
    """

    percent: int
    earliest: date
    latest: date
    low: date
    high: date
    date: date | None
    degree_days: float | None = None


class Timing(Shape):
    """`few` events give no milestones. With `sparse` photos, at least one has no date."""

    events: int
    verdict: Literal["good", "sparse", "few"]
    milestones: list[Milestone]

    def at(self, percent: int) -> Milestone | None:
        return next((one for one in self.milestones if one.percent == percent), None)


class PlugSeason(Shape):
    plug: Material
    sealing: Timing
    opening: Timing


class NestEvent(Shape):
    """A confirmed change. It happened later than the photo of `after`, and before that of `by`."""

    nest_id: str
    hole_number: int | None
    kind: ChangeKind
    plug: Material
    after: date
    by: date


class Effort(Shape):
    """Of the photos that could be judged. A gap is the days from one such photo to the next."""

    photos: int
    photo_days: int
    first_day: date
    last_day: date
    median_gap_days: float | None
    longest_gap_days: int | None


class Occupancy(Shape):
    """One entry for each day with a photo. `degreeDays` are summed from 1 January."""

    dates: list[date]
    degree_days: list[float | None]
    holes: list[int]
    sealed: dict[Material, list[int]]


class Stretch(Shape):
    first: date
    last: date


class WeatherSource(Shape):
    """With `openMeteo`, every display of the values must credit open-meteo.com (CC BY 4.0)."""

    quantity: Quantity
    device_id: str
    name: str
    open_meteo: bool
    days: int


class WeatherDay(Shape):
    """Unless it is `whole`, its temperatures cover only a part of it, and it has no sums.

    `degreeDaySum` runs from 1 January. The sources are places in the list of sources.
    """

    date: date
    whole: bool = False
    low_c: float | None = None
    high_c: float | None = None
    mean_c: float | None = None
    rain_mm: float | None = None
    light: float | None = None
    degree_days: float | None = None
    degree_day_sum: float | None = None
    flight_hours: int | None = None
    temperature_source: int | None = None
    rain_source: int | None = None


class WeatherTotals(Shape):
    """Of `days`, `wholeDays` have temperatures and `rainDays` have rain. Sums are of those."""

    days: int
    whole_days: int
    rain_days: int
    mean_c: float | None
    degree_days: float | None
    flight_hours: int | None
    rain_mm: float | None


class WeatherSummary(Shape):
    """`gaps` lack a whole day's temperatures, and `rainGaps` any reading of rain."""

    base_c: float
    flight_from_c: float
    totals: WeatherTotals
    sources: list[WeatherSource]
    gaps: list[Stretch]
    rain_gaps: list[Stretch]


class DailyWeather(WeatherSummary):
    days: list[WeatherDay]


class WeatherQuery(Shape):
    """The station's days, both included. The default is this year so far."""

    start: date | None = None
    end: date | None = None


class Contrast(Shape):
    """Days with an event against the other photographed days between the first and the last.

    It `isClear` if the highs differ by more than twice the standard error of their difference.
    """

    kind: ChangeKind
    events: int
    event_days: int
    other_days: int
    event_high_c: float
    other_high_c: float
    event_flight_hours: float
    other_flight_hours: float
    is_clear: bool


class SeasonOutline(Shape):
    """One hotel's calendar year. While it `isRunning`, all figures are those so far.

    `foundSealed` plugs were there when their holes were first seen, and `carriedOver` ones are
    known from an earlier year; neither is a sealing. `unconfirmed` changes count nowhere else.
    """

    module_id: str
    name: str
    year: int
    is_running: bool
    holes: int
    holes_of_year: HoleCounts
    found_sealed: int
    carried_over: int
    sealed_at_end: int
    unconfirmed: int
    sealing: Timing
    opening: Timing
    by_plug: list[PlugSeason]
    effort: Effort
    occupancy: Occupancy
    weather: WeatherSummary
    contrasts: list[Contrast]


class HotelSeason(SeasonOutline):
    """`days` run from 1 January to yesterday, or to the year's end."""

    events: list[NestEvent]
    days: list[WeatherDay]


class HotelYears(Shape):
    module_id: str
    name: str
    years: list[int]


class ComparisonQuery(Shape):
    """`seasons` are like `ID:2025,ID:2026`. Or name `hotels`, `years` or both, with commas."""

    seasons: Annotated[str, Meta(max_length=4000)] | None = None
    hotels: Annotated[str, Meta(max_length=4000)] | None = None
    years: Annotated[str, Meta(max_length=1000)] | None = None


class Comparison(Shape):
    """`hotels` lists all that there is to choose from."""

    hotels: list[HotelYears]
    seasons: list[SeasonOutline]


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


# Without an earlier spring to go by, a nest needs a species, a published model for that, and the
# weather since autumn, which needs a place or a sensor. Even then the model may reach no date.
Lack = Literal["species", "model", "place", "weather", "date"]


class NoForecast(Shape):
    """So many sealed `nests` have no forecast, because of what is `lacking`."""

    lacking: Lack
    nests: int


class HotelOutlook(Shape):
    """`expected` holds the newest forecast for each kind of nest that is still to open, and
    `settled` this year's first one for each that has an outcome."""

    module_id: str
    name: str
    expected: list[Forecast]
    settled: list[Forecast]
    overdue: list[OverdueNest]
    uses_open_meteo: bool
    without_forecast: list[NoForecast]


class Outlook(Shape):
    """Only hotels of which there is something to say."""

    hotels: list[HotelOutlook]
