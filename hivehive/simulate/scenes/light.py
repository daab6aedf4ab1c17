"""Daylight and its shadows."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    chance,
    floats,
    grid,
    noise,
    pick,
    spread,
    step,
    turned,
)

Weather = Literal["sun", "cloud", "rain", "night"]
GAMMA = 2.2


@dataclass(frozen=True)
class Light:
    """One source, the sun or the brightest sky, beside an even light of strength `sky`."""

    direction: Field
    softness: float
    sky: float
    # The source's strength at each pixel, after shadows.
    source: Field
    warmth: float

    def encoded(self, ambient: Field, direct: Field) -> Field:
        """Amounts of light as factors for sRGB colours: blue in the shade, warm in the sun."""
        total = np.maximum(ambient + direct, 1e-5)
        level = (total / (self.sky + 1)) ** (1 / GAMMA)
        tint = self.warmth * (direct / total - 0.5) * level
        return np.stack([level + tint, level, level - 1.4 * tint])


def daylight(rng: Rng, shape: Shape, weather: Weather) -> Light:
    sunny = weather == "sun"
    bearing = rng.normal(-math.pi / 2, 1.0)
    slant = rng.uniform(0.2, 1.3) if sunny else rng.uniform(0.45, 1.25)
    direction = floats([math.cos(bearing), math.sin(bearing), 1 / math.tan(slant)])
    source = np.ones(shape, dtype=np.float32)
    for _ in range(pick(rng, (0, 1, 1, 2)) if sunny else pick(rng, (0, 0, 1))):
        source *= _shadow(rng, shape, spread(rng, 1.5, 14) if sunny else spread(rng, 20, 120))
    return Light(
        direction * math.sin(slant),
        softness=rng.uniform(0.03, 0.15) if sunny else rng.uniform(0.5, 1.3),
        sky=spread(rng, 0.1, 0.6) if sunny else spread(rng, 0.35, 1.6),
        source=source,
        warmth=rng.uniform(0, 0.16) if sunny else 0.0,
    )


def _shadow(rng: Rng, shape: Shape, blur: float) -> Field:
    """The shadow of a roof, of a post or of leaves."""
    if chance(rng, 0.25):
        size = spread(rng, 18, 90)
        return step((noise(rng, shape, size) + rng.uniform(-0.3, 0.8)) * size / (4 + 2 * blur))
    x, y = grid(shape)
    x, y = x - rng.uniform(0.2, 0.8) * shape[1], y - rng.uniform(0.15, 0.7) * shape[0]
    across = turned(x, y, pick(rng, (rng.normal(1.57, 0.2), rng.uniform(0, math.tau))))[0]
    return step((abs(across) - spread(rng, 3, 40) if chance(rng, 0.4) else across) / blur)
