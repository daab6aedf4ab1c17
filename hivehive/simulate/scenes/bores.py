"""The shape of holes, and a table of the pixels in and around each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hivehive.simulate.scenes.fields import Field, Rng, fractal, grid, step, turned
from hivehive.simulate.scenes.surface import Box, Surface

# How far from its centre, in radii, a plug can spill.
_REACH = 1.45


class Bore(NamedTuple):
    """The place and radius are in pixels; every other length is in radii."""

    x: float
    y: float
    radius: float
    depth: float = 20.0
    oval: float = 1.0
    angle: float = 0.0
    square_top: float = 0.0
    square_bottom: float = 0.0
    # How far the upper half lies beside the lower, where two grooved boards meet.
    slip: float = 0.0
    ragged: float = 0.0
    countersink: float = 0.0
    scorch: float = 0.0
    # A tube has a wall of its own colour, and may let daylight through.
    wall: float = 0.0
    shade: tuple[float, ...] = (0.0, 0.0, 0.0)
    glow: float = 0.0


@dataclass(frozen=True)
class BorePixels:
    """One entry for each pixel near a hole, so that all holes are shaded at once."""

    bores: tuple[Bore, ...]
    index: Field
    owner: Field
    # Coordinates in which every mouth, whatever its shape, is the unit circle.
    u: Field
    v: Field
    distance: Field
    # Noise whose features grow with the hole.
    lumps: Field
    grit: Field

    def each(self, name: str) -> Field:
        """A property of the bores, for every pixel."""
        values = np.array([getattr(bore, name) for bore in self.bores], dtype=np.float32)
        return values.T.take(self.owner, axis=-1)


def carve(rng: Rng, surface: Surface, bores: list[Bore]) -> BorePixels:
    """Put the rims and tube walls on the surface; the insides depend on the light."""
    pixels = _locate(rng, surface, bores)
    if not bores:
        return pixels
    distance, radius, wall = pixels.distance, pixels.each("radius"), pixels.each("wall")
    albedo, relief = surface.albedo.reshape(3, -1), surface.relief.reshape(-1)
    outward = np.clip((distance - 1) / np.maximum(wall, 0.01), 0, 1)
    skin = rng.uniform(-0.45, 0.1) * outward**3 + rng.uniform(-0.25, 0.2) * (1 - outward) ** 2
    cut = pixels.each("shade") * (1 + skin + rng.uniform(0.02, 0.1) * pixels.grit)
    # Splits run straight out through some walls.
    bearing = np.arctan2(pixels.v, pixels.u) - 2 * pixels.each("angle") + np.pi
    split = step(0.6 - abs(bearing) * radius) * (pixels.owner % 5 == 0)
    cut *= 1 - rng.uniform(0, 0.8) * split + rng.uniform(0, 0.1) * pixels.lumps
    on_tube = step((1 + wall - distance) * radius) * (wall > 0)
    shade = albedo[:, pixels.index]
    shade += (cut - shade) * on_tube
    halo = np.clip((_REACH - distance + 0.08 * pixels.lumps) / (_REACH - 1), 0, 1) ** 2
    albedo[:, pixels.index] = shade * (1 - pixels.each("scorch") * halo)
    sunk = np.clip(1 + pixels.each("countersink") - distance, 0, None) * (wall == 0)
    burr = pixels.each("ragged") * halo * pixels.grit
    relief[pixels.index] += radius * (burr - np.minimum(sunk, 2 * pixels.each("countersink")) * 0.8)
    return pixels


def _locate(rng: Rng, surface: Surface, bores: list[Bore]) -> BorePixels:
    shape = surface.shape
    typical = float(np.median([bore.radius for bore in bores])) if bores else 50.0
    lumps = fractal(rng, shape, typical * rng.uniform(0.4, 0.9), typical / 6, 0.55)
    grit = fractal(rng, shape, max(1.5, typical * rng.uniform(0.12, 0.3)), typical / 14, 0.8)
    owner = np.full(shape, -1)
    claim = np.full(shape, np.inf, dtype=np.float32)
    found = np.zeros((3, *shape), dtype=np.float32)
    x, y = grid(shape)
    for number, bore in enumerate(bores):
        reach = max(_REACH, 1.1 + bore.wall, 1.1 + bore.countersink)
        side = 2.2 * reach * bore.radius + 2
        here = Box.around(bore.x, bore.y, side, side).within(shape)[0]
        u, v = (x[:, here[1]] - bore.x) / bore.radius, (y[here[0]] - bore.y) / bore.radius
        if bore.slip:
            u = u + bore.slip / 2 * np.sign(v)
        along, across = turned(u, v, bore.angle)
        along, across = along / bore.oval, across * bore.oval
        distance = np.sqrt(along**2 + across**2)
        if bore.square_top or bore.square_bottom:
            square = np.where(across < 0, bore.square_top, bore.square_bottom)
            distance += (np.maximum(abs(along), abs(across)) - distance) * square
        distance *= 1 + bore.ragged * (lumps[here] + 0.5 * grit[here])
        gap = (distance - 1 - bore.wall) * bore.radius
        mine = (distance < reach) & (gap < claim[here])
        stretch = distance / np.sqrt(u**2 + v**2 + 1e-9)
        np.copyto(claim[here], gap, where=mine)
        np.copyto(owner[here], number, where=mine)
        np.copyto(found[:, *here], np.stack([u * stretch, v * stretch, distance]), where=mine)
    index = np.flatnonzero(owner >= 0)
    u, v, distance = found.reshape(3, -1)[:, index]
    owner, lumps, grit = (field.ravel()[index] for field in (owner, lumps, grit))
    return BorePixels(tuple(bores), index, owner, u, v, distance, lumps, grit)
