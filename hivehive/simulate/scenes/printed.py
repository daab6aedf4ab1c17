"""Backdrops of the man-made world: objects, print and patterns. None of it is a hotel."""

import math
import string
from collections.abc import Callable
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hivehive.simulate.scenes.backdrops import anywhere, haze, mottled
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    any_colour,
    chance,
    from_image,
    grid,
    ink,
    noise,
    pick,
    spread,
    step,
    to_image,
    turned,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, wander


def clutter(rng: Rng, shape: Shape) -> Surface:
    """Shapes of all sizes, wires, signs and rows of windows or keys."""
    image = to_image(haze(rng, shape).albedo)
    draw = ImageDraw.Draw(image)
    for size in sorted((spread(rng, 4, 200) for _ in range(rng.integers(3, 70))), reverse=True):
        (x, y), fill = anywhere(rng, shape), ink(any_colour(rng))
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
        (x, y), pitch, fill = anywhere(rng, shape), spread(rng, 10, 50), ink(any_colour(rng) ** 3)
        wide, high = pitch * rng.uniform(0.4, 0.9), pitch * rng.uniform(0.4, 0.9)
        for row, column in np.ndindex(rng.integers(1, 8), rng.integers(3, 12)):
            left, top = x / 2 + column * pitch, y / 2 + row * pitch
            draw.rectangle((left, top, left + wide, top + high), fill)
    if chance(rng, 0.5):
        write(rng, draw, anywhere(rng, (shape[0] // 2, shape[1] // 2)), int(rng.integers(1, 7)))
    return mottled(rng, image)


def page(rng: Rng, shape: Shape) -> Surface:
    """A document or a screen."""
    paper = any_colour(rng) ** 0.15 if chance(rng, 0.8) else any_colour(rng) * 0.3
    image = Image.new("RGB", shape[::-1], ink(paper))
    size, fill = pick(rng, (14, 20, 20, 30, 46)), ink((1 - paper) * rng.uniform(0.7, 1.3))
    line = _gibberish(rng, min(70, 2 * shape[1] // size))
    text = "\n".join("".join(rng.permutation(list(line))) for _ in range(min(14, shape[0] // size)))
    ImageDraw.Draw(image).text((8, 8), text, fill, _font(size), stroke_width=pick(rng, (0, 0, 1)))
    return Surface(from_image(image), np.zeros(shape, dtype=np.float32))


def pattern(rng: Rng, shape: Shape) -> Surface:
    """Checks, a grille, stripes, pale dots, rings or static."""
    pitch = spread(rng, 10, 70)
    x, y = turned(*grid(shape), pick(rng, (0, 0, math.pi / 4)))
    across, down = (abs(along % pitch - pitch / 2) for along in (x, y))
    size, distance = pitch * rng.uniform(0.2, 0.45), np.hypot(across, down)
    dark, pale = any_colour(rng) ** 2 * rng.random(), any_colour(rng) ** rng.uniform(0.05, 0.6)
    pale_where: Callable[[], Field] = pick(
        rng,
        (
            lambda: np.sin(x / pitch * math.pi) * np.sin(y / pitch * math.pi) * pitch,
            lambda: np.maximum(across, down) - size,
            lambda: across - size,
            lambda: size - distance,
            lambda: abs(distance - size) - pitch / 25,
            lambda: noise(rng, shape, spread(rng, 1, 6)) / 2,
        ),
    )
    flat = np.ones(shape, dtype=np.float32)
    surface = Surface.of(dark, flat)
    surface.lay(Surface.of(pale, flat), Box(0, 0, *shape[::-1]), step(pale_where()))
    return surface


def _gibberish(rng: Rng, length: int) -> str:
    letters = string.ascii_letters + string.digits + "ooooeeaabdpO0:-          "
    return "".join(rng.choice(list(letters), length))


def write(rng: Rng, draw: ImageDraw.ImageDraw, start: Point, lines: int) -> None:
    text = "\n".join(_gibberish(rng, 18) for _ in range(lines))
    size = pick(rng, (11, 14, 20, 30, 46))
    fill = ink(any_colour(rng) ** pick(rng, (0.2, 1, 5)))
    draw.text(start, text, fill, _font(size), stroke_width=int(rng.integers(size // 20 + 1)))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
