"""When sealed nests should open: by a hotel's own earlier years, or by a published model.

None of the published models has been tested here. Nothing in this file touches the database.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hivehive.hotels.history.broods import Brood
from hivehive.seasons.daily_weather import bridged
from hivehive.seasons.timing import timing
from hivehive.seasons.wire import Method


class Window(NamedTuple):
    """When some nests should open: most from `first` to `last`, and half by `middle`."""

    method: Method
    first: date
    middle: date
    last: date
    years: tuple[int, ...] = ()


# No spring repeats another. Degree days explain a part of the difference.
MARGIN_DAYS: dict[Method, int] = {"own_degree_days": 3, "own_dates": 5}
# Stands in for the start or the end of a year whose photos show only its middle.
USUAL_HALF_SPREAD = timedelta(14)

# For each year, the degree days summed up to each of its days, as far as they are known.
Sums = Mapping[int, Sequence[float]]


def from_own_years(opened: Sequence[Brood], sums: Sums, today: date) -> Window | None:
    """Each earlier year gives its own three days, and the range spans those of all."""
    springs = {
        year: days
        for year in sorted({brood.opened_on.year for brood in opened if brood.opened_on})
        if (days := _spring(opened, year))
    }
    so_far = sums.get(today.year, ())
    if len(so_far) == _place(today) > 0:
        by_warmth = {
            year: moved
            for year, days in springs.items()
            if (moved := _by_warmth(days, sums.get(year, ()), so_far))
        }
        if by_warmth:
            return _spanning("own_degree_days", by_warmth, today.year)
    return _spanning("own_dates", springs, today.year) if springs else None


def _spring(opened: Sequence[Brood], year: int) -> list[int] | None:
    """The days of that year by which 10, 50 and 90% had opened."""
    ends = ((brood.opened_after, brood.opened_on) for brood in opened)
    found = timing([(after, by) for after, by in ends if after and by and by.year == year])
    if not found.milestones:
        return None
    start, half, end = found.milestones
    if half.date is None or half.date.year != year:
        return None
    first = start.date or min(start.latest, half.date - USUAL_HALF_SPREAD)
    last = end.date or max(end.earliest, half.date + USUAL_HALF_SPREAD)
    return [max(0, (day - date(year, 1, 1)).days) for day in (first, half.date, last)]


def _by_warmth(days: list[int], then: Sequence[float], so_far: Sequence[float]) -> list[int] | None:
    """When this year reaches the same sums, if from today on it goes like that one."""
    if len(then) <= max(*days, len(so_far)):
        return None
    lead = so_far[-1] - then[len(so_far) - 1]
    ahead = [*so_far, *(total + lead for total in then[len(so_far) :])]
    moved = []
    for day in days:
        reached = [at for at, total in enumerate(ahead) if total >= then[day] - 1e-6]
        if not reached:
            return None
        # Cold days add nothing, so of the days with the very same sum the nearest is meant.
        level = [at for at in reached if ahead[at] <= then[day] + 1e-6]
        moved.append(min(level, key=lambda at: abs(at - day), default=reached[0]))
    return moved


def _spanning(method: Method, springs: Mapping[int, list[int]], year: int) -> Window:
    firsts, middles, lasts = zip(*springs.values(), strict=True)
    days = (
        min(firsts) - MARGIN_DAYS[method],
        round(fmean(middles)),
        max(lasts) + MARGIN_DAYS[method],
    )
    first, middle, last = (date(year, 1, 1) + timedelta(day) for day in days)
    return Window(method, first, middle, last, tuple(springs))


def _place(day: date) -> int:
    return (day - date(day.year, 1, 1)).days


# The mean temperature of each day, in the order of time.
Means = Mapping[date, float]
# From those and the year, the day on which a percentage has emerged.
Model = Callable[[Means, int, int], date | None]

_NAMES: dict[Method, re.Pattern[str]] = {
    "osmia_bicornis": re.compile(r"\b(bicornis|o(smia|\.) ?rufa|red mason|(rost)?rote mauerbiene)"),
    "osmia_cornifrons": re.compile(r"\b(cornifrons|horn-?faced bee)"),
}
MIN_DAYS_FOR_CLIMATE = 120
# The range begins as in a spring this much warmer than usual, and ends as in one as much cooler.
SPRING_DIFFERS_C = 2
MARGIN = timedelta(3)
# A smooth curve would cross a threshold all at once, which real days do not.
_FROM_DAY_TO_DAY_C = (-3, 0, 3)
_COLDEST_DAY = 20


def model_for(species: str | None) -> Method | None:
    words = " ".join((species or "").casefold().split())
    return next((method for method, names in _NAMES.items() if names.search(words)), None)


def first_day_needed(method: Method, year: int) -> date:
    return date(year - 1, 9, 1) if method == "osmia_bicornis" else date(year, 1, 1)


def known_weather(method: Method, measured: Means, today: date) -> list[float] | None:
    """The means from the model's first day until yesterday, if enough of them are known."""
    start = first_day_needed(method, today.year)
    days = (min(today, date(today.year, 7, 1)) - start).days
    known = bridged([measured.get(start + timedelta(n)) for n in range(days)])
    return known if len(known) == days and len(measured) >= MIN_DAYS_FOR_CLIMATE else None


