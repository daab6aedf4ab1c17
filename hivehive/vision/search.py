"""From the finder's maps to proposed circles: over several scales, tile by tile."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from PIL import Image

from hivehive.vision.crops import Floats, Pixels
from hivehive.vision.holes import MAX_HOLES, Detection
from hivehive.vision.photo import Photo

# The network gives score, x offset, y offset and log radius for each cell of this many pixels.
STRIDE = 4
# Its input's sides are multiples of this.
GRAIN = 32
# It knows these radii; larger holes are found on a smaller copy of the photo.
RADII_PX = (2.0, 26.0)
LEAST_SCORE = 0.2

# Scales propose many holes twice, and a wall of logs gets half as many false proposals again.
_MOST_CANDIDATES = 4 * MAX_HOLES
_SCALE_STEP = 3
# The pores and grain of wood give hundreds of faint, small proposals.
_LEAST_SCORE_BY_RADIUS = ((4.0, 12.0), (0.42, LEAST_SCORE))
_TILE = 704
_OVERLAP = 64
# Where several holes seem smaller than this, that square is searched again at twice the size.
_TINY_PX = 4.5
_PLAIN_SCORE = 0.65
_FEWEST_TINY = 4
_SQUARE = 160
_MOST_SQUARES = 30

Finder = Callable[[Pixels], Floats]
# Like the built-in `map`, which it may do on several cores.
Map = Callable[[Callable[[Any], Floats], list[Any]], Iterable[Floats]]
# A tile's start and end along one side, and those of the part for which it answers.
Span = tuple[int, int, int, int]


def candidates(
    photo: Photo, network: Finder, map_: Map = map, *, sift: bool = True
) -> list[Detection]:
    """Whatever may be a hole, best first. Scales may propose one hole twice.

    Training does not `sift` the small ones, as it learns from mistakes.
    """
    found = []
    image, scale, smallest = photo.image, photo.scale, RADII_PX[0]
    while min(image.size) >= GRAIN:
        for peaks in map_(partial(_scan, image, network), _tiles(image)):
            known = (peaks[:, 2] >= smallest) & (peaks[:, 2] <= RADII_PX[1])
            found.append(peaks[known] / (scale, scale, scale, 1))
        image, scale = image.reduce(_SCALE_STEP), scale / _SCALE_STEP
        smallest = 0.8 * RADII_PX[1] / _SCALE_STEP
    rows = np.concatenate([np.empty((0, 4)), *found], dtype=np.float32)
    if sift:
        rows = _with_tiny_holes(photo, rows, network, map_)
        rows = rows[rows[:, 3] >= np.interp(rows[:, 2] * photo.scale, *_LEAST_SCORE_BY_RADIUS)]
    x, y, radius, score = rows.T
    inset = np.minimum(np.minimum(x, photo.width - x), np.minimum(y, photo.height - y))
    order = np.argsort(-score)
    order = order[inset[order] > 0.4 * radius[order]][:_MOST_CANDIDATES]
    return [Detection(*row) for row in rows[order].tolist()]


def _with_tiny_holes(photo: Photo, rows: Floats, network: Finder, map_: Map) -> Floats:
    """Where tiny holes crowd, a search at twice the size takes the place of the first."""
    side = _SQUARE / photo.scale
    is_tiny = rows[:, 2] * photo.scale < _TINY_PX
    plain = rows[is_tiny & (rows[:, 3] >= _PLAIN_SCORE)]
    squares, counts = np.unique(plain[:, :2] // side, axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    crowded = list(squares[order[counts[order] >= _FEWEST_TINY][:_MOST_SQUARES]])
    if not crowded:
        return rows
    is_replaced = np.zeros(len(rows), bool)
    for square in crowded:
        is_replaced |= is_tiny & (rows[:, :2] // side == square).all(axis=1)
    scan = partial(_scan_enlarged, photo.sharper(), 2 * photo.scale, side, network)
    return np.concatenate([rows[~is_replaced], *map_(scan, [s * side for s in crowded])])


def _scan_enlarged(
    sharp: Photo, zoom: float, side: float, network: Finder, corner: Floats
) -> Floats:
    """One square, enlarged from the photo's own pixels."""
    start = np.maximum(corner - side / 10, 0)
    end = np.minimum(corner + side * 1.1, (sharp.width, sharp.height))
    box = np.minimum(np.concatenate([start, end]) * sharp.scale, sharp.image.size * 2)
    width, height = np.maximum(np.round((end - start) * zoom), 1).astype(int).tolist()
    image = sharp.image.resize((width, height), box=tuple(box))
    peaks = np.concatenate([_scan(image, network, tile) for tile in _tiles(image)])
    found: Floats = peaks / (zoom, zoom, zoom, 1) + (*start, 0, 0)
    is_own = (np.abs(found[:, :2] - corner - side / 2) < 0.51 * side).all(axis=1)
    return found[is_own & (peaks[:, 2] >= 1.5 * RADII_PX[0]) & (peaks[:, 2] < 2.5 * _TINY_PX)]


def _scan(image: Image.Image, network: Finder, tile: tuple[Span, Span]) -> Floats:
    (top, bottom, own_top, own_bottom), (left, right, own_left, own_right) = tile
    pixels = np.asarray(image.crop((left, top, right, bottom)))
    if pixels.shape[0] % GRAIN or pixels.shape[1] % GRAIN:
        padding = ((0, -pixels.shape[0] % GRAIN), (0, -pixels.shape[1] % GRAIN), (0, 0))
        pixels = np.pad(pixels, padding, mode="edge")
    peaks = _peaks(network(pixels))
    peaks[:, :2] += (left, top)
    x, y = peaks[:, 0], peaks[:, 1]
    return peaks[(x >= own_left) & (x < own_right) & (y >= own_top) & (y < own_bottom)]


def _tiles(image: Image.Image) -> list[tuple[Span, Span]]:
    return list(product(_spans(image.height), _spans(image.width)))


def _spans(length: int) -> Iterator[Span]:
    size = math.ceil(length / math.ceil(length / _TILE))
    for start in range(0, length, size):
        end = start + size
        # A little slack, or two tiles could each place a hole on the other's side.
        yield max(0, start - _OVERLAP), min(length, end + _OVERLAP), start - STRIDE, end + STRIDE


def _peaks(maps: Floats) -> Floats:
    """Rows of x, y, radius and score for each local maximum."""
    score = np.pad(maps[0], 1)
    rows, columns = np.nonzero(maps[0] >= LEAST_SCORE)
    around = [score[rows + down, columns + across] for down, across in np.ndindex(3, 3)]
    highest = maps[0, rows, columns] >= np.max(around, axis=0)
    rows, columns = rows[highest], columns[highest]
    best, across, down, log_radius = maps[:, rows, columns]
    x, y = (columns + 0.5 + across) * STRIDE, (rows + 0.5 + down) * STRIDE
    return np.stack([x, y, np.exp(log_radius), best], axis=1).astype(np.float32)
