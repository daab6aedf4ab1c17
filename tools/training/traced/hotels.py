"""A whole hotel: compartments in a frame, in front of a wall or a garden, perhaps behind wire."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from hivehive.simulate.scenes import backdrops, flowers
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    chance,
    from_image,
    pick,
    spread,
)
from hivehive.simulate.scenes.surface import Box
from tools.training.traced import bundles, timber
from tools.training.traced.terrain import Terrain

Filling = Callable[[Rng, Terrain, Box, float], None]

_NESTS: tuple[Filling, ...] = (
    *[bundles.tubes] * 6,
    *[timber.block, timber.logs] * 3,
    *[timber.boards] * 2,
)
_WALLS = (backdrops.plaster, backdrops.masonry, backdrops.planks, backdrops.pebbles)
_PLANTS = (backdrops.garden, backdrops.garden, backdrops.garden, flowers.blossoms)


class Wire(NamedTuple):
    """How much of each texel the mesh covers, and how far it hangs in front of the holes."""

    cover: Field
    level: float


def build(rng: Rng, shape: Shape, seen: Box, radius: float, has_nests: bool) -> Terrain:
    """`seen` is the part that the camera will look at, roughly."""
    is_whole = chance(rng, 0.45 if radius < 11 else 0.2)
    wall = pick(rng, _WALLS + _PLANTS if is_whole or not has_nests else _WALLS[:1])(rng, shape)
    terrain = Terrain.behind(rng, wall, -radius * spread(rng, 4, 16), radius)
    box = Box(0, 0, shape[1], shape[0])
    if is_whole:
        x, y = rng.normal(seen.centre, (0.12 * seen.width, 0.12 * seen.height)).tolist()
        width, height = (side * rng.uniform(0.55, 1) for side in (seen.width, seen.height))
        here = Box.around(x, y, width, height).within(shape)[0]
        box = Box(
            here[1].start, here[0].start, here[1].stop - here[1].start, here[0].stop - here[0].start
        )
    else:
        terrain.tops *= 0.4
    parts = _compartments(rng, box) if radius < 15 and chance(rng, 0.4) else [box]
    for at, part in enumerate(parts):
        if has_nests and (at == 0 or chance(rng, 0.7)):
            pick(rng, _NESTS)(rng, terrain, part, radius)
        else:
            others = (bundles.sticks, bundles.sticks, _cones, _plank)
            pick(rng, others if has_nests else (*others, bundles.pots))(rng, terrain, part, radius)
    if chance(rng, 0.6 if is_whole or len(parts) > 1 else 0):
        _frame(rng, terrain, parts, radius)
    return terrain


def hang_wire(rng: Rng, shape: Shape, radius: float) -> Wire:
    """Square, diamond or chicken wire, a little bent."""
    cell = 2 * radius * spread(rng, 2.2, 7)
    width = max(2, round(2 * radius * spread(rng, 0.12, 0.42)))
    angle = pick(rng, (0, 0, 0, math.pi / 4)) + rng.normal(0, 0.06)
    rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    sheet = Image.new("L", (2 * shape[1], 2 * shape[0]))
    draw, reach = ImageDraw.Draw(sheet), int(math.hypot(*shape) / cell) + 2
    steps, is_chicken_wire = np.arange(-3 * reach, 3 * reach), chance(rng, 0.25)
    for line in range(-2 * reach, 2 * reach):
        if is_chicken_wire:
            zigzag = line / 2 + 0.25 * (-1) ** line * np.where(steps % 4 < 2, 1, -1)
            strands = [1.4 * np.stack([zigzag, steps // 2 * 0.87 + steps % 2 * 0.5], axis=1)]
        else:
            straight = np.stack([line + rng.normal(0, 0.025, len(steps)), steps], axis=1)
            strands = [straight, straight[:, ::-1]]
        for strand in strands:
            draw.line((strand * cell @ rotation + shape[::-1]).ravel().tolist(), 255, width)
    return Wire(from_image(sheet.reduce(2))[0], radius * spread(rng, 1.5, 7))


def _compartments(rng: Rng, box: Box) -> list[Box]:
    rows, columns = pick(rng, ((1, 2), (2, 1), (2, 1), (2, 2)))
    width, height = box.width // columns, box.height // rows
    return [
        Box(box.left + column * width, box.top + row * height, width, height)
        for row, column in np.ndindex(rows, columns)
    ]


def _cones(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    """Cones, straw or stones: lumps with dark gaps between them."""
    stuff = pick(rng, (backdrops.garden, backdrops.pebbles, flowers.blossoms))(rng, box.shape)
    if chance(rng, 0.6):
        stuff.albedo = stuff.albedo.mean(axis=0) * np.array([1.1, 0.85, 0.6])[:, None, None]
    stuff.relief = stuff.relief + radius * rng.uniform(0.2, 1.5) * stuff.albedo[1]
    terrain.lay(stuff, box, -radius)


def _plank(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    terrain.lay(timber.sawn(rng, box, radius, []), box, 0)


def _frame(rng: Rng, terrain: Terrain, parts: list[Box], radius: float) -> None:
    """Boards around each compartment, which stand out and cast their shadows over it."""
    whole = Box(0, 0, *terrain.shape[::-1])
    border, boards = radius * rng.uniform(0.6, 1.8), np.zeros(terrain.shape, bool)
    for part in parts:
        boards[part.grown(border * 1.5).within(terrain.shape)[0]] = True
    for part in parts:
        boards[part.grown(-border / 2).within(terrain.shape)[0]] = False
    terrain.lay(timber.sawn(rng, whole, radius, []), whole, radius * spread(rng, 0.8, 4), boards)
