"""Turnbull's estimator: the likeliest distribution of events that are known only as intervals."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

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
