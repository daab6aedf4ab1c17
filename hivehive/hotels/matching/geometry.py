"""Circles, perspective transforms and patterns of holes. Points are complex numbers, x + iy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Circle

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
Indexes = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Discs:
    """Many circles at once."""

    centres: Points
    radii: Floats

    @classmethod
    def of(cls, circles: Sequence[Circle]) -> Self:
        centres = np.array([complex(circle.x, circle.y) for circle in circles], np.complex128)
        return cls(centres, np.array([circle.radius for circle in circles], np.float64))

    def __len__(self) -> int:
        return len(self.radii)

    def take(self, which: NDArray[np.intp]) -> "Discs":
        return Discs(self.centres[which], self.radii[which])

    def circles(self) -> list[Circle]:
        pairs = zip(self.centres.tolist(), self.radii.tolist(), strict=True)
        return [Circle(centre.real, centre.imag, radius) for centre, radius in pairs]

    def bounds(self) -> tuple[complex, complex]:
        """The corners of the box around them."""
        x, y, radii = self.centres.real, self.centres.imag, self.radii
        low = complex((x - radii).min(), (y - radii).min())
        return low, complex((x + radii).max(), (y + radii).max())

    def overlap(self, circle: Circle) -> bool:
        """Whether any of them does more than graze it."""
        gaps = np.abs(self.centres - complex(circle.x, circle.y))
        return bool((gaps <= 0.8 * (self.radii + circle.radius)).any())

    def within(self, width: float, height: float, inset: Floats | int = 0) -> NDArray[np.bool_]:
        x, y = self.centres.real, self.centres.imag
        return (x >= inset) & (x < width - inset) & (y >= inset) & (y < height - inset)


@dataclass(frozen=True, slots=True)
class Pose:
    """A perspective transform. `a @ b` does b first."""

    matrix: Floats

    @classmethod
    def similarity(cls, factor: complex, offset: complex = 0) -> Self:
        """z -> factor * z + offset"""
        rows = [[factor.real, -factor.imag, offset.real], [factor.imag, factor.real, offset.imag]]
        return cls(np.array([*rows, [0, 0, 1]], np.float64))

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        return cls(np.frombuffer(stored, "<f8", 9).reshape(3, 3))

    def to_bytes(self) -> bytes:
        return self.matrix.astype("<f8").tobytes()

    def __matmul__(self, first: "Pose") -> "Pose":
        return Pose(self.matrix @ first.matrix)

    def inverse(self) -> "Pose":
        return Pose(np.linalg.inv(self.matrix).astype(np.float64))

    def scaled(self, factor: float) -> "Pose":
        return Pose.similarity(factor) @ self

    def apply(self, discs: Discs) -> Discs:
        (a, b, c), (d, e, f), (g, h, i) = self.matrix.tolist()
        x, y = discs.centres.real, discs.centres.imag
        # What lies beyond the horizon is sent far away, not mirrored back into view.
        depth = np.maximum(g * x + h * y + i, 1e-6)
        centres = (complex(a, d) * x + complex(b, e) * y + complex(c, f)) / depth
        determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        return Discs(centres, discs.radii * np.sqrt(abs(determinant) / depth**3))


def fit_pose(source: Points, target: Points, weights: Floats, span: float, noise: float) -> Pose:
    """The pose that best takes `source` to `target`.

    It leaves a plain shift, turn and zoom only as far as the points demand, so three points or
    a single row give a sound pose too. `span` is the size of the whole hotel and `noise` the
    scatter of a point, both as the target measures them.
    """
    shares = weights / weights.sum()
    source_mean, target_mean = complex(shares @ source), complex(shares @ target)
    start, end = source - source_mean, (target - target_mean) / span
    factor = complex(shares @ (end * start.conj())) / float(shares @ np.abs(start) ** 2)
    start = start * factor
    x, y, one = start.real, start.imag, np.ones(len(start))
    terms = np.stack([x, y, one, 1j * x, 1j * y, 1j * one, -x * end, -y * end])
    weighted = terms.conj() * weights
    stiffness = (noise / (0.15 * span)) ** 2
    normal = (weighted @ terms.T).real + stiffness * np.eye(8)
    bend = np.append(np.linalg.solve(normal, (weighted @ (end - start)).real), 0).reshape(3, 3)
    return (
        Pose.similarity(span, target_mean)
        @ Pose(np.eye(3) + bend)
        @ Pose.similarity(factor, -factor * source_mean)
    )


_PINS_ASKED = 28
# Strain is the difference of two pins' offsets, over their distance. A step in depth lies between
# them if it is this large, or this many times what is usual nearby.
_STEP, _STEP_RATIO = 0.35, 2
# Slopes and curves are held back, or pins that lie in one row or far away would make them wild.
_STIFFNESS = (1e-9, 3e-4, 3e-4, 1e-3, 1e-3, 1e-3)


@dataclass(frozen=True, slots=True)
class Warp:
    """A pose for a front that is not flat, like a round log or houses at different depths.

    Each of the `pins` is known to belong at its `goal`, and the pose misses that by some offset.
    Every point is moved by the offset that the pins around it suggest. A pin has no say in its own
    place, so a warp cannot bend unrelated holes onto each other one by one.
    """

    pose: Pose
    pins: Points = field(default_factory=lambda: np.zeros(0, np.complex128))
    goals: Points = field(default_factory=lambda: np.zeros(0, np.complex128))

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        """The pose's nine doubles come first, so either class can read what the other stored."""
        points = np.frombuffer(stored[9 * 8 :], "<c8").astype(np.complex128)
        return cls(Pose.from_bytes(stored), *points.reshape(2, -1))

    def to_bytes(self) -> bytes:
        return self.pose.to_bytes() + np.array([self.pins, self.goals], "<c8").tobytes()

    def inverse(self) -> "Warp":
        return Warp(self.pose.inverse(), self.goals, self.pins)

    def apply(self, discs: Discs) -> Discs:
        moved = self.pose.apply(discs)
        if len(self.pins) < 2 or not len(discs):
            return moved
        pins = self.pose.apply(Discs(self.pins, np.ones(len(self.pins)))).centres
        asked = nearest_of(self.pins, discs.centres, _PINS_ASKED)
        offsets = _offsets_at(moved.centres, pins[asked], (self.goals - pins)[asked])
        return Discs(moved.centres + offsets, moved.radii)

    def stretch(self, discs: Discs) -> Floats:
        """How unevenly it scales each disc: 1 when seen from the same side."""
        points = (discs.centres + np.array([[0], [1], [1j]]) * discs.radii).ravel()
        origin, right, down = self.apply(Discs(points, np.ones(len(points)))).centres.reshape(3, -1)
        turning = np.abs((right - origin) - 1j * (down - origin))
        mirroring = np.abs((right - origin) + 1j * (down - origin))
        return np.asarray((turning + mirroring) / np.maximum(turning - mirroring, 1e-9))


