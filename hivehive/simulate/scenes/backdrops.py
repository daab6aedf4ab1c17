"""What stands behind a hotel, or is photographed instead of one."""

import math
import string
from collections.abc import Callable
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from hivehive.simulate.scenes.fields import (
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
    to_image,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, blob, wander
from hivehive.simulate.scenes.wood import WOODS, knot, screw, timber

GREENS = ((70, 110, 45), (110, 150, 60), (40, 70, 35), (150, 170, 80), (125, 105, 55))
_WALLS = ((225, 222, 215), (200, 200, 200), (215, 200, 165), (160, 158, 155), (235, 235, 235))
_STONES = ((150, 145, 135), (190, 175, 150), (90, 88, 85), (165, 85, 60), (120, 95, 70))


def plaster(rng: Rng, shape: Shape) -> Surface:
    size = spread(rng, 4, 22)
    lumps = fractal(rng, shape, size, 2, rng.uniform(0.3, 0.7))
    pits = np.minimum(lumps + rng.uniform(0.3, 1.5), 0)
    relief = (lumps * rng.uniform(0.2, 1) + 1.5 * pits) * size * spread(rng, 0.04, 0.22)
    tone = 1 + rng.uniform(0, 0.25) * pits + 0.03 * noise(rng, shape, 90)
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
        pick(rng, (knot, screw))(rng, fence, _anywhere(rng, shape), spread(rng, 3, 16))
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
    palette = pick(rng, (GREENS, GREENS, GREENS, _STONES, WOODS))
    size, slender = spread(rng, 7, 40), spread(rng, 0.12, 0.9)
    count = min(900, int(rng.uniform(0.5, 1.5) * shape[0] * shape[1] / (size**2 * slender)))
    shades = [colour(rng, palette, 0.2) for _ in range(12)]
    for at, (x, y, scale, angle) in enumerate(rng.random((count, 4)).tolist()):
        length = size * (0.5 + scale)
        outline = leaf_outline((x * shape[1], y * shape[0]), length, length * slender, angle * 4)
        draw.polygon(outline, ink(shades[at % 12] * (0.45 + 0.7 * at / count)))
    bed = _mottled(rng, image)
    fruit, petal = any_colour(rng) ** 2, any_colour(rng) ** 0.4
    size, petals = spread(rng, 3, 16), pick(rng, (0, 0, 5, 9))
    for _ in range(rng.integers(3, 22) if chance(rng, 0.45) else 0):
        (x, y), radius = _anywhere(rng, shape), size * rng.uniform(0.7, 1.3)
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
        (x, y), radius = _anywhere(rng, shape), size * rng.uniform(0.7, 1.3)
        radii, angle = (radius, radius * rng.uniform(oval, 1)), rng.uniform(0, math.pi)
        shadow = (x + 0.1 * radius, y + 0.25 * radius)
        blob(rng, ground.albedo, shadow, radii, shades[0] * 0, angle=angle, opacity=0.5)
        blob(rng, ground.albedo, (x, y), radii, pick(rng, shades), angle=angle, gloss=gloss)
    return ground


def clutter(rng: Rng, shape: Shape) -> Surface:
    """Shapes of all sizes, rows of windows or keys, wires and print: the man-made world."""
    image = to_image(haze(rng, shape).albedo)
    draw = ImageDraw.Draw(image)
    for size in sorted((spread(rng, 4, 200) for _ in range(rng.integers(3, 70))), reverse=True):
        (x, y), fill = _anywhere(rng, shape), ink(any_colour(rng))
        box = (x, y, x + size * rng.uniform(0.3, 1.5), y + size * rng.uniform(0.3, 1.5))
        form = rng.integers(6)
        if form < 2:
            draw.rectangle(box, fill)
        elif form == 2:
            draw.ellipse(box, fill, ink(any_colour(rng)), int(rng.integers(0, 4)))
        else:
            path = wander(rng, (x, y), rng.uniform(0, math.tau), 3 * size, spread(rng, 0.02, 2))
            if form == 3:
                draw.polygon(path, fill)
            else:
                draw.line(path, fill, int(spread(rng, 1, 9)))
    if chance(rng, 0.35):
        (x, y), pitch, fill = _anywhere(rng, shape), spread(rng, 10, 50), ink(any_colour(rng) ** 3)
        wide, high = pitch * rng.uniform(0.4, 0.9), pitch * rng.uniform(0.4, 0.9)
        for row, column in np.ndindex(rng.integers(1, 8), rng.integers(3, 12)):
            left, top = x / 2 + column * pitch, y / 2 + row * pitch
            draw.rectangle((left, top, left + wide, top + high), fill)
    if chance(rng, 0.5):
        write(rng, draw, _anywhere(rng, (shape[0] // 2, shape[1] // 2)), int(rng.integers(1, 7)))
    return _mottled(rng, image)


def haze(rng: Rng, shape: Shape) -> Surface:
    """Sky, a painted wall, fur, or anything far out of focus."""
    blend = step(fractal(rng, shape, spread(rng, 20, 400), 6, 0.45) * spread(rng, 0.2, 4))
    tone = 1 + spread(rng, 0.003, 0.15) * noise(rng, shape, spread(rng, 1, 9), spread(rng, 1, 9))
    surface = Surface.of(any_colour(rng) ** 0.5, tone)
    surface.lay(Surface.of(any_colour(rng), tone), Box(0, 0, *shape[::-1]), blend)
    return surface


def write(rng: Rng, draw: ImageDraw.ImageDraw, start: Point, lines: int) -> None:
    letters = string.ascii_letters + string.digits + "oO0 e:-  "
    text = "\n".join("".join(pick(rng, letters) for _ in range(18)) for _ in range(lines))
    size = pick(rng, (11, 14, 20, 30, 46))
    fill = ink(any_colour(rng) ** pick(rng, (0.2, 1, 5)))
    draw.text(start, text, fill, _font(size), stroke_width=int(rng.integers(size // 20 + 1)))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


_ANY: tuple[Callable[[Rng, Shape], Surface], ...] = (
    *(plaster, garden, clutter) * 2,
    *(masonry, planks, pebbles, haze),
)


def any_backdrop(rng: Rng, shape: Shape, out_of_focus: bool) -> Surface:
    surface = pick(rng, _ANY)(rng, shape)
    if out_of_focus:
        soft = to_image(surface.albedo).filter(ImageFilter.BoxBlur(spread(rng, 0.7, 6)))
        return Surface(from_image(soft), surface.relief * 0.3)
    return surface


def _anywhere(rng: Rng, shape: Shape) -> Point:
    return rng.uniform(0, shape[1]), rng.uniform(0, shape[0])


def _mottled(rng: Rng, image: Image.Image) -> Surface:
    shape = image.height, image.width
    mottle = fractal(rng, shape, spread(rng, 8, 80), 1.5, 0.75) * spread(rng, 0.02, 0.25)
    return Surface(from_image(image) * np.exp(mottle), 3 * mottle)
