"""Choosing the holes among candidates: they do not overlap, and they come in company."""

import math
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.crops import Floats, circle_table, nearest
from hivehive.vision.holes import Circle, Detection

Flags = NDArray[np.bool_]
# Of pairs of circles: from their distances, their smaller radii and their larger ones.
Relation = Callable[[Floats, Floats, Floats], Flags]

# Scores: a likely hole must fit in with the sure ones.
_LIKELY, _SURE = 0.4, 0.85
# A group of holes needs so many sure ones.
_FEWEST_SURE = 3
# With a radius of this share of the frame there is room for few holes, and two are enough.
_CLOSE_UP = 0.04
# Holes of one hotel lie within so many radii of another.
_COMPANY_RADII = 30
# To fit in, a circle is within this factor of the size of one of its nearest holes, and within
# so many of the holes' usual spacings from it.
_FIT_AMONG, _FIT_SIZES, _FIT_SPACINGS = 6, 1.15, 2.5
# A row is followed from each hole through so many of its neighbours. It is regular if its next
# hole strays by less than this share of their spacing, and the radii by less than this factor.
_ROW_DIRECTIONS, _ROW_SLACK, _ROW_SIZES = 4, 0.3, 1.25


def without_repeats(found: Sequence[Detection]) -> list[Detection]:
    """Keep the best of those that are one and the same circle."""
    return [found[at] for at in _unbeaten(found, _are_the_same)]


def choose(found: Sequence[Detection], frame: float = math.inf) -> list[int]:
    """The indices of the holes, best first. `frame` is the length of the photo's shorter side."""
    likely = [at for at, hole in enumerate(found) if hole.score >= _LIKELY]
    likely = [likely[at] for at in _unbeaten([found[at] for at in likely], _overlap)]
    if not likely:
        return []
    likely = list(compress(likely, _in_company([found[at] for at in likely], frame)))
    sure = [at for at in likely if found[at].score >= _SURE]
    others = likely[len(sure) :]
    fits = fit_in([found[at] for at in others], [found[at] for at in sure])
    return [*sure, *compress(others, fits)]


def fit_in(circles: Sequence[Circle], holes: Sequence[Circle]) -> Flags:
    """For each circle, whether a hole beside it is as large, and not unusually far away."""
    if len(holes) < 2:
        return np.zeros(len(circles), bool)
    table = circle_table(holes)
    x, y, radius, _ = table.T
    spacing = np.median([np.partition(np.hypot(x - own[0], y - own[1]), 1)[1] for own in table])

    def fits(circle: Circle) -> bool:
        distance = np.hypot(x - circle.x, y - circle.y)
        near = np.argsort(distance)[:_FIT_AMONG]
        is_alike = np.abs(np.log(radius[near] / circle.radius)) < math.log(_FIT_SIZES)
        return bool((is_alike & (distance[near] < _FIT_SPACINGS * spacing)).any())

    return np.array([fits(circle) for circle in circles], bool)


def gaps_in_rows(holes: Sequence[Circle]) -> list[Circle]:
    """The free places in regular rows, where a plug that is flush with the wood may hide.

    A gap has two holes in line on one side of it, and one on the other.
    """
    if len(holes) < 3:
        return []
    table = circle_table(holes)
    place, radius = table[:, 0] + 1j * table[:, 1], table[:, 2]
    gaps: list[Detection] = []
    for second in nearest(table)[:, 1 : 1 + _ROW_DIRECTIONS].T:
        step = place[second] - place
        fourth = np.array([np.abs(place - end).argmin() for end in place + 3 * step])
        sizes = np.stack([radius, radius[second], radius[fourth]])
        is_regular = np.abs(place + 3 * step - place[fourth]) < _ROW_SLACK * np.abs(step)
        is_regular &= sizes.max(axis=0) < _ROW_SIZES * sizes.min(axis=0)
        middles, radii = (place[second] + place[fourth])[is_regular] / 2, sizes.mean(0)[is_regular]
        rows = zip(middles.tolist(), radii.tolist(), strict=True)
        gaps += [Detection(middle.real, middle.imag, size, 0) for middle, size in rows]
    return [*without_repeats(list(compress(gaps, are_free(gaps, holes))))]


def are_free(circles: Sequence[Circle], holes: Sequence[Circle]) -> Flags:
    """For each circle, whether it overlaps none of the holes."""
    return ~_with_any(circles, holes, _overlap)


def are_among(circles: Sequence[Circle], others: Sequence[Circle]) -> Flags:
    """For each circle, whether one of the others is the same circle."""
    return _with_any(circles, others, _are_the_same)


def _with_any(circles: Sequence[Circle], others: Sequence[Circle], relation: Relation) -> Flags:
    table = circle_table(others).T
    return np.array([_related(row, table, relation).any() for row in circle_table(circles)], bool)


def _related(row: Floats, table: Floats, relation: Relation) -> Flags:
    x, y, radius, _ = table
    distance = np.hypot(x - row[0], y - row[1])
    return relation(distance, np.minimum(radius, row[2]), np.maximum(radius, row[2]))


def _are_the_same(distance: Floats, smaller: Floats, larger: Floats) -> Flags:
    return (distance < 0.7 * smaller) & (larger < 1.6 * smaller)


def _overlap(distance: Floats, smaller: Floats, larger: Floats) -> Flags:
    return distance < np.maximum(0.75 * (smaller + larger), larger)


def _in_company(found: Sequence[Detection], frame: float) -> Flags:
    """A lone dark spot is a screw hole, a knot or an eye far more often than a nest."""
    x, y, radius, score = circle_table(found).T
    near = np.hypot(x[:, None] - x, y[:, None] - y) < _COMPANY_RADII * np.sqrt(
        radius[:, None] * radius
    )
    group = np.arange(len(score), dtype=np.int16)
    while ((merged := np.where(near, group, len(group)).min(axis=1)) != group).any():
        group = merged[merged]
    weight = (score >= _SURE) * np.where(radius > _CLOSE_UP * frame, 1.5, 1)
    return np.asarray(np.bincount(group, weight)[group] >= _FEWEST_SURE, dtype=np.bool_)


def _unbeaten(found: Sequence[Detection], are_rivals: Relation) -> list[int]:
    table = np.ascontiguousarray(circle_table(found).T)
    beaten = np.zeros(len(found), dtype=bool)
    kept = []
    for at in np.argsort(-table[3], kind="stable").tolist():
        if not beaten[at]:
            kept.append(at)
            beaten |= _related(table[:, at], table, are_rivals)
    return kept
