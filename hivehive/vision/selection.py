"""Choosing the holes among candidates: they do not overlap, and they come in company."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Detection
from hivehive.vision.search import Floats

Flags = NDArray[np.bool_]

_LIKELY = 0.4
_PLAIN = 0.7
_SURE = 0.9
_FEWEST_SURE = 3
# Holes of one hotel lie within so many radii of another.
_COMPANY_RADII = 14


def without_repeats(found: Sequence[Detection]) -> list[Detection]:
    """Keep the best of those that are one and the same circle."""
    distance, radius, score = _measure(found)
    smaller, larger = np.minimum(radius[:, None], radius), np.maximum(radius[:, None], radius)
    same = (distance < 0.7 * smaller) & (larger < 1.6 * smaller)
    return [found[at] for at in _unbeaten(same, score)]


def choose(found: Sequence[Detection]) -> list[int]:
    """The places of the holes, best first."""
    distance, radius, score = _measure(found)
    larger = np.maximum(radius[:, None], radius)
    overlap = distance < np.maximum(0.75 * (radius[:, None] + radius), larger)
    likely = [at for at in _unbeaten(overlap, score) if score[at] >= _LIKELY]
    for test in (_in_company, _fitting_in):
        if likely:
            likely = list(compress(likely, test(*_measure([found[at] for at in likely]))))
    return likely


def _in_company(distance: Floats, radius: Floats, score: Floats) -> Flags:
    """A lone dark spot is a screw hole, a knot or an eye far more often than a nest."""
    near = distance < _COMPANY_RADII * np.sqrt(radius[:, None] * radius)
    group = np.arange(len(score))
    while ((merged := np.where(near, group, len(group)).min(axis=1)) != group).any():
        group = merged[merged]
    return np.asarray(np.bincount(group, score >= _SURE)[group] >= _FEWEST_SURE, dtype=np.bool_)


def _fitting_in(distance: Floats, radius: Floats, score: Floats) -> Flags:
    """A doubtful hole must lie among the plain ones, and be as large as one of them."""
    plain = score >= _PLAIN
    np.fill_diagonal(distance, np.inf)
    nearest = distance[:, plain].min(axis=1)
    among = nearest < 2 * np.median(nearest[plain])
    alike = np.abs(np.log(radius[:, None] / radius[plain])).min(axis=1) < 0.18
    return np.asarray(plain | (among & alike), dtype=np.bool_)


def _unbeaten(rivals: Flags, score: Floats) -> list[int]:
    beaten = np.zeros(len(score), dtype=bool)
    kept = []
    for at in np.argsort(-score, kind="stable").tolist():
        if not beaten[at]:
            kept.append(at)
            beaten |= rivals[at]
    return kept


def _measure(found: Sequence[Detection]) -> tuple[Floats, Floats, Floats]:
    rows = np.array([(h.x, h.y, h.radius, h.score) for h in found], dtype=np.float32)
    x, y, radius, score = rows.reshape(-1, 4).T
    return np.hypot(x[:, None] - x, y[:, None] - y), radius, score
