"""The rain since a console's last report, from totals that it resets, stops or misreports."""

from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from hivehive.devices.weather_stations.report import Fields
from hivehive.measurements.metrics import QUANTITIES, cloudburst_mm
from hivehive.measurements.units import UNITS

# For each kind of gauge, its totals from the shortest period to the longest.
_TIPPING = ("dailyrainin", "weeklyrainin", "monthlyrainin", "yearlyrainin", "totalrainin")
_PIEZO = ("drain_piezo", "wrain_piezo", "mrain_piezo", "yrain_piezo")
# A console's total stops at one of these.
_FULL_MM = (6000, 9999.9)
# Totals are rounded to as little as a hundredth of an inch.
_ROUNDING_MM = 0.3
# Less than this is not enough to call a gauge broken, or a report odd.
_LITTLE_MM = 1
# After a longer silence, nobody knows on which day the rain fell.
LONG_SILENCE = timedelta(hours=6)


class Totals(NamedTuple):
    """Those of one report, in millimetres by their fields."""

    at: datetime
    mm: dict[str, float]


class RainState(NamedTuple):
    """The report before the last is kept, since only the next one shows a report to be odd."""

    last: Totals
    before: Totals | None = None


def read_totals(fields: Fields) -> dict[str, float]:
    """In millimetres, without those that have stopped counting."""
    rain = QUANTITIES["precipitation_mm"]
    read = {name: rain.read(fields.get(name), UNITS["in"]) for name in (*_TIPPING, *_PIEZO)}
    known = {name: mm for name, mm in read.items() if mm is not None}
    return {n: mm for n, mm in known.items() if all(abs(mm - full) > 0.2 for full in _FULL_MM)}


def rain_between(earlier: Totals, later: Totals, zone: tzinfo) -> float | None:
    """The growth that most totals agree on, or else the shortest's. None if they do not tell."""
    gauge, silence = _working_gauge(later), later.at - earlier.at
    growths, today = _growths(earlier, later, gauge), later.mm.get(gauge[0])
    if not growths:
        return None
    is_new_day = earlier.at.astimezone(zone).date() != later.at.astimezone(zone).date()
    if silence > LONG_SILENCE and (is_new_day or today is None):
        longer = [mm for name, mm in growths.items() if name != gauge[0] and mm > 0]
        return None if today is None else min([today, *longer])
    most = cloudburst_mm(silence)
    votes = {name: mm for name, mm in growths.items() if 0 <= mm <= most}
    if is_new_day and len(votes) > 1:  # The day's total may have been reset and grown past itself.
        votes.pop(gauge[0], None)
    if votes:
        return max(votes.values(), key=lambda mm: _agreeing(mm, list(votes.values())))
    # A total that fell has begun again at zero, unless it was only corrected a little.
    fallen = [(earlier.mm[name], later.mm[name]) for name, mm in growths.items() if mm < 0]
    rain = min((new if new < old / 2 else 0 for old, new in fallen), default=None)
    return rain if rain is not None and rain <= most else None


def was_odd(state: RainState, later: Totals) -> bool:
    """Whether the totals left their course in the last report, and have now come back to it."""
    if state.before is None:
        return False
    gauge = _working_gauge(later)
    direct = list(_growths(state.before, later, gauge).values())
    if not direct or min(direct) < 0 or _agreeing(direct[0], direct) < len(direct):
        return False
    # One total alone also falls at midnight, and is soon back if the day had little rain.
    least = _LITTLE_MM if len(direct) == 1 else 0
    return max(_fall(state.before, state.last), _fall(state.last, later)) > least


def state_after(state: RainState, later: Totals) -> RainState:
    """A console that has lost its sensor sends zeros for a while, which count as one report."""
    is_same = later.mm == state.last.mm and len(later.mm) > 1
    if is_same and state.before and _fall(state.before, later) > 0:
        return RainState(later, state.before)
    return RainState(later, state.last)


def _working_gauge(totals: Totals) -> tuple[str, ...]:
    """A console with a piezo gauge also sends the totals of a tipping one, used or not."""
    pairs = [
        (totals.mm.get(t), totals.mm.get(p, 0)) for t, p in zip(_TIPPING, _PIEZO, strict=False)
    ]
    is_idle = not any(totals.mm.get(name) for name in _TIPPING) or any(
        tipped == 0 and sensed > _LITTLE_MM for tipped, sensed in pairs
    )
    return _PIEZO if is_idle and totals.mm.keys() & set(_PIEZO) else _TIPPING


def _growths(earlier: Totals, later: Totals, gauge: tuple[str, ...]) -> dict[str, float]:
    both = [name for name in gauge if name in earlier.mm and name in later.mm]
    return {name: round(later.mm[name] - earlier.mm[name], 4) for name in both}


def _fall(earlier: Totals, later: Totals) -> float:
    return -min(_growths(earlier, later, _TIPPING + _PIEZO).values(), default=0)


def _agreeing(mm: float, growths: list[float]) -> int:
    return sum(abs(mm - other) <= _ROUNDING_MM for other in growths)
