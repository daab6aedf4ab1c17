"""Bundles of reed, bamboo and paper tubes."""

import math
from dataclasses import dataclass

import numpy as np

from hivehive.simulate.scenes.bores import Bore
from hivehive.simulate.scenes.drilled import MOST_HOLES, SMALLEST_RADIUS, Spot
from hivehive.simulate.scenes.fields import (
    Rgb,
    Rng,
    any_colour,
    chance,
    colour,
    fractal,
    grid,
    ink,
    pick,
    spread,
    step,
)
from hivehive.simulate.scenes.surface import Box, Surface
from hivehive.simulate.scenes.wood import METALS, WOODS, timber


@dataclass(frozen=True)
class Stock:
    """A kind of tube. Each pair is the range from which a bundle draws its own value."""

    colours: tuple[Rgb, ...]
    wall: tuple[float, float]
    size_spread: tuple[float, float]
    oval: float
    ragged: float
    glow: float

    def __call__(self, rng: Rng, scene: Surface, box: Box, count: int) -> list[Bore]:
        """Fill a frame or a tin with about `count` tubes."""
        in_tin = chance(rng, 0.35)
        if in_tin:
            box = Box.around(*box.centre, min(box.shape), min(box.shape))
        inner = box.grown(-min(box.shape) * rng.uniform(0.015, 0.08))
        wall = rng.uniform(*self.wall)
        outer = math.sqrt(inner.width * inner.height / count) * (0.42 if in_tin else 0.48)
        sizes = outer * np.exp(rng.normal(0, rng.uniform(*self.size_spread), 3 * count + 30))
        if chance(rng, 0.25):
            sizes *= rng.choice([0.7, 1.0, 1.25], len(sizes))
        sizes = np.maximum(np.minimum(sizes, min(inner.shape) / 5), SMALLEST_RADIUS * (1 + wall))
        spots = _stack(rng, inner, sizes.tolist(), in_tin)[:MOST_HOLES]
        shade = colour(rng, self.colours)
        _container(rng, scene, box, inner, in_tin)
        glow = self.glow * pick(rng, (0, 0, 0.1, 0.3, 1)) * rng.random()
        vary, ragged = spread(rng, 0.03, 0.22), self.ragged * rng.uniform(0.2, 1)
        slack, lean = rng.uniform(0.93, 1), rng.normal(0, 0.3, 2).tolist()
        flank = rng.uniform(0.25, 0.9)
        bores = []
        with scene.drawing() as draw:
            for x, y, size in spots:
                own = shade * colour(rng, [(225, 225, 225)], vary) * 1.1
                own_wall = wall * rng.uniform(1 - self.oval * 2, 1 + self.oval * 2)
                # The flank of a tube that stands proud of its neighbours.
                proud = rng.random() * size
                for back, fade in ((1.8, 0.5), (1.2, 0.75), (0.6, 1)):
                    behind = (x + lean[0] * proud * back, y + lean[1] * proud * back)
                    draw.circle(behind, 0.97 * size, ink(own * flank * fade))
                bore = Bore(
                    x,
                    y,
                    size * slack / (1 + own_wall),
                    depth=spread(rng, 4, 30),
                    oval=1 + self.oval * rng.random() ** 2,
                    angle=rng.uniform(0, math.pi),
                    ragged=ragged * rng.uniform(0.4, 1.3),
                    wall=own_wall,
                    shade=tuple(own.tolist()),
                    glow=glow * rng.uniform(0.3, 1.5),
                )
                bores.append(bore)
        return bores


_STRAW = ((215, 190, 135), (195, 160, 100), (230, 215, 175), (160, 140, 110), (140, 130, 118))
_CARD = ((175, 135, 90), (195, 160, 115), (232, 228, 218), (140, 105, 70), (160, 155, 145))
reed = Stock(_STRAW, (0.12, 0.36), (0.08, 0.28), oval=0.18, ragged=0.055, glow=0.1)
bamboo = Stock(_STRAW, (0.25, 0.8), (0.1, 0.38), oval=0.14, ragged=0.035, glow=0.05)
paper = Stock(_CARD, (0.1, 0.34), (0.0, 0.02), oval=0.05, ragged=0.02, glow=0.13)


def _stack(rng: Rng, box: Box, sizes: list[float], in_tin: bool) -> list[Spot]:
    """Drop each tube to the lowest place where it comes to rest, until the box is full."""
    placed = np.empty((0, 3))
    loose = pick(rng, (0, 0, 0.3, 1.5))
    recent = int(3 * box.width / min(sizes[:10])) // 2 + 6
    for size in sizes:
        xs = np.linspace(size, box.width - size, min(240, int(8 * box.width / size)))
        floor, ceiling = np.full_like(xs, size), np.full_like(xs, box.height - size)
        if in_tin:
            half = np.sqrt(np.maximum((box.width / 2 - size) ** 2 - (xs - box.width / 2) ** 2, 0))
            floor, ceiling = box.height / 2 - half, box.height / 2 + half
        x, y, radius = placed[-recent:].T
        room = (radius + size) ** 2 - (xs[:, None] - x) ** 2
        rest = np.where(room > 0, y + np.sqrt(np.abs(room)), 0).max(axis=1, initial=0)
        heights = np.maximum(rest, floor)
        cost = np.where(heights <= ceiling, heights + loose * size * rng.random(len(xs)), np.inf)
        if np.isfinite(cost.min()):
            placed = np.vstack([placed, (xs[cost.argmin()], heights[cost.argmin()], size)])
    return [(box.left + x, box.top + box.height - y, size) for x, y, size in placed.tolist()]


def _container(rng: Rng, scene: Surface, box: Box, inner: Box, in_tin: bool) -> None:
    """The rim, and behind the tubes a dark void, straw or clay."""
    murk = fractal(rng, inner.shape, spread(rng, 3, 30), 2, 0.8)
    depth = pick(rng, (spread(rng, 0.04, 0.3),) * 4 + (rng.uniform(0.4, 0.9),))
    void = Surface.of(colour(rng, WOODS) * depth, np.exp(murk * (0.45 - 0.4 * depth)))
    if not in_tin:
        scene.lay(timber(rng, box.shape, paint=0.25), box)
        scene.lay(void, inner)
        return
    shade = colour(rng, METALS + WOODS) if chance(rng, 0.7) else any_colour(rng)
    rim = Surface.of(shade, 1 + 0.08 * fractal(rng, box.shape, 40, 3))
    for surface, area in ((rim, box), (void, inner)):
        x, y = grid(area.shape)
        half = area.width / 2
        scene.lay(surface, area, step(half - 1 - np.hypot(x - half, y - half)))