def nearest_of(points: Points, places: Points, count: int) -> Indexes:
    """For each place, a row of the points that are nearest to it, the nearest first."""
    gaps = np.abs(places.astype(np.complex64)[:, None] - points.astype(np.complex64))
    some = np.argpartition(gaps, min(count, len(points)) - 1, axis=1)[:, :count]
    return np.take_along_axis(some, np.take_along_axis(gaps, some, 1).argsort(axis=1), 1)


def _offsets_at(places: Points, pins: Points, offsets: Points) -> Points:
    """A quadratic is fitted to each place's row of pins, and read at the place."""
    arms = pins - places[:, None]
    gaps = np.abs(arms)
    usual = gaps.mean(axis=1, keepdims=True) + 1e-9
    strain = np.abs(offsets - offsets[:, :1]) / (np.abs(pins - pins[:, :1]) + 1e-9)
    limit = np.minimum(_STEP, _STEP_RATIO * np.median(strain[:, 1:9], axis=1, keepdims=True)) + 1e-9
    weights = (gaps > 1e-6 * usual) / (1 + (2 * gaps / usual) ** 2) / (1 + (strain / limit) ** 4)
    x, y = arms.real / usual, arms.imag / usual
    terms = np.stack([np.ones(gaps.shape), x, y, x * x, x * y, y * y], axis=1)
    weighted = terms * (weights / (weights.sum(axis=1, keepdims=True) + 1e-12))[:, None]
    normal = weighted @ terms.transpose(0, 2, 1) + np.diag(_STIFFNESS)
    return np.asarray(np.linalg.solve(normal, weighted @ offsets[..., None])[:, 0, 0], complex)


# Along a side of the map of nearest holes: enough for four to a pitch, within these bounds.
_MAP_CELLS = (256, 1024)
_NEIGHBOUR_PAIRS = 600
# A hole's measured radius scatters by about this much, as a difference of logarithms.
_RADIUS_SCATTER = 0.25
# Of the pitch. Holes that were meant to be in rows stray by less.
_OFF_ROW = 0.2
# Holes are of one cluster if they are less than this many times as far apart as their neighbours.
_APART = 2.2