def from_published(method: Method, measured: Means, today: date) -> Window | None:
    """None if weather is missing, or if the model reaches no date in it."""
    if (known := known_weather(method, measured, today)) is None:
        return None
    model = osmia_bicornis if method == "osmia_bicornis" else osmia_cornifrons
    start = first_day_needed(method, today.year)
    dates = [start + timedelta(n) for n in range((date(today.year, 7, 1) - start).days)]
    usual = _climate(measured)

    def emerged(percent: int, warmer_c: float) -> date | None:
        coming = [usual(day) + warmer_c for day in dates[len(known) :]]
        return model(dict(zip(dates, [*known, *coming], strict=True)), today.year, percent)

    first, middle = emerged(10, SPRING_DIFFERS_C), emerged(50, 0)
    last = emerged(90, -SPRING_DIFFERS_C)
    if not (first and middle and last):
        return None
    return Window(method, min(first, middle) - MARGIN, middle, max(last, middle) + MARGIN)


def osmia_bicornis(means: Means, year: int, percent: int) -> date | None:
    """Females, as in the code of ALMaSS (Ziółkowska et al. 2023), without its delay by aspect."""
    winter = [mean for day, mean in means.items() if day < date(year, 3, 1)]
    onset = next((at for at in range(6, len(winter)) if _is_onset(winter[at - 6 : at])), None)
    if onset is None:
        return None
    degree_days = sum(max(0, mean) for mean in winter[onset:])
    # The model delays each bee by 0 to 10 days at random; these are that spread's percentiles.
    days_left = int(35.4819 - 0.0147 * degree_days) + {10: 1, 50: 4, 90: 8}[percent]
    mild = [d for d, mean in means.items() if date(year, 3, 1) < d < date(year, 6, 1) and mean >= 5]
    return mild[max(days_left, 1) - 1] if max(days_left, 1) <= len(mild) else None


def _is_onset(six_days: Sequence[float]) -> bool:
    """Three cool days after a steady fall, or four after a sharp one."""
    first, second, third, *last = six_days
    is_steady = first - second > 1 and second - third > 1
    is_sharp = first - second >= 3 and third < 13
    return max(last) < 13 and (is_steady or is_sharp)


def osmia_cornifrons(means: Means, year: int, percent: int) -> date | None:
    """Females need 209 degree days above 6.53 °C (Adams 2001). The model has no spread."""
    sums = accumulate(max(0, mean - 6.53) for mean in means.values())
    return next((day for day, total in zip(means, sums, strict=True) if total >= 209), None)


def _climate(measured: Means) -> Callable[[date], float]:
    """The yearly wave that fits the measured days best."""

    def wave(day: date) -> float:
        return -math.cos(2 * math.pi * (day.timetuple().tm_yday - _COLDEST_DAY) / 365.25)

    swing, mean = np.polyfit([wave(day) for day in measured], list(measured.values()), 1)
    return lambda day: float(mean + swing * wave(day)) + _FROM_DAY_TO_DAY_C[day.toordinal() % 3]
