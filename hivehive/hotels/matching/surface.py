"""The wood between and around a hotel's holes.

It tells two equal patterns of holes apart, and finds a hotel in which the model finds no hole.
"""

import cmath
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.hotels.matching.geometry import Discs, Floats, Pattern, Points, Pose, Warp
from hivehive.vision.photo import Photo

SIDE = 128
_HEADER = struct.Struct("<3d")
OUT_OF_FRAME = 0
_SHADING_CELLS = 3
_MIN_CELLS = 200
_NEAR_PITCHES = 1.25
_MESH_CELLS = 8


@dataclass(frozen=True, slots=True)
class Surface:
    """A grey picture of a square of the layout's plane."""

    corner: complex
    cell: float
    pixels: NDArray[np.uint8]

    @classmethod
    def of(cls, photo: Photo, warp: Warp, pattern: Pattern) -> Self:
        low, high = pattern.holes.bounds()
        side = max((high - low).real, (high - low).imag) + 3 * pattern.pitch
        corner, cell = (low + high - complex(side, side)) / 2, side / SIDE
        return cls(corner, cell, _unbent(photo, warp, Pose.similarity(cell, corner)))

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        x, y, cell = _HEADER.unpack_from(stored)
        pixels = np.frombuffer(stored, np.uint8, offset=_HEADER.size).reshape(SIDE, SIDE)
        return cls(complex(x, y), cell, pixels)

    def to_bytes(self) -> bytes:
        return _HEADER.pack(self.corner.real, self.corner.imag, self.cell) + self.pixels.tobytes()

    def shows(self, points: Points) -> NDArray[np.bool_]:
        return np.not_equal(self._at(points), OUT_OF_FRAME)

    def filled_from(self, other: "Surface") -> "Surface":
        """With the other's picture wherever its own photo did not reach."""
        rows, columns = np.indices(self.pixels.shape) + 0.5
        known = other._at(self.corner + self.cell * (columns + 1j * rows))
        return replace(self, pixels=np.where(self.pixels == OUT_OF_FRAME, known, self.pixels))

    def _at(self, points: Points) -> NDArray[np.uint8]:
        cells = (points - self.corner) / self.cell + complex(1, 1)
        rows, columns = (np.clip(at, 0, SIDE + 1).astype(int) for at in (cells.imag, cells.real))
        return np.asarray(np.pad(self.pixels, 1, constant_values=OUT_OF_FRAME)[rows, columns])

    def around(self, pattern: Pattern) -> "Surface":
        """Without what lies far from every hole, as the background shifts with the viewpoint."""
        reach = np.full(len(pattern.holes), _NEAR_PITCHES * pattern.pitch)
        to_cells = Pose.similarity(self.cell, self.corner).inverse()
        is_far = _between(
            to_cells.apply(Discs(pattern.holes.centres, reach)), with_surroundings=True
        )
        return replace(self, pixels=np.where(is_far, OUT_OF_FRAME, self.pixels).astype(np.uint8))

    def likeness(
        self, photo: Photo, warp: Warp, holes: Discs, *, with_surroundings: bool
    ) -> float | None:
        """The correlation of fine detail: about 0 for another surface, and None if too little
        of it shows. Holes are left out, as they change, and so is shading."""
        placing = Pose.similarity(self.cell, self.corner)
        seen = _unbent(photo, warp, placing)
        usable = (seen != OUT_OF_FRAME) & (self.pixels != OUT_OF_FRAME)
        usable &= _between(placing.inverse().apply(holes), with_surroundings)
        if np.count_nonzero(usable) < _MIN_CELLS:
            return None
        then, now = _detail(self.pixels, usable), _detail(seen, usable)
        return float(then @ now / max(1e-9, math.sqrt((then @ then) * (now @ now))))


def sample(photo: Photo, to_photo: Pose, side: int = SIDE) -> NDArray[np.uint8]:
    """A grey square of cells, which the pose takes to the photo."""
    grey, scale = _grey(photo, to_photo, side)
    matrix = to_photo.scaled(scale).matrix
    coefficients = (matrix.ravel()[:8] / matrix[2, 2]).tolist()
    size, method = (side, side), Image.Transform.PERSPECTIVE
    return np.asarray(grey.transform(size, method, coefficients, Image.Resampling.BILINEAR))


