"""What the readers see of a hole: its close-ups and its neighbours. Training uses the same code."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hivehive.vision.holes import Circle, Detection
from hivehive.vision.photo import Photo

Pixels = NDArray[np.uint8]
Floats = NDArray[np.float32]

# The small reader's close-up: its side in pixels, and how far it reaches from the hole's centre.
SIDE, REACH_RADII = 32, 1.8
# Its planes: the hole in RGB, its darkest neighbour in RGB, and the hole in grey when it was open.
PLANES = 7
LARGE_SIDE, LARGE_REACH_RADII = 112, 2.0
# The comparer sees each circle beside so many, itself included.
NEIGHBOURS = 12

_DARKEST_AMONG = 6
_SHARP_RADIUS_PX = 10
_FEWEST_SMALL = 3
# A wall of logs has thousands of holes, and a table of all their pairs would not fit a small Pi.
_ROWS_AT_ONCE = 256


def sharp_enough(photo: Photo, circles: Sequence[Circle]) -> Photo:
    """The photo with more of its pixels, if reducing it has left several circles too small."""
    small = sum(circle.radius * photo.scale < _SHARP_RADIUS_PX for circle in circles)
    return photo.sharper() if small >= max(_FEWEST_SMALL, len(circles) / 3) else photo


def close_up(
    photo: Photo, circle: Circle, size: int = SIDE, radii: float = REACH_RADII
) -> Image.Image:
    """Black where it reaches beyond the photo."""
    x, y = circle.x * photo.scale, circle.y * photo.scale
    reach = min(max(1.0, circle.radius * photo.scale * radii), max(photo.image.size))
    left, top = math.floor(x - reach), math.floor(y - reach)
    side = math.ceil(2 * reach) + 2
    box = (x - reach - left, y - reach - top, x + reach - left, y + reach - top)
    region = photo.image.crop((left, top, left + side, top + side))
    return region.resize((size, size), Image.Resampling.BILINEAR, box)


def reference(photo: Photo, circle: Circle) -> bytes:
    return close_up(photo, circle).convert("L").tobytes()


def large_close_up(photo: Photo, circle: Circle) -> Pixels:
    """An array of side x side x RGB, fine enough to show the grain of a plug."""
    return np.asarray(close_up(photo, circle, LARGE_SIDE, LARGE_REACH_RADII))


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


def brightness(stack: Pixels) -> Floats:
    """Of the inside of each hole, as a share of that of its rim."""
    green, middle = stack[:, 1] + np.float32(4), slice(SIDE // 3 + 1, -SIDE // 3)
    shares: Floats = green[:, middle, middle].mean(axis=(1, 2)) / np.quantile(green, 0.75, (1, 2))
    return shares


def _darkest_neighbours(crops: Pixels, circles: Sequence[Circle]) -> NDArray[np.intp]:
    """Glare can make an open bore as bright as a dark plug; a neighbour shows how bright."""
    table = np.array([(c.x, c.y, max(c.radius, 1)) for c in circles], dtype=np.float32)
    nearest = _most_alike(
        table,
        _DARKEST_AMONG + 1,
        lambda apart, own, other: apart / own + 12 * np.abs(np.log(own / other)),
    )[:, 1:]
    middle = slice(SIDE * 3 // 8, SIDE * 5 // 8)
    green = crops[:, 1]
    darkness = (green[:, middle, middle].mean(axis=(1, 2)) + 4) / (green.mean(axis=(1, 2)) + 1)
    chosen: NDArray[np.intp] = nearest[np.arange(len(circles)), darkness[nearest].argmin(axis=1)]
    return chosen


def circle_table(circles: Sequence[Circle], scale: float = 1) -> Floats:
    """Rows of x, y, radius and score. A circle that is no detection has a score of 0."""
    rows = [(c.x, c.y, c.radius, c.score if isinstance(c, Detection) else 0) for c in circles]
    return np.array(np.reshape(rows, (-1, 4)) * (scale, scale, scale, 1), np.float32)


def corrected(found: Sequence[Detection], traits: Floats) -> list[Detection]:
    """The circles as the small reader would draw them."""
    return [
        Detection(
            h.x + across * h.radius, h.y + down * h.radius, h.radius * math.exp(growth), h.score
        )
        for h, (across, down, growth) in zip(found, traits[:, :3].tolist(), strict=True)
    ]


def nearest(circles: Floats) -> NDArray[np.int64]:
    """For rows that begin with x, y and radius: the rows of the circles near each and of its size.

    Each is its own first neighbour, and fills the row if there are too few others.
    """
    order = _most_alike(
        circles,
        NEIGHBOURS,
        lambda apart, own, other: apart / np.sqrt(own * other) + 4 * np.abs(np.log(own / other)),
    )
    filling = np.repeat(order[:, :1], NEIGHBOURS - order.shape[1], axis=1)
    return np.concatenate([order, filling], axis=1, dtype=np.int64)


def _most_alike(
    circles: Floats, count: int, unlike: Callable[[Floats, Floats, Floats], Floats]
) -> NDArray[np.intp]:
    """`unlike` takes the distances between circles, their own radii and the others'."""
    x, y, radius = circles[:, :3].T
    parts = []
    for start in range(0, len(circles), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        apart = np.hypot(x[rows, None] - x, y[rows, None] - y)
        parts.append(np.argsort(unlike(apart, radius[rows, None], radius))[:, :count].copy())
    return np.concatenate(parts)
