"""The circles with which the comparing network sets each one side by side."""

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.search import Floats

NEIGHBOURS = 12


def nearest(circles: Floats) -> NDArray[np.int64]:
    """For rows that begin with x, y and radius: the places of those near it and of its size.

    Each is its own first neighbour, and fills the row if there are too few others.
    """
    x, y, radius = circles[:, :3].T
    unlike = np.hypot(x[:, None] - x, y[:, None] - y) / np.sqrt(radius[:, None] * radius)
    unlike += 4 * np.abs(np.log(radius[:, None] / radius))
    order = np.argsort(unlike, axis=1)[:, :NEIGHBOURS]
    filling = np.repeat(order[:, :1], NEIGHBOURS - order.shape[1], axis=1)
    return np.concatenate([order, filling], axis=1, dtype=np.int64)
