"""Bundles of reed, bamboo and paper tubes, of solid sticks, and of flower pots."""

import math

import numpy as np

from hivehive.simulate.scenes.backdrops import GREENS
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    any_colour,
    chance,
    colour,
    floats,
    pick,
    spread,
    step,
)
from hivehive.simulate.scenes.surface import Box, blob
from hivehive.simulate.scenes.wood import WOODS
from tools.training.traced.terrain import Mouth, Patch, Terrain

_CANES = (
    *((225, 195, 145), (235, 215, 175), (205, 165, 105), (215, 170, 135), (180, 140, 90)),
    *((170, 160, 140), (225, 205, 185), (135, 120, 100), (120, 80, 50)),
)
_PITHS = ((235, 220, 185), (220, 190, 135), (195, 150, 95), (205, 195, 175), (130, 95, 60))
_BARKS = ((90, 70, 50), (60, 48, 40), (130, 110, 90), (170, 160, 145))


def tubes(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    kind = pick(rng, ("bamboo", "bamboo", "bamboo", "reed", "reed", "paper"))
    is_paper = kind == "paper"
    wall = {"bamboo": rng.uniform(0.28, 0.7), "reed": rng.uniform(0.13, 0.32)}.get(kind, 0.2)
    cane = any_colour(rng) * 0.6 + 0.35 if is_paper and chance(rng, 0.3) else colour(rng, _CANES)
    pith = cane * rng.uniform(0.75, 1.1) if chance(rng, 0.6) else colour(rng, _PITHS)
    pith *= min(1.0, rng.uniform(0.9, 1.25) * cane.mean() / pith.mean())
    skin = cane * rng.uniform(0.5, 1) if chance(rng, 0.7) else colour(rng, _CANES + _BARKS)
    vary = 0.02 if is_paper else rng.uniform(0.05, 0.3)
    uneven, weathered = spread(rng, 0.04, 1.0), pick(rng, (0, 0, 0.3, 0.7))
    solid, nodes = pick(rng, (0, 0, 0, 0.1)), 0 if is_paper else pick(rng, (0.03, 0.1, 0.3))
    speckle, streaks = spread(rng, 0.015, 0.13), spread(rng, 0.01, 0.14)
    ragged, depth = spread(rng, 0.004, 0.05), spread(rng, 7, 30)
    _floor(terrain, box, -depth * radius, skin)
    for x, y, outer in _packed(rng, box, radius * (1 + wall), vary):
        level = radius * float(np.clip(rng.normal(0, uneven), -2.5, 2.5))
        if chance(rng, solid):
            _stick(rng, terrain, x, y, outer, level, cane)
            continue
        inner = min(outer - 1.6, outer / (1 + wall * math.exp(rng.normal(0, vary))))
        patch = terrain.patch(x, y, max(1.15 * outer, 1.6 * inner))
        oval = 1 + abs(rng.normal(0, 0.01 + 0.25 * vary))
        outline = terrain.outline(rng, patch, inner, oval, ragged * rng.uniform(0.4, 1.6))
        own = math.exp(rng.normal(0, 0.03 + 0.35 * vary))
        grey = weathered * rng.random()
        end = own * (cane * (1 - grey) + grey * floats([0.45, 0.43, 0.4]))
        rim = outline * inner / outer
        body = _post(rng, terrain, patch, rim, level, end, skin * own, speckle)
        terrain.tint(patch, skin * own, body * step((rim - 0.88) * 7) * rng.random())
        if is_paper and wall * inner > 2.5 and chance(rng, 0.5):
            terrain.tint(patch, floats([0.9, 0.9, 0.87]), body * (outline < 1 + wall / 2))
        mouth = Mouth(x, y, level, inner, patch, outline, (pith * own).clip(0, 0.95))
        floor = spread(rng, 1.3, 6) if chance(rng, nodes) else depth * rng.uniform(0.7, 1)
        terrain.bore(mouth, floor, streaks, spread(rng, 0.01, 0.1))
        if not is_paper and chance(rng, 0.15):
            _loose_pith(rng, terrain, mouth)


def sticks(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    wood, uneven = colour(rng, WOODS), spread(rng, 0.1, 1)
    _floor(terrain, box, -15 * radius, wood * 0.5)
    for x, y, outer in _packed(rng, box, radius * spread(rng, 1, 3.5), 0.35):
        _stick(rng, terrain, x, y, outer, radius * rng.normal(0, uneven), wood)


def pots(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    """Seen from above: rings filled with earth, told from sealed tubes by their plants."""
    clay = pick(rng, (colour(rng, [(190, 100, 60), (40, 40, 42)]), any_colour(rng)))
    earth = colour(rng, [(45, 35, 30), (90, 70, 55)])
    _floor(terrain, box, -2 * radius, earth)
    for x, y, outer in _packed(rng, box, radius * 1.2, 0.1):
        patch = terrain.patch(x, y, 1.1 * outer)
        rim = terrain.outline(rng, patch, outer, 1.01, 0)
        _post(rng, terrain, patch, rim, 0, clay, clay, 0.02)
        soil = rim < rng.uniform(0.8, 0.9)
        terrain.level[patch.here] -= soil * 0.4 * outer
        terrain.tint(patch, earth[:, None, None] * (1 + 0.3 * terrain.grit[patch.here]), soil)
        green, size = colour(rng, (*GREENS, (90, 140, 120)), 0.25), outer * rng.uniform(0.15, 0.4)
        for angle in rng.uniform(0, math.tau, rng.integers(3, 10)).tolist():
            place = (x + size * math.cos(angle), y + size * math.sin(angle))
            blob(rng, terrain.tops, place, (size, size * 0.4), green, angle=angle)


def _floor(terrain: Terrain, box: Box, level: float, shade: Field) -> None:
    here = box.within(terrain.shape)[0]
    terrain.level[here] = level
    terrain.tops[:, *here] = shade[:, None, None]


def _packed(rng: Rng, box: Box, radius: float, vary: float) -> list[tuple[float, float, float]]:
    """Circles dropped into a box one by one, each where it comes to lie lowest."""
    placed = np.empty((0, 3))
    tries, slack = int(box.width / radius * pick(rng, (1, 4, 8))) + 3, spread(rng, 1, 1.1)
    while len(placed) < 900:
        size = max(4.5, radius * math.exp(np.clip(rng.normal(0, vary), -0.6, 0.6)))
        across = rng.uniform(0.7 * size, max(size, box.width - 0.7 * size), tries)
        x, y, others = placed[-3 * tries :].T[:, :, None]
        room = (slack * (others + size)) ** 2 - (across - x) ** 2
        rest = np.where(room > 0, y + np.sqrt(abs(room)), 0).max(axis=0, initial=size)
        if rest.min() > box.height - 0.5 * size:
            break
        placed = np.vstack([placed, (across[rest.argmin()], rest.min(), size)])
    return [(box.left + x, box.top + box.height - y, size) for x, y, size in placed.tolist()]


def _post(
    rng: Rng,
    terrain: Terrain,
    patch: Patch,
    rim: Field,
    level: float,
    end: Field,
    skin: Field,
    speckle: float,
) -> Field:
    """A round rod, sawn a little askew. Gives the texels that it covers."""
    here, body = patch.here, rim < 1
    grain = speckle * (
        terrain.grit[here] + 0.6 * terrain.flecks[here] + 0.6 * terrain.blotches[here]
    )
    across, down = rng.normal(0, 0.09, 2).tolist()
    np.copyto(terrain.level[here], level, where=body)
    np.copyto(terrain.relief[here], across * patch.x + down * patch.y + 2 * grain, where=body)
    np.copyto(terrain.tops[:, *here], end[:, None, None] * (1 + grain), where=body)
    np.copyto(terrain.sides[:, *here], skin[:, None, None] * (1 + grain / 2), where=body)
    np.copyto(terrain.scratch[here], 0.04, where=body)
    terrain.face(patch, body, 1)
    return body


def _stick(
    rng: Rng, terrain: Terrain, x: float, y: float, radius: float, level: float, wood: Field
) -> None:
    patch, bark = terrain.patch(x, y, 1.2 * radius), colour(rng, _BARKS)
    rim = terrain.outline(rng, patch, radius, 1 + abs(rng.normal(0, 0.07)), 0.015)
    wood = wood * math.exp(rng.normal(0, 0.12))
    body = _post(rng, terrain, patch, rim, level, wood, bark, spread(rng, 0.015, 0.07))
    rings = (1 + np.sin(rim * rng.uniform(10, 40))) * rng.uniform(0, 0.12)
    heart = step((spread(rng, 0.03, 0.4) - rim) * 5) * rng.uniform(0, 0.5)
    edge = step((rim - rng.uniform(0.82, 1)) * 14)
    terrain.tint(patch, bark, body * np.minimum(rings + heart + edge, 1))


def _loose_pith(rng: Rng, terrain: Terrain, mouth: Mouth) -> None:
    """A shred of the cane's inner skin, which leaves most of the bore open."""
    patch, angle = mouth.patch, rng.uniform(0, math.tau)
    aside = (patch.x * math.cos(angle) + patch.y * math.sin(angle)) / mouth.radius
    shred = (aside + 0.15 * terrain.flecks[patch.here] > rng.uniform(0.4, 0.8)) & (
        mouth.outline < 1
    )
    level = mouth.level - mouth.radius * rng.uniform(0.4, 2)
    np.copyto(terrain.level[patch.here], np.maximum(level, terrain.level[patch.here]), where=shred)
