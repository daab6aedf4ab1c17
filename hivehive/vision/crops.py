"""The close-ups that the reading networks see. Training builds them with the same code."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.vision.holes import Circle
from hivehive.vision.neighbours import most_alike
from hivehive.vision.photo import Photo

Pixels = NDArray[np.uint8]

SIDE = 32
# Planes: the hole in RGB, its darkest neighbour in RGB, and the hole in grey when it was open.
PLANES = 7
DETAIL_SIDE = 64
REACH_RADII = 1.8
_NEIGHBOURS = 6
_SHARP_RADIUS_PX = 10
_FEWEST_SMALL = 3


def sharp_enough(photo: Photo, circles: Sequence[Circle]) -> Photo:
    """The photo with more of its pixels, if reducing it has left several circles too small."""
    small = sum(circle.radius * photo.scale < _SHARP_RADIUS_PX for circle in circles)
    return photo.sharper() if small >= max(_FEWEST_SMALL, len(circles) / 3) else photo


def close_up(photo: Photo, circle: Circle, size: int = SIDE) -> Image.Image:
    """Black where it reaches beyond the photo."""
    x, y = circle.x * photo.scale, circle.y * photo.scale
    reach = min(max(1.0, circle.radius * photo.scale * REACH_RADII), max(photo.image.size))
    left, top = math.floor(x - reach), math.floor(y - reach)
    side = math.ceil(2 * reach) + 2
    box = (x - reach - left, y - reach - top, x + reach - left, y + reach - top)
    region = photo.image.crop((left, top, left + side, top + side))
    return region.resize((size, size), Image.Resampling.BILINEAR, box)


def reference(photo: Photo, circle: Circle) -> bytes:
    return close_up(photo, circle).convert("L").tobytes()


def details(photo: Photo, circles: Sequence[Circle]) -> Pixels:
    """An array of circles x RGB x side x side, fine enough to show the grain of a plug."""
    pictures = np.empty((len(circles), 3, DETAIL_SIDE, DETAIL_SIDE), dtype=np.uint8)
    for picture, circle in zip(pictures, circles, strict=True):
        picture[:] = np.asarray(close_up(photo, circle, DETAIL_SIDE)).transpose(2, 0, 1)
    return pictures


def stack(
    photo: Photo, circles: Sequence[Circle], references: Sequence[bytes | None] | None = None
) -> Pixels:
    """An array of circles x planes x side x side, black where a plane is not known."""
    crops = np.zeros((len(circles), PLANES, SIDE, SIDE), dtype=np.uint8)
    for crop, circle, past in zip(crops, circles, references or [None] * len(crops), strict=True):
        crop[:3] = np.asarray(close_up(photo, circle)).transpose(2, 0, 1)
        if past is not None and len(past) == SIDE * SIDE:
            crop[6] = np.frombuffer(past, dtype=np.uint8).reshape(SIDE, SIDE)
    if len(circles) > 1:
        crops[:, 3:6] = crops[_darkest_neighbours(crops, circles), :3]
    return crops


def _darkest_neighbours(crops: Pixels, circles: Sequence[Circle]) -> NDArray[np.intp]:
    """Glare can make an open bore as bright as a dark plug; a neighbour shows how bright."""
    table = np.array([(c.x, c.y, max(c.radius, 1)) for c in circles], dtype=np.float32)
    nearest = most_alike(
        table,
        _NEIGHBOURS + 1,
        lambda apart, own, other: apart / own + 12 * np.abs(np.log(own / other)),
    )[:, 1:]
    middle = slice(SIDE * 3 // 8, SIDE * 5 // 8)
    green = crops[:, 1]
    darkness = (green[:, middle, middle].mean(axis=(1, 2)) + 4) / (green.mean(axis=(1, 2)) + 1)
    chosen: NDArray[np.intp] = nearest[np.arange(len(circles)), darkness[nearest].argmin(axis=1)]
    return chosen
