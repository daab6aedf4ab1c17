"""Walls, gardens and ground: what stands behind a hotel, or is photographed instead of one."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from hivehive.simulate.scenes.fields import (
    Rgb,
    Rng,
    Shape,
    any_colour,
    chance,
    colour,
    fractal,
    from_image,
    grid,
    ink,
    noise,
    pick,
    spread,
    step,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, blob
from hivehive.simulate.scenes.wood import METALS, WOODS, knot, screw, timber

GREENS = ((70, 110, 45), (110, 150, 60), (40, 70, 35), (150, 170, 80), (125, 105, 55))
_WALLS = ((225, 222, 215), (200, 200, 200), (215, 200, 165), (160, 158, 155), (235, 235, 235))
_STONES = ((150, 145, 135), (190, 175, 150), (90, 88, 85), (165, 85, 60), (120, 95, 70))


def plaster(rng: Rng, shape: Shape) -> Surface:
    size = spread(rng, 4, 26)
    lumps = fractal(rng, shape, size, 2, rng.uniform(0.3, 0.7))
    pits = np.minimum(lumps + rng.uniform(0.3, 1.5), 0)
    relief = (lumps * rng.uniform(0.2, 1) + 1.5 * pits) * size * spread(rng, 0.04, 0.35)
    tone = 1 + rng.uniform(0, 0.33) * pits + 0.03 * noise(rng, shape, 90)
    return Surface.of(colour(rng, _WALLS, 0.08), tone, relief)


def masonry(rng: Rng, shape: Shape) -> Surface:
    """Bricks or tiles."""
    x, y = grid(shape)
    height = spread(rng, 10, 80)
    width = height * pick(rng, (1, 2, 3))
    grit = fractal(rng, shape, 12, 1, 0.9)
    course = np.floor(y / height)
    across = x / width + course * pick(rng, (0, 0.5, 0.5))
    inset = np.minimum((0.5 - abs(across % 1 - 0.5)) * width, y % height) + 0.6 * grit
    brick = step(inset - height * rng.uniform(0.03, 0.15))
    tone = 1 + 0.12 * np.sin(np.floor(across) * 12.9 + course * 78.2) + 0.07 * grit
    wall = Surface.of(colour(rng, (*_WALLS, (40, 38, 35))), 1 + 0.08 * grit)
    wall.lay(Surface.of(colour(rng, _STONES), tone, 2 + grit / 3), Box(0, 0, *shape[::-1]), brick)
    return wall


def planks(rng: Rng, shape: Shape) -> Surface:
    fence = timber(rng, shape, paint=0.2)
    along = pick(rng, grid(shape)) / spread(rng, 30, 160)
    joint = along % 1 > rng.uniform(0.02, 0.12)
    fence.albedo *= (0.2 + 0.8 * joint) * (0.9 + 0.1 * np.sin(np.floor(along) * 12.9))
    for _ in range(rng.integers(0, 12)):
        pick(rng, (knot, screw))(rng, fence, anywhere(rng, shape), spread(rng, 3, 16))
    return fence


def leaf_outline(centre: Point, length: float, width: float, angle: float) -> list[Point]:
    cos, sin = math.cos(angle), math.sin(angle)
    rim = [(math.cos(t * math.pi / 7), math.sin(t * math.pi / 7)) for t in range(14)]
    rim = [(length * a, width * b * abs(b) ** 0.5) for a, b in rim]
    return [(centre[0] + a * cos - b * sin, centre[1] + a * sin + b * cos) for a, b in rim]


def garden(rng: Rng, shape: Shape) -> Surface:
    """Leaves, grass or gravel with dark gaps, and perhaps flowers or berries."""
    image = Image.new("RGB", shape[::-1], ink(colour(rng, [(18, 22, 14)] * 3 + [(180, 205, 235)])))
    draw = ImageDraw.Draw(image)
    palette: Sequence[Rgb] = pick(rng, (GREENS, GREENS, GREENS, _STONES, WOODS))
    size, slender = spread(rng, 7, 40), spread(rng, 0.12, 1)
    if chance(rng, 0.2):
        red, green, blue, _ = ink(any_colour(rng) ** 0.7)
        palette = ((red, green, blue),)
    edge = ink(colour(rng, palette) * pick(rng, (0.4, 1.4))) if chance(rng, 0.35) else None
    count = min(900, int(rng.uniform(0.5, 1.5) * shape[0] * shape[1] / (size**2 * slender)))
    shades = [colour(rng, palette, 0.2) for _ in range(12)]
    for at, (x, y, scale, angle) in enumerate(rng.random((count, 4)).tolist()):
        length = size * (0.5 + scale)
        outline = leaf_outline((x * shape[1], y * shape[0]), length, length * slender, angle * 4)
        draw.polygon(outline, ink(shades[at % 12] * (0.45 + 0.7 * at / count)), edge)
    bed = mottled(rng, image)
    fruit, petal = any_colour(rng) ** 2, any_colour(rng) ** 0.4
    size, petals = spread(rng, 3, 16), pick(rng, (0, 0, 5, 9))
    for _ in range(rng.integers(3, 22) if chance(rng, 0.45) else 0):
        (x, y), radius = anywhere(rng, shape), size * rng.uniform(0.7, 1.3)
        for angle in np.linspace(0, math.tau, petals, endpoint=False).tolist():
            place = (x + 1.8 * radius * math.cos(angle), y + 1.8 * radius * math.sin(angle))
            blob(rng, bed.albedo, place, (1.4 * radius, 0.7 * radius), petal, angle=angle)
        gloss, fur = (0.0, 0.2) if petals else (rng.uniform(0.2, 0.9), 0.0)
        blob(rng, bed.albedo, (x, y), (radius, radius), fruit, gloss=gloss, fur=fur)
    return bed


def pebbles(rng: Rng, shape: Shape) -> Surface:
    """Round things that stand out from the ground: stones, coins, fruit."""
    ground = pick(rng, (plaster, haze))(rng, shape)
    size, gloss, oval = spread(rng, 5, 30), rng.uniform(0, 0.6), rng.uniform(0.55, 1)
    shades = [colour(rng, _STONES) if chance(rng, 0.6) else any_colour(rng) for _ in range(3)]
    for _ in range(int(spread(rng, 8, 70))):
        (x, y), radius = anywhere(rng, shape), size * rng.uniform(0.7, 1.3)
        radii, angle = (radius, radius * rng.uniform(oval, 1)), rng.uniform(0, math.pi)
        shadow = (x + 0.1 * radius, y + 0.25 * radius)
        blob(rng, ground.albedo, shadow, radii, shades[0] * 0, angle=angle, opacity=0.5)
        blob(rng, ground.albedo, (x, y), radii, pick(rng, shades), angle=angle, gloss=gloss)
    return ground


def discs(rng: Rng, shape: Shape) -> Surface:
    """Flat round things with a rim, much like sealed tubes: coins, buttons, a pile of sticks."""
    ground = pick(rng, (plaster, haze, haze))(rng, shape)
    ground.albedo *= rng.uniform(0.15, 1)
    palette, size, rings = (
        pick(rng, (WOODS[:6], METALS[:3])),
        spread(rng, 7, 32),
        rng.uniform(8, 25),
    )
    pitch, rim, embossed = (
        size * rng.uniform(2, 3.4),
        rng.uniform(-0.6, 0.1),
        spread(rng, 0.02, 0.2),
    )
    for row, column in np.ndindex(
        min(9, int(shape[0] / pitch) + 1), min(10, int(shape[1] / pitch) + 1)
    ):
        radius = size * rng.uniform(0.75, 1.1)
        x, y = rng.normal((column + 0.5 + row % 2 / 3, row + 0.5), 0.07) * pitch
        box = Box.around(x, y, 2 * radius + 2, 2 * radius + 2)
        across, down = grid(box.shape)
        distance = np.hypot(across - box.width / 2, down - box.height / 2) / radius
        design = embossed * noise(rng, box.shape, max(1.0, radius / 6))
        tone = 1 + design + 0.05 * np.sin(rings * distance) + rim * step((distance - 0.88) * radius)
        disc = Surface.of(colour(rng, palette), tone, 2 + 4 * design)
        ground.lay(disc, box, step((1 - distance) * radius))
    return ground


def haze(rng: Rng, shape: Shape) -> Surface:
    """Sky, a painted wall, fur, or anything far out of focus."""
    blend = step(fractal(rng, shape, spread(rng, 20, 400), 6, 0.45) * spread(rng, 0.2, 4))
    tone = 1 + spread(rng, 0.003, 0.15) * noise(rng, shape, spread(rng, 1, 9), spread(rng, 1, 9))
    surface = Surface.of(any_colour(rng) ** 0.5, tone)
    surface.lay(Surface.of(any_colour(rng), tone), Box(0, 0, *shape[::-1]), blend)
    return surface


def anywhere(rng: Rng, shape: Shape) -> Point:
    return rng.uniform(0, shape[1]), rng.uniform(0, shape[0])


def mottled(rng: Rng, image: Image.Image) -> Surface:
    shape = image.height, image.width
    mottle = fractal(rng, shape, spread(rng, 8, 80), 1.5, 0.75) * spread(rng, 0.02, 0.25)
    return Surface(from_image(image) * np.exp(mottle), 3 * mottle)