def _unbent(photo: Photo, warp: Warp, placing: Pose) -> NDArray[np.uint8]:
    """Like `sample`, for a square that `placing` lays on the plane of a front with any shape."""
    if not len(warp.pins):
        return sample(photo, warp.pose @ placing)
    grey, scale = _grey(photo, warp.pose @ placing, SIDE)
    edges = range(0, SIDE + 1, _MESH_CELLS)
    nodes = np.array([complex(x, y) for y in edges for x in edges])
    seen = warp.apply(placing.apply(Discs(nodes, np.ones(len(nodes))))).centres * scale
    place, step = dict(zip(nodes.tolist(), seen.tolist(), strict=True)), _MESH_CELLS
    mesh = []
    for x, y in product(edges[:-1], repeat=2):
        corners = (place[complex(x, y) + step * corner] for corner in (0, 1j, 1 + 1j, 1))
        quad = [part for corner in corners for part in (corner.real, corner.imag)]
        mesh.append(((x, y, x + step, y + step), quad))
    size, method = (SIDE, SIDE), Image.Transform.MESH
    return np.asarray(grey.transform(size, method, mesh, Image.Resampling.BILINEAR))


def _grey(photo: Photo, to_photo: Pose, side: int) -> tuple[Image.Image, float]:
    """The photo with about one pixel to a cell, and its scale."""
    middle = Discs(np.array([complex(side, side) / 2]), np.ones(1))
    factor = int(np.clip(to_photo.apply(middle).radii[0] * photo.scale, 1, 16))
    grey = photo.image.convert("L").reduce(factor).point(lambda value: max(value, 1))
    return grey, photo.scale / factor


def _between(holes: Discs, with_surroundings: bool) -> NDArray[np.bool_]:
    axis = np.arange(SIDE) + 0.5
    between = np.ones((SIDE, SIDE), bool)
    if not with_surroundings:
        low, high = holes.bounds()
        between &= (axis >= low.real) & (axis <= high.real)
        between &= ((axis >= low.imag) & (axis <= high.imag))[:, None]
    for hole in holes.circles():
        reach = 1.2 * hole.radius + 1
        rows = slice(max(0, int(hole.y - reach)), max(0, int(hole.y + reach) + 1))
        columns = slice(max(0, int(hole.x - reach)), max(0, int(hole.x + reach) + 1))
        between[rows, columns] &= (
            np.hypot(axis[rows, None] - hole.y, axis[columns] - hole.x) > reach
        )
    return between


def _detail(pixels: NDArray[np.uint8], usable: NDArray[np.bool_]) -> Floats:
    brightness = np.log(pixels + 8.0) * usable
    shading = box_sums(brightness)[usable] / box_sums(usable.astype(np.float64))[usable]
    detail = brightness[usable] - shading
    # Flattened, so that the edge of one hard shadow cannot outweigh all the grain.
    flattened: Floats = np.tanh(detail / (2 * np.median(np.abs(detail)) + 1e-3))
    return flattened - float(flattened.mean())


def box_sums(values: Floats) -> Floats:
    width = 2 * _SHADING_CELLS + 1
    for _ in range(2):
        sums = np.pad(values, ((_SHADING_CELLS + 1, _SHADING_CELLS), (0, 0))).cumsum(axis=0)
        values = (sums[width:] - sums[:-width]).T
    return values


# Against the hotel's size and turn in the photo before.
_ZOOMS = np.geomspace(0.55, 1.8, 15)
_TURNS = np.radians([-15, -10, -5, 0, 5, 10, 15])
_SEARCH_CELLS = 32
_LARGEST_SEARCH = 192
_STARTS = 4
_STEPS = 8
_UNMISTAKABLE = 0.65
_LEAST_IN_VIEW = 0.4

Mask = NDArray[np.bool_]


def find_by_surface(
    known: Surface, pattern: Pattern, photo: Photo, expected: Pose
) -> tuple[float, Pose]:
    """The likeness of the best fit, and its pose from the layout's plane to the photo.

    A coarse search tries zooms and turns at every place. The best few are then bent, step by step,
    until the stored picture of the hotel fits the photo.
    """
    surface, holes = known.around(pattern), pattern.holes
    placing = Pose.similarity(surface.cell, surface.corner)
    grey = Photo(photo.image.convert("L"), photo.width, photo.height)
    fits = [(0.0, expected)]
    for start in _starts(surface, grey, expected @ placing):
        if fitted := _fit(surface, grey, start):
            pose = fitted @ placing.inverse()
            likeness = surface.likeness(grey, Warp(pose), holes, with_surroundings=True)
            fits.append((likeness or 0, pose))
            if fits[-1][0] >= _UNMISTAKABLE:
                break
    return max(fits, key=lambda fit: fit[0])


