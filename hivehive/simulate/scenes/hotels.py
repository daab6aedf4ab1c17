"""A seeded hotel in its surroundings: everything that stays the same from photo to photo."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from hivehive.simulate.scenes import backdrops, drilled, flowers, printed, tubes
from hivehive.simulate.scenes.bores import Bore, BorePixels, carve
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    chance,
    colour,
    floats,
    from_image,
    pick,
    spread,
    to_image,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, bounds
from hivehive.simulate.scenes.wood import METALS, screw, timber

Kind = Literal["block", "drilled", "log", "boards", "reed", "bamboo", "paper", "mixed", "none"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_BUILDERS: dict[Kind, Callable[[Rng, Surface, Box, int], list[Bore]]] = {
    "block": drilled.block,
    "drilled": drilled.drilled,
    "log": drilled.log,
    "boards": drilled.boards,
    "reed": tubes.reed,
    "bamboo": tubes.bamboo,
    "paper": tubes.paper,
}
_OUTDOORS = (
    *(backdrops.plaster, backdrops.garden) * 3,
    *(backdrops.masonry, backdrops.planks, backdrops.haze, backdrops.pebbles, printed.clutter),
)
_ELSEWHERE = (
    *(printed.clutter, printed.page, printed.pattern, backdrops.discs) * 2,
    *(printed.pattern, flowers.blossoms, flowers.blossoms),
)


@dataclass(frozen=True)
class Hotel:
    """The scene is larger than the frame of `size`, so that the camera can be knocked."""

    kind: Kind
    seed: int
    size: tuple[int, int]
    albedo: Field
    normals: Field
    pixels: BorePixels
    # The point of the scene that the lens faces squarely, and its distance in pixels.
    lens: tuple[float, float, float]
    # Wire in front of the holes: how much of each pixel it covers, and its colour.
    mesh: tuple[Field, Field] | None

    @property
    def bores(self) -> tuple[Bore, ...]:
        return self.pixels.bores

    @property
    def shape(self) -> Shape:
        return self.albedo.shape[1], self.albedo.shape[2]

    @cached_property
    def linings(self) -> Field:
        """The colour inside each bore: a tube's own, or the mean of the wood around it."""
        owner, count = self.pixels.owner, len(self.bores)
        wood = self.albedo.reshape(3, -1).take(self.pixels.index, axis=1)
        sums = np.stack([np.bincount(owner, plane, count) for plane in wood])
        means = sums / np.maximum(np.bincount(owner, None, count), 1)
        pairs = zip(self.bores, means.T.tolist(), strict=True)
        return floats([bore.shade if bore.wall else mean for bore, mean in pairs]).T


