"""Choosing the holes among candidates: they do not overlap, and they come in company."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Detection

_LIKELY = 0.5
_SURE = 0.7
_FEWEST_SURE = 3
# Holes of one hotel lie within so many radii of another.
_COMPANY_RADII = 14


def distinct(found: Sequence[Detection]) -> list[int]:
    """The places of those that no better one overlaps."""
    if not found:
        return []
    distance, radius, score = _measure(found)
    clash = distance < np.maximum(
        0.7 * (radius[:, None] + radius), 0.95 * np.maximum(radius[:, None], radius)
    )
    beaten = np.zeros(len(found), dtype=bool)
    kept = []
    for at in np.argsort(-score, kind="stable").tolist():
        if not beaten[at]:
            kept.append(at)
            beaten |= clash[at]
    return kept


def in_company(found: Sequence[Detection]) -> list[int]:
    """The places of the likely ones in a group with several sure ones.

    A lone dark spot is a screw hole, a knot or an eye far more often than a nest.
    """
    likely = [at for at, hole in enumerate(found) if hole.score >= _LIKELY]
    if not likely:
        return []
    distance, radius, score = _measure([found[at] for at in likely])
    near = distance < _COMPANY_RADII * np.sqrt(radius[:, None] * radius)
    group = np.arange(len(likely))
    while ((merged := np.where(near, group, len(group)).min(axis=1)) != group).any():
        group = merged[merged]
    sure = np.bincount(group, score >= _SURE)
    return [at for at, own in zip(likely, group, strict=True) if sure[own] >= _FEWEST_SURE]


def _measure(found: Sequence[Detection]) -> tuple[NDArray[np.float32], ...]:
    x, y, radius, score = np.array([(h.x, h.y, h.radius, h.score) for h in found], np.float32).T
    return np.hypot(x[:, None] - x, y[:, None] - y), radius, score
