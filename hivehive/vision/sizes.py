"""Sorting holes into four size classes by diameter, and numbering them from the left."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import BEE_TYPES, BeeType, Circle, Label

Floats = NDArray[np.float64]

_NOMINAL_LOG_MM = np.log([2.0, 3.0, 6.0, 9.0])
# In log radius: the error of measuring, and the range of the least gap between two classes.
_SCATTER = 0.06
_CLASS_GAP = (0.14, 0.21)
_ENOUGH_TO_TELL = 4
# Where no more than this share of the holes is smaller than the rest, they are pierced plugs.
_PIERCED_SHARE = 0.2
# How much log radius may change from one side of a hotel to the other, across and down.
_SLOPES = np.array(list(itertools.product(np.linspace(-0.6, 0.6, 9), repeat=2)))


def label_holes(circles: Sequence[Circle]) -> list[Label]:
    """A label for each circle, in the order given."""
    if not circles:
        return []
    points = np.array([(circle.x, circle.y) for circle in circles], dtype=np.float64)
    bee_types = size_classes(circles)
    groups = [np.flatnonzero([found == kind for found in bee_types]) for kind in BEE_TYPES]
    level = points @ _levelling([points[group] for group in groups])
    numbers = {
        int(group[member]): number
        for group in groups
        for number, member in enumerate(_reading_order(points[group], level[group]), 1)
    }
    return [Label(bee_type, numbers[at]) for at, bee_type in enumerate(bee_types)]


def size_classes(circles: Sequence[Circle]) -> list[BeeType]:
    """A photo has no scale, so classes are relative, and holes of one size are `orchard`."""
    points = np.array([(circle.x, circle.y) for circle in circles], dtype=np.float64)
    place = (points - points.mean(axis=0)) / max(1.0, float(np.ptp(points, axis=0).max()))
    sizes = np.log([circle.radius for circle in circles])
    across, down = _likely_slope(place, sizes)
    # Rows of rising size look like perspective, so each part of it must prove its worth.
    slopes = dict.fromkeys([(0.0, 0.0), (across, 0.0), (0.0, down), (across, down)])
    _, centres, members = min((_fit(place, sizes, slope) for slope in slopes), key=lambda f: f[0])
    if np.mean(members < len(centres) - 1) <= _PIERCED_SHARE:
        return [BEE_TYPES[-1]] * len(circles)
    names = _name_clusters(centres)
    return [names[member] for member in members]


def _distances(points: Floats) -> Floats:
    distances: Floats = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    return distances


def _likely_slope(place: Floats, sizes: Floats) -> Floats:
    """The perspective under which most holes have two neighbours of their own size."""
    neighbours = np.argsort(_distances(place), axis=1)[:, : min(8, len(place) - 1)]
    steps, changes = place[neighbours] - place[:, None], sizes[neighbours] - sizes[:, None]
    misfits = np.sort(np.abs(changes - np.einsum("hnd,sd->shn", steps, _SLOPES)), axis=2)
    likeness = np.exp(-((misfits[:, :, :2] / _SCATTER) ** 2) / 2).sum(axis=(1, 2)) / len(place)
    slope: Floats = _SLOPES[np.argmax(likeness - 0.8 * (_SLOPES**2).sum(axis=1))]
    return slope


def _fit(
    place: Floats, sizes: Floats, guess: tuple[float, float]
) -> tuple[float, Floats, NDArray[np.intp]]:
    """Cluster, refine the slope within the clusters and cluster again: cost, centres, members."""
    level = sizes - place @ guess
    members = np.abs(level[:, None] - _cluster_centres(level)).argmin(axis=1)
    fellows = members[:, None] == members
    offsets = place - fellows @ place / fellows.sum(axis=1, keepdims=True)
    # The ridge keeps the slope at zero in a direction in which no class extends.
    slope = np.linalg.solve(offsets.T @ offsets + 0.08 * np.eye(2), offsets.T @ sizes)
    level = sizes - place @ slope
    centres = _cluster_centres(level)
    misfits = np.abs(level[:, None] - centres)
    scatter = float(np.sqrt(np.mean(misfits.min(axis=1) ** 2)))
    # More classes and a steeper slope explain any sizes better, so both have their price.
    cost = (scatter + 0.01) * len(centres) ** 0.3 * (1 + 2 * float(slope @ slope))
    return cost, centres, misfits.argmin(axis=1)


def _cluster_centres(sizes: Floats) -> Floats:
    """Exact one-dimensional k-means, with as few clusters as explain the sizes."""
    ordered = np.sort(sizes)
    sums, squares = (np.concatenate([[0.0], np.cumsum(ordered**power)]) for power in (1, 2))
    ends = np.arange(len(sums))
    counts = ends - ends[:, None]
    spread = squares - squares[:, None] - (sums - sums[:, None]) ** 2 / np.maximum(counts, 1)
    spread[counts <= 0] = np.inf
    cost, cuts = spread[0], [[0, int(end)] for end in ends]
    centres = np.array([ordered.mean()])
    for _ in BEE_TYPES[1 : len(sizes)]:
        if cost[-1] <= len(sizes) * _SCATTER**2:
            break
        options = cost[:, None] + spread
        cost = options.min(axis=0)
        cuts = [[*cuts[start], end] for end, start in enumerate(options.argmin(axis=0))]
        finer = np.diff(sums[cuts[-1]]) / np.diff(cuts[-1])
        # Clearly separate sizes may lie closer than the slices of a continuum, but a few holes
        # can seem clearly separate by chance.
        is_telling = len(sizes) >= _ENOUGH_TO_TELL * len(finer)
        scatter = np.sqrt(abs(cost[-1]) / len(sizes)) if is_telling else np.inf
        if np.diff(finer).min() >= np.clip(5 * scatter, *_CLASS_GAP):
            centres = finer
    return centres


def _name_clusters(centres: Floats) -> list[BeeType]:
    """The classes whose nominal diameters have the most similar ratios; large ones by choice."""

    def misfit(classes: tuple[int, ...]) -> float:
        return float(np.std(centres - _NOMINAL_LOG_MM[list(classes)])) - 0.05 * sum(classes)

    best = min(itertools.combinations(range(len(BEE_TYPES)), len(centres)), key=misfit)
    return [BEE_TYPES[at] for at in best]


def _levelling(groups: list[Floats]) -> Floats:
    """The rotation, of at most 45 degrees, that levels rows; none where holes form no rows."""
    steps = [g[_distances(g).argmin(axis=1)] - g for g in groups if len(g) > 1]
    angle = 0.0
    if steps:
        across, down = np.concatenate(steps).T
        directions = np.arctan2(down, across)
        square, honeycomb = (np.exp(1j * fold * directions).mean() for fold in (4, 6))
        if abs(square) > 0.5:
            angle = float(np.angle(square)) / 4
        elif abs(honeycomb) > 0.5:
            angle = float(np.angle(honeycomb)) / 6
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _reading_order(points: Floats, level: Floats) -> list[int]:
    if len(points) < 2:
        return list(range(len(points)))
    pitch = float(np.median(_distances(points).min(axis=1)))
    centred = points - points.mean(axis=0)
    along, aside = np.linalg.svd(centred, full_matrices=False)[2]
    if np.abs(centred @ aside).max() <= 0.35 * pitch:
        # One line: from the left, or from the top if it stands upright.
        leading = along[0] if abs(along[0]) > 0.25 else along[1]
        return [int(at) for at in np.argsort(centred @ along * np.sign(leading))]
    # Each hole continues the row that ends level with it, so a row may bend or slope.
    rows: list[list[int]] = []
    for at in np.argsort(level[:, 0]):
        offsets = [abs(level[row[-1], 1] - level[at, 1]) for row in rows]
        if offsets and min(offsets) < 0.5 * pitch:
            rows[int(np.argmin(offsets))].append(int(at))
        else:
            rows.append([int(at)])
    return [at for row in sorted(rows, key=lambda row: level[row, 1].mean()) for at in row]
