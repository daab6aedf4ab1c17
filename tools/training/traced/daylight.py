"""The sky and the sun. Directions are across, down and towards the viewer."""

import math
from typing import NamedTuple

import numpy as np

from hivehive.simulate.scenes.fields import Field, Rng, chance, floats, pick, spread
from tools.training.traced.rays import SKY_CELLS, Vector

_GROUNDS = ((0.7, 1, 0.45), (1, 0.9, 0.7), (1, 1, 1))


class Daylight(NamedTuple):
    sky: Field
    sun: Vector
    sun_width: float
    sun_colour: Vector


def any_daylight(rng: Rng) -> Daylight:
    """Sun, shade, cloud, or a flash; the sky is hidden here and there by trees and roofs."""
    is_sunny = chance(rng, 0.45)
    down, across = np.mgrid[-1 : 1 : SKY_CELLS * 1j, -1 : 1 : SKY_CELLS * 1j]
    blue = rng.uniform(0, 0.3 if is_sunny else 0.15)
    above = np.clip(0.5 - (down + rng.normal(0.1, 0.25)) * 3, 0, 1)[..., None]
    ground = floats(pick(rng, _GROUNDS)) * spread(rng, 0.1, 0.8)
    sky = above * floats([1 - blue, 1, 1 + blue]) + (1 - above) * ground
    for _ in range(3):
        x, y = rng.uniform(-1, 1, 2)
        bell = np.exp(-((across - x) ** 2 + (down - y) ** 2) / rng.uniform(0.1, 0.6))
        sky *= np.exp(rng.normal(0, 0.9) * bell)[..., None]
    # Under a roof, light comes from the front alone, and reaches far into each bore.
    sky *= np.exp(-pick(rng, (0, 0, 1, 3)) * (across**2 + down**2))[..., None]
    sky /= sky[across**2 + down**2 < 1].mean()
    off_axis = rng.uniform(0.1, 0.6) if chance(rng, 0.3) else rng.uniform(0.5, 1.3)
    bearing = rng.normal(0, 0.9)
    aside = math.sin(off_axis)
    sun = (aside * math.sin(bearing), -aside * math.cos(bearing), math.cos(off_axis))
    strength, warmth = is_sunny * spread(rng, 1, 9), rng.uniform(0, 0.2)
    colour = (strength * (1 + warmth), strength, strength * (1 - warmth))
    return Daylight(floats(sky), sun, pick(rng, (0.01, 0.02, 0.06, 0.2)), colour)
