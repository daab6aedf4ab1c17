"""What makes an open hole of an old or a cheap hotel look plugged, and a plug look open."""

import math

import numpy as np

from hivehive.simulate.scenes import Content
from hivehive.simulate.scenes.fields import Field, Rng, chance, colour, pick, spread, step, turned
from tools.training.traced.terrain import Mouth, Terrain

_DEBRIS = ((215, 180, 70), (120, 100, 78), (70, 55, 42), (220, 205, 170))


def wear(rng: Rng, terrain: Terrain, contents: list[Content]) -> None:
    torn, blind, littered = (pick(rng, (0, 0.15, 0.6)) for _ in range(3))
    for mouth, content in zip(terrain.mouths, contents, strict=True):
        if not mouth.outline.size:
            continue
        if content == "open":
            if chance(rng, blind / 2):
                _node(rng, terrain, mouth)
            for _ in range(rng.integers(1, 4) if chance(rng, torn) else 0):
                _shred(rng, terrain, mouth)
            if chance(rng, littered / 2):
                _litter(rng, terrain, mouth)
        elif content in ("mud", "hatched") and chance(rng, 0.6):
            _crumble(rng, terrain, mouth)


def _raise(terrain: Terrain, mouth: Mouth, where: Field, sunk: float) -> Field:
    """Fill that part of a bore up to so many radii below its mouth, unless it is fuller."""
    level = mouth.level - sunk * mouth.radius
    raised: Field = where & (mouth.outline < 1) & (terrain.level[mouth.patch.here] < level)
    np.copyto(terrain.level[mouth.patch.here], level, where=raised)
    return raised


def _node(rng: Rng, terrain: Terrain, mouth: Mouth) -> None:
    """A cane's own partition, or the end of a short drilling: smooth, and of the bore's colour."""
    floor = _raise(terrain, mouth, mouth.outline < 1, spread(rng, 0.9, 3))
    rings = 1 + rng.uniform(0, 0.05) * np.sin(mouth.outline * rng.uniform(6, 16))
    terrain.tint(mouth.patch, mouth.lining[:, None, None] * rings * rng.uniform(0.85, 1.1), floor)


def _shred(rng: Rng, terrain: Terrain, mouth: Mouth) -> None:
    """Torn pith or fibres along one side of the wall."""
    here = mouth.patch.here
    aside = turned(mouth.patch.x, mouth.patch.y, rng.uniform(0, math.tau))[0] / mouth.radius
    edge = mouth.outline + rng.uniform(0.1, 0.5) * aside
    edge += 0.12 * terrain.blotches[here] + rng.uniform(0.02, 0.1) * terrain.flecks[here]
    shred = _raise(terrain, mouth, edge > rng.uniform(0.85, 1.1), spread(rng, 0.1, 2))
    pale = mouth.lining[:, None, None] * rng.uniform(0.9, 1.45) * (1 + 0.08 * terrain.flecks[here])
    terrain.tint(mouth.patch, pale, shred)
    np.copyto(terrain.sides[:, *here], pale, where=shred)


def _litter(rng: Rng, terrain: Terrain, mouth: Mouth) -> None:
    """Pollen, sawdust or crumbs of mud on the floor of the bore."""
    here = mouth.patch.here
    low = mouth.patch.y / mouth.radius + 0.15 * terrain.flecks[here] > rng.uniform(0.45, 0.85)
    heap = _raise(terrain, mouth, low, spread(rng, 0.1, 1.2))
    crumbs = colour(rng, _DEBRIS)[:, None, None] * (1 + 0.2 * terrain.grit[here])
    terrain.tint(mouth.patch, crumbs, heap)
    np.copyto(terrain.sides[:, *here], crumbs, where=heap)


def _crumble(rng: Rng, terrain: Terrain, mouth: Mouth) -> None:
    """Coarse, dark earth with black crevices between its crumbs."""
    here, inside = mouth.patch.here, step((1 - mouth.outline) * 8)
    crumbs = terrain.flecks[here] + rng.uniform(0, 0.8) * terrain.grit[here]
    crevices = step((rng.uniform(-0.9, 0) - crumbs) * 1.5) * rng.uniform(0.3, 0.8)
    terrain.tops[:, *here] *= 1 - inside * (1 - (1 - crevices) * rng.uniform(0.6, 1.15))
    terrain.relief[here] += inside * crumbs * mouth.radius * spread(rng, 0.02, 0.09)
