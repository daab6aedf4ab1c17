"""A forecast from the openings of a hotel's earlier years. Pure."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from statistics import fmean

from hivehive.seasons.chronicle import Spell
from hivehive.seasons.outlook.window import Window
from hivehive.seasons.outlook.wire import Method
from hivehive.seasons.timing.milestones import timing

# No spring repeats another. Degree days explain a part of the difference.
MARGIN_DAYS: dict[Method, int] = {"own_degree_days": 3, "own_dates": 5}
# Stands in for the start or the end of a year whose photos show only its middle.
USUAL_HALF_SPREAD = timedelta(14)

# For each year, the degree days summed up to each of its days, as far as they are known.
Sums = Mapping[int, Sequence[float]]


def from_own_years(opened: Sequence[Spell], sums: Sums, today: date) -> Window | None:
    """Each earlier year gives its own three days, and the range spans those of all."""
    springs = {
        year: days
        for year in sorted({spell.opened_on.year for spell in opened if spell.opened_on})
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


def _spring(opened: Sequence[Spell], year: int) -> list[int] | None:
    """The days of that year by which 10, 50 and 90% had opened."""
    ends = ((spell.opened_after, spell.opened_on) for spell in opened)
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
