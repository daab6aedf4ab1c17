"""Drilled blocks, logs and stacks of grooved boards."""

import math
from collections.abc import Iterator

import numpy as np

from hivehive.simulate.scenes.fields import (
    Rng,
    chance,
    colour,
    floats,
    grid,
    noise,
    pick,
    spread,
    step,
    turned,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface
from hivehive.simulate.scenes.wood import knot, screw, timber
from tools.training.traced.terrain import Mouth, Terrain

Spot = tuple[float, float, float]

_STAINS = ((60, 48, 38), (110, 90, 65), (215, 180, 60), (40, 38, 35))


def block(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    spots = list(_spots(rng, box, radius))
    terrain.lay(sawn(rng, box, radius, spots), box, 0)
    _drill(rng, terrain, spots, 0)


def logs(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    """One large trunk or several, whole or split, in their bark."""
    rows, columns = (max(1, int(side / radius / spread(rng, 9, 40))) for side in box.shape)
    width, height = box.width // columns, box.height // rows
    for row, column in np.ndindex(rows, columns):
        part = Box(box.left + column * width, box.top + row * height, width, height)
        x, y = grid(part.shape)
        x, y, squareness = 2 * x / width - 1, 2 * y / height - 1, pick(rng, (2, 2, 3, 5))
        rim = (abs(x) ** squareness + abs(y) ** squareness) ** (1 / squareness)
        rim = rim * (
            1.04 + 0.03 * noise(rng, part.shape, width / 3) + 0.01 * noise(rng, part.shape, 5)
        )
        spots = [
            (x, y, size)
            for x, y, size in _spots(rng, part, radius)
            if rim[int(y - part.top), int(x - part.left)] < 0.93 - 3 * size / min(part.shape)
        ]
        pith = (width * rng.normal(0.5, 0.15), height * rng.normal(0.5, 0.15))
        wood = sawn(rng, part, radius, spots, pith)
        bark = step((rim - rng.uniform(0.88, 1)) * 30)
        wood.albedo *= 1 - bark * (0.5 + 0.12 * noise(rng, part.shape, 3))
        level = radius * rng.normal(0, 0.8)
        terrain.lay(wood, part, level, rim < 1)
        _drill(rng, terrain, spots, level)


def boards(rng: Rng, terrain: Terrain, box: Box, radius: float) -> None:
    """Grooves are U-shaped, or half round in two boards that may have slipped."""
    pitch, thickness = radius * rng.uniform(2.6, 4.8), int(radius * rng.uniform(2.7, 5))
    wood, is_u, slip = sawn(rng, box, radius, []), chance(rng, 0.4), pick(rng, (0, 0.06, 0.2))
    uneven, gap, depth = spread(rng, 0.02, 0.5), spread(rng, 0.03, 0.35), spread(rng, 8, 30)
    terrain.lay(wood, box, 0)
    seams = range(box.top + thickness * 2 // 3, box.top + box.height - int(radius), thickness)
    for seam in seams:
        here = Box(box.left, seam, box.width, thickness).within(terrain.shape)[0]
        here = (slice(here[0].start, min(here[0].stop, box.top + box.height)), here[1])
        terrain.level[here] = radius * rng.normal(0, uneven)
        terrain.tops[:, *here] = np.roll(terrain.tops[:, *here], rng.integers(box.width), axis=2)
        terrain.tops[:, *here] *= math.exp(rng.normal(0, 0.08))
        terrain.level[seam : seam + round(gap * radius * rng.uniform(0.3, 1.5)), here[1]] -= (
            6 * radius
        )
    lining = wood.albedo.mean(axis=(1, 2)) * rng.uniform(0.75, 1.1)
    ragged, liners, stagger = spread(rng, 0.005, 0.05), pick(rng, (0, 0, 0.8)), pick(rng, (0, 0.5))
    for row, seam in enumerate(seams):
        shift, first = rng.normal(0, slip), box.left + pitch * (0.7 + stagger * (row % 2))
        for x in np.arange(first, box.left + box.width - 1.5 * radius, pitch).tolist():
            y = seam + 0.9 * radius * is_u
            patch = terrain.patch(x, y, 1.7 * radius)
            across, down = patch.x / radius, patch.y / radius
            if is_u:
                outline = np.where(
                    down < 0, np.maximum(abs(across), -down / 0.9), np.hypot(across, down)
                )
            else:
                outline = np.hypot(across + shift * np.sign(down), down)
            outline = outline * (1 + ragged * terrain.flecks[patch.here])
            if y + radius < box.top + box.height and outline.size:
                level = float(terrain.level[patch.here].max())
                mouth = Mouth(x, y, level, radius, patch, outline, lining)
                if not is_u and abs(shift) < 0.1 and chance(rng, liners):
                    mouth = _lined(rng, terrain, mouth)
                terrain.bore(mouth, depth, 0.05, 0.05)


def sawn(
    rng: Rng, box: Box, radius: float, spots: list[Spot], pith: Point | None = None
) -> Surface:
    """Timber with a saw's ridges, and with knots and screws clear of the spots."""
    wood = timber(rng, box.shape, pith)
    if chance(rng, 0.55):
        along = turned(*grid(box.shape), rng.uniform(0, math.pi))[0] / (
            radius * spread(rng, 0.07, 0.3)
        )
        ridges = np.sin(along + rng.uniform(0.5, 2) * noise(rng, box.shape, 3 * radius))
        wood.relief = wood.relief + ridges * radius * spread(rng, 0.005, 0.07)
        wood.relief += noise(rng, box.shape, rng.uniform(1.5, 4)) * spread(rng, 0.05, 0.7)
    if chance(rng, 0.3):
        mould = noise(rng, box.shape, spread(rng, 1.5, 6)) + noise(rng, box.shape, 4 * radius)
        wood.albedo *= 1 - rng.uniform(0.2, 0.6) * step(mould - rng.uniform(1, 2.2))
    for _ in range(pick(rng, (0, 0, 1, 3))):
        x, y = rng.uniform(0, box.width), rng.uniform(0, box.height)
        if all(math.hypot(x + box.left - a, y + box.top - b) > 3.5 * radius for a, b, _ in spots):
            pick(rng, (knot, knot, screw))(rng, wood, (x, y), radius * spread(rng, 0.4, 1.4))
    return wood


def _spots(rng: Rng, box: Box, radius: float) -> Iterator[Spot]:
    """In rows or at random, with one drill or several."""
    sizes = [radius] * 2 + [radius * spread(rng, 0.5, 1.3) for _ in range(pick(rng, (0, 0, 2, 5)))]
    pitch = max(sizes) * spread(rng, 2.7, 8.5)
    jitter = pick(rng, (0.02, 0.15, 0.5)) * (pitch - 2.4 * max(sizes))
    is_mixed, stagger, skipped = chance(rng, 0.5), pick(rng, (0, 0, 0.5)), pick(rng, (0, 0, 0.3))
    for row, y in enumerate(np.arange(rng.uniform(0.3, 0.8), box.height / pitch).tolist()):
        size = pick(rng, sizes)
        for x in np.arange(0.5 + stagger * (row % 2), box.width / pitch).tolist():
            across, down = (np.array([x, y]) * pitch + rng.uniform(-jitter, jitter, 2)).tolist()
            size = max(4.0, pick(rng, sizes) if is_mixed else size)
            inset = min(across, down, box.width - across, box.height - down)
            if inset > 1.4 * size and not chance(rng, skipped):
                yield box.left + across, box.top + down, size


def _drill(rng: Rng, terrain: Terrain, spots: list[Spot], level: float) -> None:
    ragged, depth, scratch = spread(rng, 0.005, 0.13), spread(rng, 5, 25), spread(rng, 0.02, 0.25)
    countersink, scorch = pick(rng, (0, 0, 0, 0.1, 0.35)), pick(rng, (0, 0, 0, 0.3, 0.7))
    fresh, stained = pick(rng, (0, 0, 0.4)), pick(rng, (0, 0.1, 0.5))
    inside = rng.uniform(0.8, 1.1) if chance(rng, 0.7) else rng.uniform(0.4, 0.8)
    liners = pick(rng, (0,) * 9 + (0.8,))
    for x, y, radius in spots:
        patch = terrain.patch(x, y, 1.7 * radius)
        oval = 1 + abs(rng.normal(0, 0.03))
        outline = terrain.outline(rng, patch, radius, oval, ragged * rng.uniform(0.4, 1.3))
        wood = terrain.tops[:, *patch.here].mean(axis=(1, 2))
        lining = (wood + fresh * (floats([0.85, 0.68, 0.45]) - wood)) * inside * (1 - 0.6 * scorch)
        terrain.relief[patch.here] -= (
            radius * np.clip(1 + countersink - outline, 0, 0.4) * (countersink > 0)
        )
        terrain.tint(patch, wood * 0.3, scorch * rng.random() * step((1.15 - outline) * 3))
        mouth = Mouth(x, y, level, radius, patch, outline, lining.clip(0.02, 0.95))
        if chance(rng, stained):
            terrain.stain(rng, mouth, colour(rng, _STAINS))
        if chance(rng, liners):
            mouth = _lined(rng, terrain, mouth)
        terrain.bore(mouth, depth * rng.uniform(0.8, 1.2), scratch / 2, scratch)


def _lined(rng: Rng, terrain: Terrain, mouth: Mouth) -> Mouth:
    """A paper straw in the bore."""
    paper, outline = colour(rng, [(235, 225, 200), (205, 170, 120)], 0.05), mouth.outline
    terrain.tint(mouth.patch, paper, outline < 1)
    terrain.level[mouth.patch.here] -= mouth.radius * ((outline > 1) & (outline < 1.08))
    return mouth._replace(radius=0.82 * mouth.radius, outline=outline / 0.82, lining=paper)
