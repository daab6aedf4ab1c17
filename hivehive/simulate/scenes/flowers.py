"""Flowers from close by: what a gardener photographs most, and much like a bundle of tubes."""

import math

import numpy as np

from hivehive.simulate.scenes.backdrops import anywhere, garden, haze
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    any_colour,
    chance,
    floats,
    grid,
    pick,
    spread,
    step,
    turned,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, blob

_GOLDEN_ANGLE = 2.4


def blossoms(rng: Rng, shape: Shape) -> Surface:
    """Spirals of petals or seeds, with shadows in and between them."""
    bed = pick(rng, (garden, haze))(rng, shape)
    for _ in range(pick(rng, (1, 1, 2, 3))):
        (x, y), size = anywhere(rng, shape), spread(rng, 4, 20)
        petal, length = any_colour(rng) ** 0.5, rng.uniform(1, 2.2)
        throat, growth = petal ** rng.uniform(1, 3) * rng.uniform(0.2, 0.8), rng.uniform(0, 0.35)
        is_curled, count = chance(rng, 0.6), int(rng.integers(30, 110))
        for number in range(count, 0, -1):
            angle, radius = _GOLDEN_ANGLE * number, size * (number / count) ** growth
            out = radius * math.sqrt(number) * rng.uniform(0.95, 1.1)
            place = (x + out * math.cos(angle), y + out * math.sin(angle))
            radii = (radius * length * rng.uniform(0.85, 1.15), radius)
            blob(rng, bed.albedo, place, radii, petal * rng.uniform(0.8, 1.15), angle=angle)
            if is_curled:
                inner = (0.75 * radii[0], radius * rng.uniform(0.3, 0.7))
                blob(rng, bed.albedo, place, inner, throat, angle=angle, opacity=rng.random())
    return bed


def pompons(rng: Rng, shape: Shape) -> Surface:
    """Heads of cupped petals, rolled tight in the middle and ever more open further out."""
    bed = pick(rng, (garden, haze, haze))(rng, shape)
    for _ in range(pick(rng, (1, 1, 2))):
        x, y = (side * rng.uniform(0.25, 0.75) for side in shape[::-1])
        petal = floats(rng.permutation([1, rng.uniform(0.3, 0.95), rng.uniform(0.2, 0.8)]))
        size, count, growth = spread(rng, 8, 26), int(rng.integers(50, 150)), rng.uniform(0.2, 0.45)
        length, packing = rng.uniform(1.1, 1.7), rng.uniform(0.6, 0.95)
        depth, rim, darkest = rng.uniform(1, 5), rng.uniform(0.06, 0.25), rng.uniform(0, 0.5)
        for number in range(count, 0, -1):
            outward, angle = number / count, _GOLDEN_ANGLE * number + rng.normal(0, 0.02)
            radius = size * outward**growth * rng.uniform(0.88, 1.12)
            out = packing * size * outward**growth * math.sqrt(number)
            place = (x + out * math.cos(angle), y + out * math.sin(angle))
            throat = petal ** (1 + depth * (1.2 - outward))
            throat *= darkest + (0.95 - darkest) * outward**0.5
            radii = (radius * (1 + (length - 1) * outward**0.3), radius)
            _cup(bed.albedo, place, radii, angle, rim, petal * rng.uniform(0.88, 1), throat)
    return bed


def _cup(
    picture: Field, centre: Point, radii: Point, angle: float, rim: float, tip: Field, throat: Field
) -> None:
    box = Box.around(*centre, 2.8 * radii[0] + 2, 2.8 * radii[0] + 2)
    here, there = box.within((picture.shape[1], picture.shape[2]))
    x, y = grid(box.shape)
    x, y = x[:, there[1]] + (box.left - centre[0]), y[there[0]] + (box.top - centre[1])
    along, across = turned(x, y, angle)
    distance = np.hypot(along / radii[0], across / radii[1])
    paleness = np.clip(0.3 + 0.4 * along / radii[0] + 0.15 * distance**2, 0, 1)
    paleness = np.maximum(paleness, step((distance - 1 + rim) * radii[1]))
    petal = throat[:, None, None] + (tip - throat)[:, None, None] * paleness
    picture[:, *here] *= 1 - (1 - throat[:, None, None]) * np.clip(1.3 - distance, 0, 0.3) * 1.5
    picture[:, *here] += (petal - picture[:, *here]) * step((1 - distance) * radii[1])
