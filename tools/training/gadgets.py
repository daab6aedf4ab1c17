"""Things of plastic and sheet metal that are full of small holes, and are no hotels."""

import math

import numpy as np

from hivehive.simulate.scenes import printed
from hivehive.simulate.scenes.fields import (
    Rng,
    Shape,
    any_colour,
    chance,
    colour,
    grid,
    pick,
    spread,
    step,
    turned,
)
from hivehive.simulate.scenes.surface import Box, Surface

_PLASTICS = ((235, 232, 225), (225, 215, 205), (200, 200, 205), (30, 90, 50), (70, 70, 75))


def perforated(rng: Rng, shape: Shape) -> Surface:
    """A circuit board, a crate or a vent: square holes in exact rows, among other clutter."""
    scene = printed.clutter(rng, shape)
    box = Box.around(shape[1] / 2, shape[0] / 2, *(s * rng.uniform(0.5, 1) for s in shape[::-1]))
    pitch = spread(rng, 7, 34)
    x, y = (along / pitch for along in turned(*grid(box.shape), rng.uniform(0, math.pi)))
    y = y * rng.uniform(1, 1.4)
    inside = rng.uniform(0.13, 0.3) - np.maximum(abs(x % 1 - 0.5), abs(y % 1 - 0.5))
    # The holes come in strips, with ridges and printed lines between them.
    rows, columns = int(rng.integers(4, 9)), pick(rng, (6, 99))
    is_drilled = (y % rows > 1) & (x % columns > 1)
    holes = step(inside * pitch) * is_drilled
    funnel = step((inside + 0.1) * pitch) * is_drilled * (y % 1 - 0.5) * rng.uniform(-0.8, 0.8)
    shade = colour(rng, _PLASTICS, 0.06) if chance(rng, 0.8) else any_colour(rng)
    board = Surface.of(shade, (1 + funnel) * (1 - holes * rng.uniform(0.45, 0.95)))
    line = step((0.06 - abs(y % rows - 0.5)) * pitch) * pick(rng, (0, 1))
    board.albedo += (any_colour(rng)[:, None, None] - board.albedo) * line
    scene.lay(board, box)
    return scene
