"""Plugs with a surface of their own: pellets of mud, discs of leaf, drops of resin."""

import math
from typing import NamedTuple

import numpy as np

from hivehive.simulate.scenes import Content
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    chance,
    colour,
    pick,
    spread,
    step,
    turned,
)
from tools.training.traced.terrain import Mouth, Terrain

_PALETTES = {
    "mud": (
        *((150, 125, 95), (120, 100, 78), (180, 165, 140), (140, 135, 128), (175, 125, 80)),
        *((92, 78, 64), (210, 198, 172), (112, 102, 98), (125, 112, 95), (75, 66, 60)),
    ),
    "leaf": (
        (95, 140, 55),
        (70, 100, 40),
        (140, 165, 75),
        (110, 115, 50),
        (62, 70, 36),
        (125, 110, 55),
    ),
    "resin": ((185, 120, 40), (125, 65, 30), (215, 175, 90), (90, 48, 28), (170, 85, 40)),
    "film": ((175, 170, 160), (215, 210, 200), (190, 170, 115)),
}


class Stuff(NamedTuple):
    """A plug's surface: its heights in radii, its colours and its gloss."""

    bumps: Field
    colours: Field
    gloss: float


def usual_colour(rng: Rng, material: str) -> Field:
    """The bees of one hotel fetch their material from the same few places."""
    return colour(rng, _PALETTES[material], 0.14)


def plug(rng: Rng, terrain: Terrain, mouth: Mouth, content: Content, shade: Field) -> None:
    """Close a bore. What has hatched is mud with a way out."""
    here, radius = mouth.patch.here, mouth.radius
    shade = _beside(rng, shade, terrain.tops[:, *here][:, abs(mouth.outline - 1.15) < 0.15])
    make = {"leaf": _leaf, "resin": _resin, "film": _fibres}.get(content, _mud)
    bumps, colours, gloss = make(rng, terrain, mouth, shade[:, None, None])
    is_flush = chance(rng, 0.5)
    sunk = rng.uniform(-0.12, 0.1) if is_flush else spread(rng, 0.12, 1.1)
    edge = (
        mouth.outline + 0.06 * terrain.flecks[here] + rng.uniform(0, 0.1) * terrain.blotches[here]
    )
    covered = mouth.outline < 1
    if is_flush:
        covered = edge < rng.uniform(0.88, 1.18)
        # Where mud has shrunk from the wall, a crack runs around it.
        np.copyto(terrain.level[here], mouth.level - 0.5 * radius, where=mouth.outline < 1)
        terrain.tint(mouth.patch, colours * 0.7, mouth.outline < 1)
    if content == "hatched":
        across, down = rng.normal(0, 0.12, 2).tolist()
        way_out = np.hypot(mouth.patch.x / radius - across, mouth.patch.y / radius - down)
        opened = way_out + 0.07 * terrain.flecks[here] < rng.uniform(0.5, 0.85)
        np.copyto(
            terrain.level[here], mouth.level - 15 * radius, where=opened & (mouth.outline < 1)
        )
        covered = covered & ~opened
    dome = rng.uniform(-0.35, 0.25) * np.clip(1 - mouth.outline**2, 0, 1)
    np.copyto(terrain.level[here], mouth.level - sunk * radius, where=covered)
    np.copyto(terrain.relief[here], radius * (bumps + dome), where=covered)
    np.copyto(terrain.tops[:, *here], colours, where=covered)
    # The walls of a way out stand for the dark hollow behind it.
    walls = colours * (0.45 if content == "hatched" else 1)
    np.copyto(terrain.sides[:, *here], walls, where=covered)
    np.copyto(terrain.gloss[here], gloss, where=covered)
    if chance(rng, 0.25):
        terrain.stain(rng, mouth, shade)


def _beside(rng: Rng, shade: Field, rim: Field) -> Field:
    """A plug is seldom much brighter than the wood around it, and often of much the same hue."""
    wood = rim.mean(axis=1) if rim.size else shade
    if chance(rng, 0.4) and shade[0] > shade[1]:
        shade = shade + (wood * rng.uniform(0.5, 1) - shade) * rng.uniform(0.3, 0.85)
    brightest = max(0.35, wood.mean()) * pick(rng, (rng.uniform(0.5, 1), rng.uniform(0.6, 1.5)))
    return shade * min(1.0, brightest / shade.mean())


def _pellets(rng: Rng, mouth: Mouth, size: float) -> tuple[Field, Field]:
    """Lumps of about `size` radii, pressed together: heights around 0, and each lump's own tone."""
    count = int(min(110, 2.6 / size**2))
    x, y = rng.uniform(-1.3, 1.3, (2, count, 1, 1)).astype(np.float32)
    sizes = size * np.exp(rng.normal(0, 0.3, (count, 1, 1))).astype(np.float32)
    apart = (mouth.patch.x / mouth.radius - x) ** 2 + (mouth.patch.y / mouth.radius - y) ** 2
    lumps = sizes * (1 - 0.6 * apart / sizes**2)
    heights = np.maximum(lumps.max(axis=0), -0.4 * size)
    return heights - 0.5 * size, rng.normal(0, 1, count)[lumps.argmax(axis=0)]


