"""Timber, and the marks on it that are not nests: knots, cracks, stains, screws."""

import math

import numpy as np

from hivehive.simulate.scenes.fields import (
    Rng,
    Shape,
    any_colour,
    chance,
    colour,
    floats,
    fractal,
    grid,
    ink,
    noise,
    spread,
    step,
    turned,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, blob, wander

WOODS = (
    (222, 190, 145),
    (230, 210, 175),
    (200, 160, 115),
    (190, 140, 105),
    (165, 120, 75),
    (205, 150, 80),
    (120, 85, 55),
    (85, 62, 48),
    (150, 142, 130),
    (105, 100, 95),
)
METALS = ((170, 170, 175), (110, 110, 115), (175, 150, 80), (110, 65, 40), (60, 58, 58))


def timber(rng: Rng, shape: Shape, pith: Point | None = None, paint: float = 0.06) -> Surface:
    """End grain around `pith`, or any cut; `paint` is the chance of a coat of paint."""
    height, width = shape
    side = max(shape)
    x, y = grid(shape)
    centre = pith or (rng.uniform(-0.7, 1.7) * width, rng.uniform(-0.7, 1.7) * height)
    lengthwise = pith is None and chance(rng, 0.5)
    upright = height > width if side > 2 * min(shape) else chance(rng, 0.5)
    along, across = turned(x - centre[0], y - centre[1], upright * 1.57 + rng.normal(0, 0.1))
    distance = np.sqrt((along * (0.1 if lengthwise else 1)) ** 2 + across**2)
    ring_width = spread(rng, 3, 22)
    stain = fractal(rng, shape, side / rng.uniform(1.5, 5) + 4, 4, rng.uniform(0.45, 0.85))
    years = (distance + rng.uniform(0.5, 5) * noise(rng, shape, 70)) / ring_width
    years += 0.5 * np.sin(years * rng.uniform(0.3, 0.9))
    season = years - np.floor(years)
    late_wood = np.minimum(season**3, (1 - season) * 6)
    fine, long = spread(rng, 1, 3), spread(rng, 8, 50) if chance(rng, 0.6) else spread(rng, 1, 3)
    fibres = noise(rng, shape, *((fine, long) if upright else (long, fine)))
    grit = fractal(rng, shape, spread(rng, 2, 8), 1, 0.9)
    rough = spread(rng, 0.004, 0.09)
    tone = 1 - spread(rng, 0.03, 0.5) * late_wood + spread(rng, 0.006, 0.07) * fibres + rough * grit
    if chance(rng, 0.25):
        saw = turned(x, y, rng.uniform(0, math.pi))[0] / spread(rng, 0.7, 4)
        tone += rng.uniform(0.01, 0.07) * np.sin(saw + stain)
    tone *= 1 + spread(rng, 0.015, 0.16) * stain
    shade = any_colour(rng) * 0.7 + 0.25 if chance(rng, paint) else colour(rng, WOODS)
    surface = Surface.of(shade, tone, rough * (3 * grit + 2 * fibres))
    if chance(rng, 0.35):
        weathered = step(stain * spread(rng, 0.3, 3) - rng.uniform(0, 1)) * rng.uniform(0.2, 0.8)
        surface.albedo += (colour(rng, WOODS)[:, None, None] * tone - surface.albedo) * weathered
    _scar(rng, surface, pith)
    return surface


def _scar(rng: Rng, surface: Surface, pith: Point | None) -> None:
    height, width = surface.shape
    with surface.drawing() as draw:
        for _ in range(rng.integers(0, 9) if chance(rng, 0.65) else 0):
            start = (rng.uniform(0, width), rng.uniform(0, height))
            angle = rng.uniform(0, math.tau)
            if pith:
                angle = math.atan2(start[1] - pith[1], start[0] - pith[0])
            path = wander(rng, start, angle, rng.uniform(0.1, 0.7) * max(width, height), 0.2)
            gape, dark = spread(rng, 0.5, 6), ink(colour(rng, [(30, 20, 14)]), rng.uniform(0.4, 1))
            for at in range(len(path) - 1):
                draw.line(path[at : at + 2], dark, max(1, round(gape * math.sin(0.35 * at + 0.1))))
        for _ in range(int(spread(rng, 1, 120) * width * height / 80_000)):
            start = (rng.uniform(0, width), rng.uniform(0, height))
            fleck = ink(colour(rng, (*WOODS, (30, 25, 20), (240, 235, 220))), rng.uniform(0.2, 0.9))
            path = wander(rng, start, rng.uniform(0, math.tau), spread(rng, 1, 14), 0.6)
            draw.line(path, fleck, int(spread(rng, 1, 3.5)))


def knot(rng: Rng, surface: Surface, centre: Point, radius: float) -> None:
    """A knot or a stain: round and dark, but soft at the edge and level with the wood."""
    box = Box.around(*centre, 6 * radius, 6 * radius)
    here, there = box.within(surface.shape)
    x, y = grid(box.shape)
    along, across = turned(x / radius - 3, y / radius - 3, rng.uniform(0, math.pi))
    distance = np.hypot(along, across * rng.uniform(1, 1.8)) + 0.1 * noise(rng, box.shape, radius)
    core = step((1 - distance) * spread(rng, 0.8, 5)) * rng.uniform(0.2, 0.6)
    rings = np.sin(distance * rng.uniform(7, 16)) * np.clip(1 - distance / 2.8, 0, 1)
    dark = (core + rng.uniform(0, 0.14) * rings)[there]
    surface.albedo[:, *here] *= 1 - dark * floats([0.85, 1, 1.1])[:, None, None]


def screw(rng: Rng, surface: Surface, centre: Point, radius: float) -> None:
    """The head of a screw or nail."""
    x, y = centre
    dark = colour(rng, [(30, 25, 22)])
    seat = radius * rng.uniform(1, 1.3)
    blob(rng, surface.albedo, (x, y + 0.15 * radius), (seat, seat), dark, opacity=rng.random())
    metal = colour(rng, METALS)
    blob(rng, surface.albedo, centre, (radius, radius), metal, gloss=rng.uniform(0.2, 0.9))
    angle = rng.uniform(0, math.pi)
    for slot in range(rng.integers(0, 3)):
        size = (0.7 * radius, 0.2 * radius)
        blob(rng, surface.albedo, centre, size, dark, angle=angle + slot * math.pi / 2)
