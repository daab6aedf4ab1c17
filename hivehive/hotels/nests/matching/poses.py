"""Mapping between a layout's plane and a photo. Points are complex numbers, x + iy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Circle

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]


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

    def within(self, width: float, height: float) -> NDArray[np.bool_]:
        x, y = self.centres.real, self.centres.imag
        return (x >= 0) & (x < width) & (y >= 0) & (y < height)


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
        return cls(np.frombuffer(stored, "<f8").reshape(3, 3))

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