def _starts(surface: Surface, photo: Photo, expected: Pose) -> Iterator[Pose]:
    """The first spares a fixed camera the search."""
    yield expected
    found = sorted(_search(surface, photo, expected), key=lambda match: -match[0])
    yield from (pose for _, pose in found[:_STARTS])


def _search(surface: Surface, photo: Photo, expected: Pose) -> Iterator[tuple[float, Pose]]:
    """For each zoom, the best match and its pose from the surface's cells to the photo."""
    known, usable = _contrast(surface.pixels, SIDE // _SEARCH_CELLS)
    middle = _place(expected, complex(SIDE, SIDE) / 2)
    to_cells = Pose.similarity(SIDE / _SEARCH_CELLS)
    step = abs(_place(expected, complex(SIDE, SIDE) / 2 + SIDE / _SEARCH_CELLS) - middle)
    centre = complex(photo.width, photo.height) / 2
    for zoom in _ZOOMS.tolist():
        reach = max(photo.width, photo.height) / max(step * zoom, 1e-6)
        side = 16 * math.ceil(min(_LARGEST_SEARCH, reach + _SEARCH_CELLS / 2) / 16)
        if side <= _SEARCH_CELLS:
            continue
        pattern, window = (np.fft.rfft2(plane, (side, side)).conj() for plane in (known, usable))
        widened = Pose.similarity(1, complex(1, 1) * (_SEARCH_CELLS - side) / 2)
        matches = []
        for turn in _TURNS.tolist():
            factor = cmath.rect(zoom, turn)
            view = Pose.similarity(factor, centre - factor * middle) @ expected @ to_cells @ widened
            seen, _ = _contrast(sample(photo, view @ Pose.similarity(1 / 2), 2 * side), 2)
            overlap = np.fft.irfft2(np.fft.rfft2(seen) * pattern)
            energy = np.fft.irfft2(np.fft.rfft2(seen**2) * window)
            score = overlap / np.sqrt(np.maximum(energy, 0.1 * energy.max()) + 1e-9)
            row, column = divmod(int(score.argmax()), side)
            moved = view @ Pose.similarity(1, complex(column, row)) @ to_cells.inverse()
            matches.append((float(score.max()), moved))
        yield max(matches, key=lambda match: match[0])


def _fit(surface: Surface, photo: Photo, pose: Pose) -> Pose | None:
    """Gauss-Newton on the eight numbers of a perspective, from coarse pictures to fine ones."""
    to_cells = Pose.similarity(SIDE / 2, complex(SIDE, SIDE) / 2)
    for shrink in (4, 2, 1):
        known, usable = _contrast(surface.pixels, shrink)
        side = len(known)
        y, x = (np.indices(known.shape) + 0.5) * 2 / side - 1
        for _ in range(_STEPS):
            seen, in_view = _contrast(sample(photo, pose), shrink)
            both = usable & in_view
            if both.sum() < max(1, _LEAST_IN_VIEW * usable.sum()):
                return None
            down, across = np.gradient((known + seen) * side / 4)
            outward = across * x + down * y
            shifts = (across * x, across * y, across, down * x, down * y, down)
            terms = np.stack([*shifts, -outward * x, -outward * y])[:, both]
            misfit = (known - seen)[both]
            # What has changed, like a new plug, must not pull the picture aside.
            weighted = terms / (1 + (2 * misfit) ** 2)
            bend = np.linalg.solve(weighted @ terms.T + np.eye(8), weighted @ misfit)
            bent = Pose(np.eye(3) + np.append(np.clip(1.5 * bend, -0.1, 0.1), 0).reshape(3, 3))
            pose = pose @ to_cells @ bent @ to_cells.inverse()
    return pose


def _contrast(pixels: NDArray[np.uint8], shrink: int) -> tuple[Floats, Mask]:
    """Brightness against the neighbourhood, from -1 to 1, and where the picture has any."""
    usable = np.asarray(Image.fromarray(pixels != OUT_OF_FRAME).convert("L").reduce(shrink)) == 255
    brightness = np.log(np.asarray(Image.fromarray(pixels).reduce(shrink)) + 8.0) * usable
    around = box_sums(brightness) / np.maximum(box_sums(usable.astype(np.float64)), 1)
    detail = (brightness - around) * usable
    usual = float(np.abs(detail).sum()) / max(1, int(usable.sum()))
    return np.tanh(detail / (2 * usual + 1e-3)), usable


def _place(pose: Pose, point: complex) -> complex:
    x, y, depth = (pose.matrix @ (point.real, point.imag, 1)).tolist()
    return complex(x, y) / max(depth, 1e-6)