class Pattern:
    def __init__(self, holes: Discs) -> None:
        self.holes = holes
        centres, radii = holes.centres, holes.radii
        count = max(6, _NEIGHBOUR_PAIRS // len(holes))
        self.neighbours = nearest_of(centres, centres, count + 1)[:, 1:].astype(np.int16)
        gaps = np.abs(centres[self.neighbours] - centres[:, None])
        nearest = np.minimum(gaps.min(axis=1, initial=np.inf), 8 * radii)
        self.pitch = float(np.median(nearest))
        self.is_irregular = self._off_row() > _OFF_ROW * self.pitch
        self.span = max(self.pitch, float(np.std(centres)))
        # How far a sighting of a hole scatters, and how far off it can still be that hole.
        self.scatter = 0.25 * radii + 0.04 * nearest
        self.reach = np.minimum(0.5 * nearest, 3 * self.scatter)
        self._draw_map()

    def closeness(self, centres: Points, radii: Floats) -> tuple[Indexes, Floats]:
        """For an array of any shape: each disc's nearest hole, and its fit from 0 to 1."""
        cells = (centres - self._corner) / self._cell
        rows = np.clip(cells.imag, 0, len(self._map) - 1).astype(np.intp)
        columns = np.clip(cells.real, 0, len(self._map) - 1).astype(np.intp)
        nearest = self._map[rows, columns].astype(np.intp)
        distance = np.abs(centres - self.holes.centres[nearest])
        misfit = (distance / self.scatter[nearest]) ** 2
        misfit += (np.log(radii / self.holes.radii[nearest]) / _RADIUS_SCATTER) ** 2
        is_near = distance < self.reach[nearest]
        return nearest, np.exp(-0.5 * np.minimum(misfit, 12)) * is_near

    def pair(self, discs: Discs) -> tuple[Indexes, Indexes, Floats]:
        """Discs, the holes that they fall on, and how well; each hole takes its best disc."""
        nearest, closeness = self.closeness(discs.centres, discs.radii)
        best_first = np.argsort(-closeness)[: np.count_nonzero(closeness)]
        holes, firsts = np.unique(nearest[best_first], return_index=True)
        return best_first[firsts], holes, closeness[best_first[firsts]]

    def clusters(self) -> list[Indexes]:
        """The holes of each house or log, as far as clear gaps set them apart."""
        centres, neighbours = self.holes.centres, self.neighbours[:, :8]
        gaps = np.abs(centres[neighbours] - centres[:, None])
        ones, nth = np.nonzero(gaps < _APART * np.minimum(gaps[:, :1], gaps[neighbours, 0]))
        others, labels = neighbours[ones, nth], np.arange(len(centres))
        while (labels[ones] != labels[others]).any():
            np.minimum.at(labels, ones, labels[others])
            np.minimum.at(labels, others, labels[ones])
            labels = labels[labels]
        return [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def _off_row(self) -> float:
        """In a row or a grid, a hole has one neighbour right opposite another. By how much the
        typical hole misses that."""
        centres = self.holes.centres
        misses = np.full(len(centres), np.inf)
        for neighbour in self.neighbours.T[:3]:
            opposite = 2 * centres - centres[neighbour]
            gaps = np.abs(opposite[:, None] - centres[self.neighbours])
            misses = np.minimum(misses, gaps.min(axis=1))
        return float(np.median(misses))

    def _draw_map(self) -> None:
        centres, margin = self.holes.centres, float(self.reach.max())
        self._corner = complex(centres.real.min() - margin, centres.imag.min() - margin)
        extent = max(np.ptp(centres.real), np.ptp(centres.imag)) + 2 * margin
        side = int(np.clip(4 * extent / max(self.pitch, 1e-9), *_MAP_CELLS))
        self._cell = float(extent) / side
        self._map = np.zeros((side, side), np.int16)
        distances = np.full(self._map.shape, np.inf)
        axis = np.arange(side) + 0.5
        for hole, centre in enumerate((centres - self._corner) / self._cell):
            reach = self.reach[hole] / self._cell + 2
            rows = slice(max(0, int(centre.imag - reach)), int(centre.imag + reach))
            columns = slice(max(0, int(centre.real - reach)), int(centre.real + reach))
            distance = np.hypot(axis[rows, None] - centre.imag, axis[columns] - centre.real)
            self._map[rows, columns][distance < distances[rows, columns]] = hole
            np.minimum(distances[rows, columns], distance, out=distances[rows, columns])