def _mud(rng: Rng, terrain: Terrain, mouth: Mouth, shade: Field) -> Stuff:
    here, size = mouth.patch.here, spread(rng, 0.12, 0.36)
    lumps, tones = _pellets(rng, mouth, size)
    lumpy = pick(rng, (rng.uniform(0.05, 0.3), rng.uniform(0.3, 1), rng.uniform(0.6, 1.4), 1))
    grit, flecks = terrain.grit[here], terrain.flecks[here]
    bumps = lumpy * (lumps + spread(rng, 0.01, 0.07) * flecks) + spread(rng, 0.003, 0.02) * grit
    tone = 1 + spread(rng, 0.02, 0.12) * grit + spread(rng, 0.02, 0.12) * flecks
    tone += spread(rng, 0.01, 0.1) * tones + 0.04 * terrain.blotches[here]
    tone *= 1 + lumpy * rng.uniform(0.15, 0.55) * np.minimum(lumps / size, 0.2)
    if chance(rng, 0.3):
        tone += step(2 * (grit + flecks - rng.uniform(1.6, 2.6))) * rng.uniform(0.2, 0.8)
    return Stuff(bumps, shade * tone, pick(rng, (0, 0, 0, 0.15)))


def _leaf(rng: Rng, terrain: Terrain, mouth: Mouth, shade: Field) -> Stuff:
    """Cut pieces that overlap, or leaves chewed to a pulp."""
    if chance(rng, 0.35):
        return _mud(rng, terrain, mouth, shade)
    here = mouth.patch.here
    x, y = mouth.patch.x / mouth.radius, mouth.patch.y / mouth.radius
    bumps, colours = np.zeros_like(mouth.outline), shade * np.full_like(mouth.outline, 0.6)
    for layer in range(rng.integers(2, 6)):
        along, across = turned(
            x - rng.normal(0, 0.35), y - rng.normal(0, 0.35), rng.uniform(0, 3.1)
        )
        distance = np.hypot(along, across * rng.uniform(1, 1.4)) / rng.uniform(0.65, 1.15)
        veins = step(1 - abs(np.sin(3 * along + 4 * abs(across))) * 6) + step(1 - abs(across) * 25)
        tone = math.exp(rng.normal(0, 0.16)) * (1 + rng.uniform(0, 0.2) * veins)
        piece = shade * np.exp(rng.normal(0, 0.06, (3, 1, 1))) * tone
        curl = 0.05 * layer + rng.normal(0, 0.2) * along + rng.normal(0, 0.2) * across**2
        colours = np.where(distance < 1, piece, colours * (1 - 0.35 * (distance < 1.1)))
        bumps = np.where(distance < 1, curl, bumps)
    wrinkles = spread(rng, 0.004, 0.04) * terrain.flecks[here]
    return Stuff(bumps + wrinkles, colours * (1 + 0.04 * terrain.grit[here]), rng.uniform(0, 0.3))


def _resin(rng: Rng, terrain: Terrain, mouth: Mouth, shade: Field) -> Stuff:
    """Glossy, and often set with grains of sand."""
    here = mouth.patch.here
    lumps, tones = _pellets(rng, mouth, spread(rng, 0.15, 0.45))
    mottle = 1 + spread(rng, 0.04, 0.2) * terrain.flecks[here] + 0.08 * terrain.blotches[here]
    stones = (tones > pick(rng, (9, 1.2, 0.4))) & (lumps > 0)
    colours = np.where(stones, usual_colour(rng, "mud")[:, None, None] * 1.2, shade * mottle)
    bumps = lumps * rng.uniform(0.1, 0.6) + 0.015 * terrain.flecks[here]
    return Stuff(bumps, colours, rng.uniform(0.3, 1.2))


def _fibres(rng: Rng, terrain: Terrain, mouth: Mouth, shade: Field) -> Stuff:
    """Silk, plant wool or dry grass."""
    x, y = mouth.patch.x / mouth.radius, mouth.patch.y / mouth.radius
    strands = np.zeros_like(mouth.outline)
    for _ in range(rng.integers(4, 16)):
        along, across = turned(x, y, rng.uniform(0, math.pi))
        aside = abs(across + rng.normal(0, 0.5) + rng.normal(0, 0.3) * along**2)
        strands = np.maximum(strands, step(1 - aside * rng.uniform(8, 20)) * rng.uniform(0.5, 1))
    strength = spread(rng, 0.1, 0.7)
    tone = 1 + strength * (strands - 0.6) + 0.05 * terrain.flecks[mouth.patch.here]
    return Stuff(0.2 * strength * strands, shade * tone, rng.uniform(0, 0.6))
