"""From the finding network's maps to circles: over several scales, tile by tile."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.vision.crops import Pixels
from hivehive.vision.holes import Detection
from hivehive.vision.photo import Photo

Floats = NDArray[np.float32]

# The network gives score, x offset, y offset and log radius for each cell of this many pixels.
STRIDE = 4
# Its input's sides are multiples of this.
GRAIN = 32
# It knows these radii; larger holes are found on a smaller copy of the photo.
RADII_PX = (3.0, 26.0)
MOST_CANDIDATES = 1000

_SCALE_STEP = 3
_LEAST_SCORE = 0.25
_TILE = 704
_OVERLAP = 64


def candidates(photo: Photo, network: Callable[[Pixels], Floats]) -> list[Detection]:
    """Whatever may be a hole, best first. Scales may propose one hole twice."""
    found = []
    image, scale, smallest = photo.image, photo.scale, RADII_PX[0]
    while min(image.size) >= GRAIN:
        for peaks in _scan(image, network):
            known = (peaks[:, 2] >= smallest) & (peaks[:, 2] <= RADII_PX[1])
            found.append(peaks[known] / (scale, scale, scale, 1))
        image, scale = image.reduce(_SCALE_STEP), scale / _SCALE_STEP
        smallest = 0.8 * RADII_PX[1] / _SCALE_STEP
    rows = np.concatenate(found) if found else np.empty((0, 4))
    x, y, radius, score = rows.T
    inset = np.minimum(np.minimum(x, photo.width - x), np.minimum(y, photo.height - y))
    order = np.argsort(-score)
    order = order[inset[order] > 0.4 * radius[order]][:MOST_CANDIDATES]
    return [Detection(*row) for row in rows[order].tolist()]


def _scan(image: Image.Image, network: Callable[[Pixels], Floats]) -> Iterator[Floats]:
    for top, bottom, own_top, own_bottom in _spans(image.height):
        for left, right, own_left, own_right in _spans(image.width):
            tile = np.asarray(image.crop((left, top, right, bottom)))
            if tile.shape[0] % GRAIN or tile.shape[1] % GRAIN:
                padding = ((0, -tile.shape[0] % GRAIN), (0, -tile.shape[1] % GRAIN), (0, 0))
                tile = np.pad(tile, padding, mode="edge")
            peaks = _peaks(network(tile))
            peaks[:, :2] += (left, top)
            x, y = peaks[:, 0], peaks[:, 1]
            yield peaks[(x >= own_left) & (x < own_right) & (y >= own_top) & (y < own_bottom)]


def _spans(length: int) -> Iterator[tuple[int, int, int, int]]:
    """Each tile's start and end, and the part of it for which it answers."""
    size = math.ceil(length / math.ceil(length / _TILE))
    for start in range(0, length, size):
        end = start + size
        # A little slack, or two tiles could each place a hole on the other's side.
        yield max(0, start - _OVERLAP), min(length, end + _OVERLAP), start - STRIDE, end + STRIDE


def _peaks(maps: Floats) -> Floats:
    """Rows of x, y, radius and score for each local maximum."""
    score = np.pad(maps[0], 1)
    rows, columns = np.nonzero(maps[0] >= _LEAST_SCORE)
    around = [score[rows + down, columns + across] for down, across in np.ndindex(3, 3)]
    highest = maps[0, rows, columns] >= np.max(around, axis=0)
    rows, columns = rows[highest], columns[highest]
    best, across, down, log_radius = maps[:, rows, columns]
    x, y = (columns + 0.5 + across) * STRIDE, (rows + 0.5 + down) * STRIDE
    return np.stack([x, y, np.exp(log_radius), best], axis=1).astype(np.float32)
