"""The days by which 10, 50 and 90% of some events had happened, and how sure they are.

Each event is known only as an interval between two photos. Turnbull's estimator gives the likeliest
distribution of such events.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from hivehive.seasons import wire

# The event came later than the first number, and no later than the second.
Interval = tuple[int, int]

_MAX_ROUNDS = 5000
_SETTLED = 1e-9
_NEGLIGIBLE = 1e-6


class Mass(NamedTuple):
    """The share of events in an interval. Nothing is known of where in it they lie."""

    after: int
    by: int
    share: float


def turnbull(intervals: Iterable[Interval]) -> list[Mass]:
    """In order of time; the shares add up to one."""
    counted = Counter(intervals)
    if not counted:
        return []
    places = _innermost(counted)
    covers = np.array(
        [[after <= start and end <= by for start, end in places] for after, by in counted], float
    )
    weights = np.array(list(counted.values())) / counted.total()
    shares = np.full(len(places), 1 / len(places))
    # Each event is dealt out to the places that it covers, as their shares stand, until they rest.
    for _ in range(_MAX_ROUNDS):
        before, shares = shares, shares * ((weights / (covers @ shares)) @ covers)
        if np.abs(shares - before).max() < _SETTLED:
            break
    shares[shares < _NEGLIGIBLE] = 0
    shares /= shares.sum()
    return [Mass(*place, float(s)) for place, s in zip(places, shares, strict=True) if s]


def _innermost(intervals: Iterable[Interval]) -> list[Interval]:
    """Where a start is followed at once by an end. Only these can have a share."""
    # At one number the ends sort first, since an interval does not hold its own start.
    edges = sorted({edge for after, by in intervals for edge in ((after, True), (by, False))})
    return [
        (start, end)
        for (start, is_start), (end, is_next_start) in pairwise(edges)
        if is_start and not is_next_start
    ]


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
