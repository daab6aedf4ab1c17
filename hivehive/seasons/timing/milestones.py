"""The days by which 10, 50 and 90% of some events had happened, and how sure they are."""

import math
from collections.abc import Sequence
from datetime import date
from statistics import NormalDist

from hivehive.seasons import wire
from hivehive.seasons.timing.turnbull import Interval, Mass, turnbull

PERCENTS = (10, 50, 90)
MIN_EVENTS = 5
# If the photos leave more days than this open, no single day is named.
MAX_DAYS_OPEN = 30

_NORMAL = NormalDist()
_Z_90 = _NORMAL.inv_cdf(0.95)


def timing(events: Sequence[tuple[date, date]], min_events: int = MIN_EVENTS) -> wire.Timing:
    """Each event is the last day on which it had not happened, and the first on which it had."""
    if len(events) < min_events:
        return wire.Timing(len(events), "few", [])
    # Two photos of one day can have an event between them.
    intervals = [
        (min(after.toordinal(), by.toordinal() - 1), by.toordinal()) for after, by in events
    ]
    masses = turnbull(intervals)
    milestones = [_milestone(percent, intervals, masses) for percent in PERCENTS]
    is_sparse = any(milestone.date is None for milestone in milestones)
    return wire.Timing(len(events), "sparse" if is_sparse else "good", milestones)


def _milestone(percent: int, intervals: Sequence[Interval], masses: list[Mass]) -> wire.Milestone:
    count, share = len(intervals), percent / 100
    rank = math.ceil(percent * count / 100) - 1
    earliest = sorted(after + 1 for after, _ in intervals)[rank]
    latest = sorted(by for _, by in intervals)[rank]
    day = min(max(_quantile(masses, share, count), earliest), latest)
    chance = _Z_90 * math.sqrt(share * (1 - share) / count)
    return wire.Milestone(
        percent=percent,
        date=date.fromordinal(day) if latest - earliest < MAX_DAYS_OPEN else None,
        earliest=date.fromordinal(earliest),
        latest=date.fromordinal(latest),
        low=date.fromordinal(min(earliest, _quantile(masses, share - chance, count))),
        high=date.fromordinal(max(latest, _quantile(masses, share + chance, count))),
    )


def _quantile(masses: list[Mass], share: float, count: int) -> int:
    """A season rises and ebbs, so within a mass the events follow a bell curve, not a line."""

    def probit(reached: float) -> float:
        edge = min(0.5 / count, 0.025)  # None and all lie infinitely far out.
        return _NORMAL.inv_cdf(min(max(reached, edge), 1 - edge))

    below = 0.0
    for mass in masses:
        if below + mass.share >= share - 1e-6:
            start, end = probit(below), probit(below + mass.share)
            way = (probit(share) - start) / (end - start) if end > start else 0.5
            days = mass.by - mass.after
            return mass.after + min(max(math.ceil(way * days), 1), days)
        below += mass.share
    return masses[-1].by
