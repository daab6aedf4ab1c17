"""Laying the holes found in a photo over a layout's known holes.

On a regular grid, an alignment that has slipped by one hole fits almost as well as the true one.
So every fit is challenged by its shifts, and all that come close are handed on as rivals, for
the hotel's surface to decide between them.

The search takes the hotel's front to be flat. Where that leaves holes over, the fit is then bent
to follow a curve, and houses that stand at another depth are aligned by themselves.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hivehive.hotels.matching.geometry import (
    Discs,
    Floats,
    Indexes,
    Pattern,
    Pose,
    Warp,
    fit_pose,
    nearest_of,
)

MIN_PAIRS = 3

_CLOSE = 0.3  # A pair with this closeness counts as the same hole.
_ANCHORS = 6
_ANCHOR_SETS = 3
_LOCAL_HOLES = 10
_TURN_SECTORS = 12
_SEEDS_PER_SECTOR = 3
_STARTS_CLIMBED = 6
_TIGHT = 0.65
_SHIFTS_WEIGHED = 40
_SHIFTS_TRIED = 4
_MAX_CLIMBS = 8
_MAX_RIVALS = 8
_MAX_STRETCH = 1.6
_FITS_BENT = 3
_MAX_BENDS = 12
# Fewer holes than this fit somewhere by chance.
_LEAST_HOUSE = 6


@dataclass(frozen=True, slots=True)
class Fit:
    """`found[i]` of the photo is hole `holes[i]` of the layout."""

    warp: Warp  # From the photo to the plane.
    found: Indexes
    holes: Indexes
    closeness: Floats
    score: float
    close_pairs: int

    @property
    def to_plane(self) -> Pose:
        return self.warp.pose

    @property
    def tightness(self) -> float:
        return self.score / len(self.found)

    def agrees_with(self, other: "Fit") -> bool:
        _, mine, theirs = np.intersect1d(self.holes, other.holes, True, return_indices=True)
        shared = np.count_nonzero(self.found[mine] == other.found[theirs])
        return 2 * int(shared) > min(len(self.found), len(other.found))


def align(pattern: Pattern, found: Discs, expected: Pose) -> list[Fit]:
    """The best fit and its rivals, best first. `expected` maps the photo to the plane if the
    camera has not moved."""
    if min(len(found), len(pattern.holes)) < MIN_PAIRS:
        return []
    fits = _flat_fits(pattern, found, expected)
    rivals, most = _rivals(fits), min(len(found), len(pattern.holes))
    if not fits or (fits[0].close_pairs == most and fits[0].tightness > 0.9):
        return rivals
    if fits[0].close_pairs < 0.85 * most:  # The true fit may be among the runners-up.
        rivals = fits[: max(_FITS_BENT, len(rivals))]
    return _rivals(list(map(_Relief(pattern, found).follow, rivals)))


def _rivals(fits: list[Fit]) -> list[Fit]:
    rivals: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.score):
        best = rivals[0].score if rivals else 0
        if fit.score >= min(0.88 * best, best - 1.5) and not any(map(fit.agrees_with, rivals)):
            rivals.append(fit)
    return rivals


def _flat_fits(pattern: Pattern, found: Discs, expected: Pose) -> list[Fit]:
    search = _Search(pattern, found)
    fit = search.refine(expected)
    if fit and fit.close_pairs >= 0.8 * len(found) and has_not_moved(pattern, fit, expected):
        if fit.close_pairs == len(pattern.holes):
            return [fit]
        search.climb(fit)
        return search.best()
    starts = [fit] if fit else []
    for anchors in _anchor_sets(found):
        starts += search.grown(anchors)
        # A slipped fit overlaps the layout less, but is just as tight where it does.
        tightest = max((start.tightness for start in starts), default=0)
        starts.sort(key=lambda start: -start.score * (3 + uprightness(start, expected)))
        for at, start in enumerate(starts[:_STARTS_CLIMBED]):
            if at == 0 or start.tightness >= max(_TIGHT, 0.85 * tightest):
                search.climb(start)
        fits, starts = search.best(), []
        if fits and fits[0].close_pairs >= 0.85 * min(len(found), len(pattern.holes)):
            break
    return fits


def fit_at(pattern: Pattern, discs: Discs, to_plane: Pose) -> Fit:
    """How they pair in this very pose."""
    return _paired(pattern, discs, Warp(to_plane))


def slipped(pattern: Pattern, found: Discs, fit: Fit, count: int) -> Iterator[Fit]:
    """The other fits that the `count` shortest steps from hole to hole lead to from this one."""
    search, paired = _Search(pattern, found), pattern.holes.centres[fit.holes]
    steps = pattern.holes.centres - paired[np.abs(paired - paired.mean()).argmin()]
    for step in steps[np.argsort(np.abs(steps))[1 : count + 1]]:
        other = search.refine(Pose.similarity(1, step) @ fit.to_plane)
        if other and not other.agrees_with(fit):
            yield other


def _paired(pattern: Pattern, discs: Discs, warp: Warp) -> Fit:
    found, holes, closeness = pattern.pair(warp.apply(discs))
    close_pairs = int(np.count_nonzero(closeness > _CLOSE))
    return Fit(warp, found, holes, closeness, float(closeness.sum()), close_pairs)


def uprightness(fit: Fit, expected: Pose) -> float:
    """1 if the camera is turned as expected, down to -1 if it is upside down."""
    (a, b), (c, d) = (fit.to_plane @ expected.inverse()).matrix[:2, :2].tolist()
    return math.cos(math.atan2(c - b, a + d))


def has_not_moved(pattern: Pattern, fit: Fit, expected: Pose) -> bool:
    holes = pattern.holes.take(fit.holes)
    drift = (expected @ fit.to_plane.inverse()).apply(holes).centres - holes.centres
    return bool(np.median(np.abs(drift) / pattern.scatter[fit.holes]) < 1)


class _Search:
    def __init__(self, pattern: Pattern, found: Discs) -> None:
        self._pattern = pattern
        self._found = found
        self._noise = 0.5 * float(pattern.scatter.mean())
        self._middle = Discs(found.centres.mean(keepdims=True), np.ones(1))
        self._fits: list[Fit] = []

    def best(self) -> list[Fit]:
        return sorted(self._fits, key=lambda fit: -fit.score)[:_MAX_RIVALS]

    def keep(self, fit: Fit) -> None:
        twin = next((other for other in self._fits if other.agrees_with(fit)), None)
        if twin is None or twin.score < fit.score:
            self._fits = [*(other for other in self._fits if other is not twin), fit]

    def grown(self, anchors: list[int]) -> Iterator[Fit]:
        """For each way that the camera may be turned, fits grown from the likeliest guesses."""
        for seeds in self._seeds(anchors):
            for anchor, seed in seeds:
                if fit := self._grow(anchor, seed):
                    yield fit
                    if fit.tightness >= _TIGHT and fit.close_pairs > _LOCAL_HOLES:
                        break

    def _seeds(self, starts: list[int]) -> Iterator[list[tuple[int, Pose]]]:
        """Guess that two neighbours in the photo are two neighbours in the layout, in every way
        that their sizes allow; gives the guesses that the holes around them bear out best."""
        pattern, found = self._pattern, self._found
        firsts = np.repeat(np.arange(len(pattern.holes)), pattern.neighbours.shape[1])
        origins = pattern.holes.centres[firsts]
        steps = pattern.holes.centres[pattern.neighbours.ravel()] - origins
        guesses = []
        for anchor in starts:
            offsets = found.centres - found.centres[anchor]
            local = np.argsort(np.abs(offsets))[1 : _LOCAL_HOLES + 1]
            if abs(offsets[local[0]]) < 1:
                continue
            factors = steps / offsets[local[0]]
            sizes = np.abs(factors) * found.radii[anchor] / pattern.holes.radii[firsts]
            likely = np.flatnonzero((sizes > 0.65) & (sizes < 1.5))
            factor, origin = factors[likely, None], origins[likely, None]
            closeness = pattern.closeness(
                origin + factor * offsets[local], np.abs(factor) * found.radii[local]
            )[1]
            # The root forgives the error of so short a baseline.
            support = np.sqrt(closeness).sum(axis=1)
            guesses.append((support, np.full(len(likely), anchor), factor[:, 0], origin[:, 0]))
        if not guesses:
            return
        support, anchors, factors, origins = map(np.concatenate, zip(*guesses, strict=True))
        moves = origins - factors * found.centres[anchors]
        sectors = np.round(np.angle(factors) * _TURN_SECTORS / math.tau) % _TURN_SECTORS
        promising = np.argsort(-support)[
            : np.count_nonzero(support >= 0.8 * support.max(initial=0))
        ]
        for sector in dict.fromkeys(sectors[promising].tolist()):
            turned = promising[sectors[promising] == sector]
            best_of_anchor = np.unique(anchors[turned], return_index=True)[1]
            best = turned[np.sort(best_of_anchor)[:_SEEDS_PER_SECTOR]]
            yield [(int(anchors[at]), Pose.similarity(factors[at], moves[at])) for at in best]

    def _grow(self, anchor: int, pose: Pose) -> Fit | None:
        """Extend a guess outwards, so that perspective is learnt before it can mislead."""
        outwards = np.argsort(np.abs(self._found.centres - self._found.centres[anchor]))
        count = _LOCAL_HOLES
        while count < len(outwards):
            improved = self._improve(pose, self._found.take(outwards[:count]))
            if improved is None:
                return None
            pose, count = improved, 2 * count
        return self.refine(pose, rounds=3)

    def refine(self, pose: Pose, rounds: int = 2) -> Fit | None:
        for _ in range(rounds):
            improved = self._improve(pose, self._found)
            if improved is None:
                return None
            pose = improved
        fit = fit_at(self._pattern, self._found, pose)
        if fit.close_pairs < MIN_PAIRS or fit.warp.stretch(self._middle)[0] > _MAX_STRETCH:
            return None
        return fit

    def climb(self, fit: Fit) -> None:
        """Shift the fit from hole to hole for as long as that improves it."""
        for _ in range(_MAX_CLIMBS):
            self.keep(fit)
            shifted = [rival for rival in map(self.refine, self._shifts(fit)) if rival]
            for rival in shifted:
                self.keep(rival)
            best = max(shifted, key=lambda rival: rival.score, default=fit)
            if best.score <= fit.score or best.tightness < 0.9 * fit.tightness:
                return
            fit = best

    def _shifts(self, fit: Fit) -> list[Pose]:
        discs = fit.to_plane.apply(self._found)
        paired = self._pattern.holes.centres[fit.holes]
        middle = paired[np.abs(paired - paired.mean()).argmin()]
        shifts = self._pattern.holes.centres - middle
        # Small steps, and the leaps that would put one outline on the other.
        leap = self._pattern.holes.centres.mean() - discs.centres.mean()
        shifts = shifts[np.argsort(np.minimum(abs(shifts), abs(shifts - leap)))[:_SHIFTS_WEIGHED]]
        closeness = self._pattern.closeness(discs.centres + shifts[:, None], discs.radii)[1]
        support = np.sqrt(closeness).sum(axis=1)
        least = 0.8 * support[0] - 1
        return [
            Pose.similarity(1, shifts[at]) @ fit.to_plane
            for at in np.argsort(-support)[: _SHIFTS_TRIED + 1]
            if shifts[at] and support[at] >= least
        ]

    def _improve(self, pose: Pose, discs: Discs) -> Pose | None:
        pattern = self._pattern
        found, holes, closeness = pattern.pair(pose.apply(discs))
        if len(found) < MIN_PAIRS:
            return None
        source, target = discs.centres[found], pattern.holes.centres[holes]
        return fit_pose(source, target, np.sqrt(closeness), pattern.span, self._noise)


class _Relief:
    """Takes a flat fit on to the holes that lie before or behind its plane."""

    def __init__(self, pattern: Pattern, found: Discs) -> None:
        self._pattern = pattern
        self._found = found
        self._around = nearest_of(found.centres, found.centres, 7)

    def follow(self, flat: Fit) -> Fit:
        if len(self._firm(flat)) < 2 * _LEAST_HOUSE:
            return flat
        fit = self._bent(flat)
        for cluster in self._clusters:
            fit = self._with_house(fit, cluster)
        holes = np.arange(len(self._pattern.holes))
        fit = self._with_house(fit, np.delete(holes, fit.holes[self._firm(fit)]))
        return fit if fit.score > 1.02 * flat.score + 0.5 else flat

    @cached_property
    def _clusters(self) -> list[Indexes]:
        clusters = self._pattern.clusters()
        return clusters if len(clusters) > 1 else []

    def _firm(self, fit: Fit) -> Indexes:
        """The pairs that are close, as are most around them. Chance makes only scattered ones."""
        closeness = np.zeros(len(self._found))
        closeness[fit.found] = fit.closeness
        around = closeness[self._around[fit.found]].mean(axis=1)
        return np.flatnonzero((fit.closeness > _CLOSE) & (around > 0.45))

    def _pinned(self, pose: Pose, found: Indexes, holes: Indexes) -> Fit:
        warp = Warp(pose, self._found.centres[found], self._pattern.holes.centres[holes])
        return _paired(self._pattern, self._found, warp)

    def _bent(self, fit: Fit) -> Fit:
        """Each round reaches the holes next to those that fit already."""
        for _ in range(_MAX_BENDS):
            firm = self._firm(fit)
            bent = self._pinned(fit.to_plane, fit.found[firm], fit.holes[firm])
            if bent.score < fit.score + 0.1:
                break
            fit = bent
        return fit

    def _with_house(self, fit: Fit, holes: Indexes) -> Fit:
        """The fit with these holes aligned by themselves, if clearly more of them pair so."""
        firm = self._firm(fit)
        others = firm[~np.isin(fit.holes[firm], holes)]
        free = np.delete(np.arange(len(self._found)), fit.found[others])
        most = min(len(holes), len(free))
        if not len(others) or most < max(_LEAST_HOUSE, len(firm) - len(others) + 2):
            return fit
        house, found = Pattern(self._pattern.holes.take(holes)), self._found.take(free)
        for own in align(house, found, fit.to_plane):
            is_sound = own.close_pairs >= max(_LEAST_HOUSE, 0.5 * most) and own.tightness >= _TIGHT
            if is_sound and self._is_parallax(found.take(own.found), own, fit):
                close = own.closeness > _CLOSE
                joined = self._pinned(
                    fit.to_plane,
                    np.append(fit.found[others], free[own.found[close]]),
                    np.append(fit.holes[others], holes[own.holes[close]]),
                )
                return self._bent(joined) if joined.score > fit.score + 1.5 else fit
        return fit

    def _is_parallax(self, discs: Discs, own: Fit, whole: Fit) -> bool:
        """Another depth shifts a house, but hardly turns it or changes its size."""
        here, there = own.to_plane.apply(discs).centres, whole.to_plane.apply(discs).centres
        shift = (here - there).mean()
        is_alike = np.std(here - there) < 0.25 * np.std(here)
        return bool(is_alike and abs(shift) < self._pattern.span)


def _anchor_sets(found: Discs) -> list[list[int]]:
    """Holes to start from, from the middle outwards: any one of them may be false, or new."""
    middle = complex(np.median(found.centres.real), np.median(found.centres.imag))
    outwards = np.argsort(np.abs(found.centres - middle))
    picks = np.linspace(0, 0.9 * len(found), _ANCHORS * _ANCHOR_SETS, endpoint=False).astype(int)
    anchors = list(dict.fromkeys(outwards[picks].tolist()))
    count = math.ceil(len(anchors) / _ANCHORS)
    return [anchors[first::count] for first in range(count)]