def make_hotel(
    kind: Kind,
    seed: int,
    size: tuple[int, int] = (640, 480),
    *,
    holes: int | None = None,
    mesh: bool = False,
    close: bool = False,
    backdrop: Callable[[Rng, Shape], Surface] | None = None,
) -> Hotel:
    """A hotel with about so many `holes`; a "block" has 16 to 21 in four sizes, "none" has none.

    It stays in view when the camera is knocked by a tenth, unless it is seen from `close` by.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    margin = 1.06 if close else 1.4
    shape = (round(size[1] * margin), round(size[0] * margin))
    scene = backdrop(rng, shape) if backdrop else _backdrop(rng, shape, kind)
    fill = (0.62, 1.1) if close else (0.58, 0.7)
    x, y = (side * (0.5 + rng.normal(0, 0.03 if close else 0.008)) for side in shape[::-1])
    box = Box.around(x, y, size[0] * rng.uniform(*fill), size[1] * rng.uniform(*fill))
    count = holes or round(spread(rng, 8, drilled.MOST_HOLES))
    bores: list[Bore] = []
    if kind == "mixed":
        bores = _compartments(rng, scene, box, count)
    elif kind != "none":
        if kind != "block" and chance(rng, 0.35):
            _house(rng, scene, box)
        bores = _BUILDERS[kind](rng, scene, box, count)
    bores = [bore for bore in bores if 0 < bore.x < shape[1] and 0 < bore.y < shape[0]]
    pixels = carve(rng, scene, bores)
    distance = size[0] * (spread(rng, 0.7, 1.4) if kind == "block" else spread(rng, 0.8, 4))
    lens = (x + rng.normal(0, 0.12) * distance, y + rng.normal(0, 0.14) * distance, distance)
    radius = float(np.median([bore.radius for bore in bores])) if bores else spread(rng, 4, 20)
    wire = _mesh(rng, shape, radius) if mesh else None
    albedo = np.clip(scene.albedo, 0.01, 1)
    return Hotel(kind, seed, size, albedo, _normals(scene.relief), pixels, lens, wire)


def _backdrop(rng: Rng, shape: Shape, kind: Kind) -> Surface:
    if kind == "block" and chance(rng, 0.6):
        return backdrops.plaster(rng, shape)
    surface = pick(rng, _OUTDOORS + _ELSEWHERE if kind == "none" else _OUTDOORS)(rng, shape)
    if chance(rng, 0.1 if kind == "none" else 0.45):
        soft = to_image(surface.albedo).filter(ImageFilter.BoxBlur(spread(rng, 0.7, 6)))
        return Surface(from_image(soft), surface.relief * 0.3)
    return surface


def _normals(relief: Field) -> Field:
    down, across = np.gradient(relief)
    normals: Field = np.stack([-across, -down, np.ones_like(relief)])
    normals /= np.sqrt(1 + across**2 + down**2)
    return normals


def _house(rng: Rng, scene: Surface, box: Box) -> None:
    """A frame with screws in its corners, perhaps under a gable."""
    border = min(box.shape) * rng.uniform(0.05, 0.14)
    outer = box.grown(border)
    if chance(rng, 0.5):
        eaves = outer.grown(border)
        gable: list[Point] = [(eaves.left, outer.top), (eaves.left + eaves.width, outer.top)]
        gable.append((box.centre[0], outer.top - box.width * rng.uniform(0.15, 0.5)))
        scene.lay_polygon(timber(rng, bounds(gable).shape, paint=0.4), bounds(gable), gable)
    scene.lay(timber(rng, outer.shape, paint=0.3), outer)
    scene.albedo[:, *box.grown(border / 6).within(scene.shape)[0]] *= rng.uniform(0.1, 0.5)
    for across, down in np.ndindex((2, 2) if chance(rng, 0.6) else (0, 0)):
        x = outer.left + border / 2 + across * (outer.width - border)
        y = outer.top + border / 2 + down * (outer.height - border)
        screw(rng, scene, (x, y), border * rng.uniform(0.15, 0.3))


def _compartments(rng: Rng, scene: Surface, box: Box, count: int) -> list[Bore]:
    """A shop's hotel: several kinds side by side, and a shelf of cones or straw."""
    _house(rng, scene, box)
    rows, columns = pick(rng, ((1, 2), (2, 1), (2, 2), (2, 2), (1, 3)))
    width, height = box.width // columns, box.height // rows
    bores: list[Bore] = []
    for row, column in np.ndindex(rows, columns):
        part = Box(box.left + column * width, box.top + row * height, width, height).grown(-1)
        if bores and chance(rng, 0.25):
            scene.lay(pick(rng, (backdrops.garden, backdrops.planks))(rng, part.shape), part)
        else:
            build = _BUILDERS[pick(rng, KINDS[1:7])]
            bores += build(rng, scene, part, max(6, count // (rows * columns)))
    return bores


def _mesh(rng: Rng, shape: Shape, radius: float) -> tuple[Field, Field]:
    """Square, diamond or chicken wire, drawn at twice the size for smooth edges."""
    cell = 2 * max(16.0, radius * spread(rng, 2.8, 9))
    width = max(1, round(min(cell * 0.065, 2 * radius * spread(rng, 0.08, 0.28))))
    angle = pick(rng, (0, 0, math.pi / 4)) + rng.normal(0, 0.06)
    rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    sheet = Image.new("L", (2 * shape[1], 2 * shape[0]))
    draw = ImageDraw.Draw(sheet)
    reach = int(math.hypot(*shape) / cell) + 2
    chicken_wire = chance(rng, 0.4)
    steps = np.arange(-4 * reach, 4 * reach)
    for line in range(-2 * reach, 2 * reach):
        if chicken_wire:
            zigzag = line / 2 + 0.25 * (-1) ** line * np.where(steps % 4 < 2, 1, -1)
            strands = [np.stack([zigzag, steps // 2 * 0.87 + steps % 2 * 0.5], axis=1)]
        else:
            straight = np.array([(line, -reach), (line, reach)])
            strands = [straight, straight[:, ::-1]]
        for strand in strands:
            draw.line((strand * cell @ rotation + shape[::-1]).ravel().tolist(), 255, width)
    return from_image(sheet.reduce(2))[0], colour(rng, (*METALS, (40, 90, 55), (215, 215, 215)))
