"""Finding a hotel in a photo by its look alone, where the detector finds none of its holes.

A coarse search tries zooms and turns at every place. The best few are then bent, step by step,
until the stored picture of the hotel fits the photo.
"""

import cmath
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.hotels.nests.matching.known import Layout
from hivehive.hotels.nests.matching.poses import Floats, Pose
from hivehive.hotels.nests.matching.surface import OUT_OF_FRAME, SIDE, Surface, box_sums, sample
from hivehive.vision.photo import Photo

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


def find_by_look(layout: Layout, photo: Photo, expected: Pose) -> tuple[float, Pose]:
    """The likeness of the best fit, and its pose from the layout's plane to the photo."""
    surface, holes = layout.surface.around(layout.pattern), layout.pattern.holes
    placing = Pose.similarity(surface.cell, surface.corner)
    grey = Photo(photo.image.convert("L"), photo.width, photo.height)
    fits = [(0.0, expected)]
    for start in _starts(surface, grey, expected @ placing):
        if fitted := _fit(surface, grey, start):
            pose = fitted @ placing.inverse()
            fits.append((surface.likeness(grey, pose, holes, with_surroundings=True) or 0, pose))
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
