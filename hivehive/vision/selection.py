"""Choosing the holes among candidates: they do not overlap, and they come in company."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Detection
from hivehive.vision.neighbours import Floats

Flags = NDArray[np.bool_]

_LIKELY = 0.4
_PLAIN = 0.7
_SURE = 0.9
_FEWEST_SURE = 3
# With a radius of this share of the frame there is room for few holes, and two are enough.
_CLOSE_UP = 0.04
# Holes of one hotel lie within so many radii of another.
_COMPANY_RADII = 22
_AROUND_THE_BEST = 4


def without_repeats(found: Sequence[Detection]) -> list[Detection]:
    """Keep the best of those that are one and the same circle."""
    return [found[at] for at in _unbeaten(found, _are_the_same)]


def choose(found: Sequence[Detection], frame: float = math.inf) -> list[int]:
    """The places of the holes, best first. `frame` is the length of the photo's shorter side."""
    likely = [at for at in _unbeaten(found, _overlap) if found[at].score >= _LIKELY]
    for test in (partial(_in_company, frame), _fitting_in):
        if likely:
            likely = list(compress(likely, test(*_measure([found[at] for at in likely]))))
    return likely


def company(proposals: Sequence[Detection], holes: Sequence[Detection]) -> list[Detection]:
    """The hole nearest to each proposal, and a few more around the best one.

    Among false proposals alone, the comparer takes one real hole in three for none.
    """
    (x, y, *_), (hole_x, hole_y, *_) = _columns(proposals), _columns(holes)
    gaps = np.hypot(x[:, None] - hole_x, y[:, None] - hole_y)
    nearest = np.union1d(gaps.argmin(axis=1), np.argsort(gaps[0])[:_AROUND_THE_BEST])
    return [holes[at] for at in nearest]


def _are_the_same(distance: Floats, smaller: Floats, larger: Floats) -> Flags:
    return (distance < 0.7 * smaller) & (larger < 1.6 * smaller)


def _overlap(distance: Floats, smaller: Floats, larger: Floats) -> Flags:
    return distance < np.maximum(0.75 * (smaller + larger), larger)


def _in_company(frame: float, distance: Floats, radius: Floats, score: Floats) -> Flags:
    """A lone dark spot is a screw hole, a knot or an eye far more often than a nest."""
    near = distance < _COMPANY_RADII * np.sqrt(radius[:, None] * radius)
    group = np.arange(len(score))
    while ((merged := np.where(near, group, len(group)).min(axis=1)) != group).any():
        group = merged[merged]
    weight = (score >= _SURE) * np.where(radius > _CLOSE_UP * frame, 1.5, 1)
    return np.asarray(np.bincount(group, weight)[group] >= _FEWEST_SURE, dtype=np.bool_)


def _fitting_in(distance: Floats, radius: Floats, score: Floats) -> Flags:
    """A doubtful hole must lie among the plain ones, and be as large as one of them."""
    plain = score >= _PLAIN
    np.fill_diagonal(distance, np.inf)
    nearest = distance[:, plain].min(axis=1)
    among = nearest < 2 * np.median(nearest[plain])
    alike = np.abs(np.log(radius[:, None] / radius[plain])).min(axis=1) < 0.18
    return np.asarray(plain | (among & alike), dtype=np.bool_)


def _unbeaten(
    found: Sequence[Detection], are_rivals: Callable[[Floats, Floats, Floats], Flags]
) -> list[int]:
    x, y, radius, score = _columns(found)
    beaten = np.zeros(len(found), dtype=bool)
    kept = []
    for at in np.argsort(-score, kind="stable").tolist():
        if not beaten[at]:
            kept.append(at)
            smaller, larger = np.minimum(radius, radius[at]), np.maximum(radius, radius[at])
            beaten |= are_rivals(np.hypot(x - x[at], y - y[at]), smaller, larger)
    return kept


def _measure(found: Sequence[Detection]) -> tuple[Floats, Floats, Floats]:
    x, y, radius, score = _columns(found)
    return np.hypot(x[:, None] - x, y[:, None] - y), radius, score


def _columns(found: Sequence[Detection]) -> Floats:
    rows = [(hole.x, hole.y, hole.radius, hole.score) for hole in found]
    return np.array(rows, dtype=np.float32).reshape(-1, 4).T
