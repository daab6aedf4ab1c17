"""The circles with which each one is set side by side."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

NEIGHBOURS = 12

# A wall of logs has thousands of holes, and a table of all their pairs would not fit a small Pi.
_ROWS_AT_ONCE = 256


def nearest(circles: Floats) -> NDArray[np.int64]:
    """For rows that begin with x, y and radius: the places of those near it and of its size.

    Each is its own first neighbour, and fills the row if there are too few others.
    """
    order = most_alike(
        circles,
        NEIGHBOURS,
        lambda apart, own, other: apart / np.sqrt(own * other) + 4 * np.abs(np.log(own / other)),
    )
    filling = np.repeat(order[:, :1], NEIGHBOURS - order.shape[1], axis=1)
    return np.concatenate([order, filling], axis=1, dtype=np.int64)


def most_alike(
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
