"""How a hotel looks between and around its holes: what tells two equal patterns apart."""

import math
import struct
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.hotels.nests.matching.pattern import Pattern
from hivehive.hotels.nests.matching.poses import Discs, Floats, Pose
from hivehive.vision.photo import Photo

SIDE = 128
_HEADER = struct.Struct("<3d")
OUT_OF_FRAME = 0
_SHADING_CELLS = 3
_MIN_CELLS = 200
_NEAR_PITCHES = 1.25


@dataclass(frozen=True, slots=True)
class Surface:
    """A grey picture of a square of the layout's plane."""

    corner: complex
    cell: float
    pixels: NDArray[np.uint8]

    @classmethod
    def of(cls, photo: Photo, pose: Pose, pattern: Pattern) -> Self:
        low, high = pattern.holes.bounds()
        side = max((high - low).real, (high - low).imag) + 3 * pattern.pitch
        corner, cell = (low + high - complex(side, side)) / 2, side / SIDE
        return cls(corner, cell, sample(photo, pose @ Pose.similarity(cell, corner)))

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        x, y, cell = _HEADER.unpack_from(stored)
        pixels = np.frombuffer(stored, np.uint8, offset=_HEADER.size).reshape(SIDE, SIDE)
        return cls(complex(x, y), cell, pixels)

    def to_bytes(self) -> bytes:
        return _HEADER.pack(self.corner.real, self.corner.imag, self.cell) + self.pixels.tobytes()

    def around(self, pattern: Pattern) -> "Surface":
        """Without what lies far from every hole, as the background shifts with the viewpoint."""
        reach = np.full(len(pattern.holes), _NEAR_PITCHES * pattern.pitch)
        to_cells = Pose.similarity(self.cell, self.corner).inverse()
        is_far = _between(
            to_cells.apply(Discs(pattern.holes.centres, reach)), with_surroundings=True
        )
        return replace(self, pixels=np.where(is_far, OUT_OF_FRAME, self.pixels).astype(np.uint8))

    def likeness(
        self, photo: Photo, pose: Pose, holes: Discs, *, with_surroundings: bool
    ) -> float | None:
        """The correlation of fine detail: about 0 for another surface, and None if too little
        of it shows. Holes are left out, as they change, and so is shading."""
        placing = Pose.similarity(self.cell, self.corner)
        seen = sample(photo, pose @ placing)
        usable = (seen != OUT_OF_FRAME) & (self.pixels != OUT_OF_FRAME)
        usable &= _between(placing.inverse().apply(holes), with_surroundings)
        if np.count_nonzero(usable) < _MIN_CELLS:
            return None
        then, now = _detail(self.pixels, usable), _detail(seen, usable)
        return float(then @ now / max(1e-9, math.sqrt((then @ then) * (now @ now))))


def sample(photo: Photo, to_photo: Pose, side: int = SIDE) -> NDArray[np.uint8]:
    """A grey square of cells, which the pose takes to the photo."""
    to_image = to_photo.scaled(photo.scale)
    middle = Discs(np.array([complex(side, side) / 2]), np.ones(1))
    factor = int(np.clip(to_image.apply(middle).radii[0], 1, 16))
    grey = photo.image.convert("L").reduce(factor).point(lambda value: max(value, 1))
    matrix = to_image.scaled(1 / factor).matrix
    coefficients = (matrix.ravel()[:8] / matrix[2, 2]).tolist()
    size, method = (side, side), Image.Transform.PERSPECTIVE
    return np.asarray(grey.transform(size, method, coefficients, Image.Resampling.BILINEAR))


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
