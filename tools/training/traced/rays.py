"""A path tracer for a field of heights, compiled by numba. Lengths are in texels.

Every part of a hotel stands out from the wall along one axis, so a height for each texel
describes it, and a ray needs nothing but to walk across the texels.
"""

import math
from typing import TypeVar, cast

import numpy as np
from numba import njit

from hivehive.simulate.scenes.fields import Field

Vector = tuple[float, float, float]

# What `texels` holds for each place, and `pixels` for each pixel.
TOP, SIDE, SLOPE, FACING, GLOSS, WIRE, DAPPLE, SCRATCH = 0, 3, 6, 8, 10, 11, 12, 13
ALBEDO, SUN, BOUNCED, DRIFT, NORMAL, BUMPY, HEIGHT, SHINE = 0, 3, 4, 7, 10, 13, 16, 17
PIXEL_DEPTH = 18
# `ceiling` is the greatest height within so many texels.
LEAP = 8
SKY_CELLS = 16

_BOUNCES = 8
_CLIFF = 2.5

F = TypeVar("F")


def compiled(function: F) -> F:
    """Without counting references to arrays, it runs twice as fast, but cannot allocate."""
    options = {"cache": True, "fastmath": True, "error_model": "numpy", "forceinline": True}
    return cast(F, njit(function, _nrt=False, **options))


@compiled
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _along(start: Vector, direction: Vector, length: float) -> Vector:
    x, y, z = direction
    return start[0] + x * length, start[1] + y * length, start[2] + z * length


@compiled
def _unit(vector: Vector) -> Vector:
    return _along((0.0, 0.0, 0.0), vector, 1 / math.sqrt(_dot(vector, vector) + 1e-12))


@compiled
def _any_direction() -> Vector:
    """Evenly over the sphere, by Marsaglia's method, from the two halves of one random number."""
    while True:
        number = np.random.random() * 65536
        x, y = int(number) / 32768 - 1, 2 * (number - int(number)) - 1
        square = x * x + y * y
        if square < 1:
            width = 2 * math.sqrt(1 - square)
            return x * width, y * width, 1 - 2 * square


@compiled
def _walk(
    heights: Field, ceiling: Field, summit: float, at: Vector, ray: Vector, stride: float
) -> tuple[int, int, Vector, bool]:
    """The row and column that a ray hits, or -1; the last free point; whether it hit a side."""
    rows, columns = heights.shape
    pace = min(1 / (math.sqrt(ray[0] ** 2 + ray[1] ** 2) + 1e-9), 300.0)
    drop = 1 / max(-ray[2], 1e-9)
    before = at
    while 0 <= at[0] < columns and 0 <= at[1] < rows and (at[2] <= summit or ray[2] < 0):
        row, column = np.uint32(at[1]), np.uint32(at[0])
        above = at[2] - heights[row, column]
        if above <= 0:
            if above < -_CLIFF:
                return int(row), int(column), before, True
            return int(row), int(column), (at[0], at[1], at[2] - above + 0.7), False
        length = min(stride * pace, above * drop + 0.01)
        clear = at[2] - ceiling[row // np.uint32(LEAP), column // np.uint32(LEAP)]
        if clear > 0:
            length = max(length, min(LEAP * pace, clear * drop))
        before, at = at, _along(at, ray, length)
    return -1, -1, at, False


@compiled
def _side_normal(heights: Field, texel: Field, at: Vector, ray: Vector) -> Vector:
    x, y = float(texel[FACING]), float(texel[FACING + 1])
    if x * ray[0] + y * ray[1] >= 0:
        x, y = -0.1 * ray[0], -0.1 * ray[1]
        for down in (-2, 0, 2):
            for across in (-2, 0, 2):
                row = min(max(int(at[1]) + down, 0), heights.shape[0] - 1)
                column = min(max(int(at[0]) + across, 0), heights.shape[1] - 1)
                if heights[row, column] > at[2]:
                    x, y = x - across, y - down
    return _unit((x, y, 0.0))


@compiled
def _past_wire(texels: Field, wire_height: float, at: Vector, ray: Vector) -> float:
    """The share of the sun's light that passes the wire mesh and the leaves of trees."""
    x, y, _ = _along(at, ray, (wire_height - at[2]) / ray[2])
    row, column = int(y) % texels.shape[0], int(x) % texels.shape[1]
    return float((1 - texels[row, column, WIRE]) * texels[row, column, DAPPLE])


@compiled
def trace(
    seed: int,
    heights: Field,
    ceiling: Field,
    texels: Field,
    summit: float,
    scratches: Field,
    wire_height: float,
    eye: Vector,
    view: Field,
    pixels: Field,
    sky: Field,
    sun: Vector,
    sun_width: float,
    sun_colour: Vector,
) -> None:
    """Fill `pixels`, with direct and bounced light apart. `view` takes a pixel to its ray."""
    np.random.seed(seed)
    size, is_sunny = len(pixels), sun_colour[1] > 0
    for place in range(4 * size * size):
        down, across, quarter = place // (4 * size), place // 4 % size, place % 4
        out = pixels[down, across]
        u = across + (quarter % 2 + np.random.random()) / 2
        v = down + (quarter // 2 + np.random.random()) / 2
        x = view[0, 0] * u + view[0, 1] * v + view[0, 2]
        y = view[1, 0] * u + view[1, 1] * v + view[1, 2]
        ray = _unit((x, y, view[2, 0] * u + view[2, 1] * v + view[2, 2]))
        start = _along(eye, ray, (summit + np.random.random() - eye[2]) / ray[2])
        row, column, at, is_side = _walk(heights, ceiling, summit, start, ray, 0.7)
        if row < 0:
            out[NORMAL + 2] += 0.25
            continue
        texel, tone = texels[row, column], 1.0
        if is_side:
            normal = _side_normal(heights, texel, at, ray)
            scratch = scratches[int(-at[2]) % len(scratches), (row + column) % len(scratches)]
            tone = max(0.2, 1 + texel[SCRATCH] * scratch)
            bumpy = _unit((normal[0], normal[1], texel[SCRATCH] * scratch))
        else:
            normal = (0.0, 0.0, 1.0)
            bumpy = _unit((-float(texel[SLOPE]), -float(texel[SLOPE + 1]), 1.0))
        for axis in range(3):
            out[ALBEDO + axis] += 0.25 * tone * texel[(SIDE if is_side else TOP) + axis]
            out[NORMAL + axis] += 0.25 * normal[axis]
            out[BUMPY + axis] += 0.25 * bumpy[axis]
        out[HEIGHT] += 0.25 * at[2]
        lit = 0.0
        if is_sunny and _dot(bumpy, sun) > 0:
            beam = _unit(_along(sun, _any_direction(), sun_width))
            if beam[2] > 0 and _walk(heights, ceiling, summit, at, beam, 1.0)[0] < 0:
                lit = _past_wire(texels, wire_height, at, beam)
                out[SUN] += 0.25 * lit * _dot(bumpy, sun)
        if not is_side and texel[GLOSS] > 0:
            glint = max(0.0, _dot(bumpy, _unit(_along(sun, ray, -1.0)))) ** 40
            out[SHINE] += 0.25 * texel[GLOSS] * glint * (0.3 + lit)
        # Little light finds its way into a bore, so more paths are needed there.
        paths = 3 if at[2] < ceiling[row // LEAP, column // LEAP] - 12 else 1
        if paths == 1 and quarter % 3:
            continue
        for _ in range(paths):
            first = _unit(_along(normal, _any_direction(), 1.0))
            light = _bounce(heights, ceiling, summit, texels, at, first, sky, sun, sun_colour)
            share = 0.5 if paths == 1 else 0.25 / paths
            for axis in range(3):
                out[BOUNCED + axis] += share * light[axis]
                out[DRIFT + axis] += share * light[1] * first[axis]


@compiled
def _bounce(
    heights: Field,
    ceiling: Field,
    summit: float,
    texels: Field,
    at: Vector,
    ray: Vector,
    sky: Field,
    sun: Vector,
    sun_colour: Vector,
) -> Vector:
    """The light that comes back along one path."""
    light, kept = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
    for _ in range(_BOUNCES):
        row, column, at, is_side = _walk(heights, ceiling, summit, at, ray, 1.6)
        if row < 0:
            middle = (SKY_CELLS - 0.01) / 2
            cell = sky[int((ray[1] + 1) * middle), int((ray[0] + 1) * middle)]
            return _along(light, (kept[0] * cell[0], kept[1] * cell[1], kept[2] * cell[2]), 1.0)
        texel, face = texels[row, column], SIDE if is_side else TOP
        normal = _side_normal(heights, texel, at, ray) if is_side else (0.0, 0.0, 1.0)
        kept = (kept[0] * texel[face], kept[1] * texel[face + 1], kept[2] * texel[face + 2])
        faces_sun = sun_colour[1] > 0 and _dot(normal, sun) > 0
        if faces_sun and _walk(heights, ceiling, summit, at, sun, 1.6)[0] < 0:
            red, green, blue = sun_colour
            sunlight = (kept[0] * red, kept[1] * green, kept[2] * blue)
            light = _along(light, sunlight, _dot(normal, sun))
        if max(kept) < 0.06:
            break
        ray = _unit(_along(normal, _any_direction(), 1.0))
    return light


@njit(cache=True, fastmath=True)
def smoothed(pixels: Field, reach: float) -> Field:
    """Bounced light and its drift, averaged over what faces one way and lies within `reach`."""
    size = len(pixels)
    light = pixels[:, :, BOUNCED:NORMAL].copy()
    for gap in (1, 2, 3):
        rough, light = light, np.zeros_like(light)
        for place in range(size * size):
            row, column = place // size, place % size
            own, total = pixels[row, column], 0.0
            for down in range(row - gap, row + gap + 1, gap):
                for across in range(column - gap, column + gap + 1, gap):
                    if 0 <= down < size and 0 <= across < size:
                        other = pixels[down, across]
                        unlike = (
                            (own[HEIGHT] - other[HEIGHT]) / (reach - 0.15 * min(0.0, own[HEIGHT]))
                        ) ** 2
                        for axis in range(NORMAL, NORMAL + 3):
                            unlike += 2.5 * (own[axis] - other[axis]) ** 2
                        weight = 1 / (1 + unlike) ** 3
                        total += weight
                        for plane in range(light.shape[2]):
                            light[row, column, plane] += weight * rough[down, across, plane]
            for plane in range(light.shape[2]):
                light[row, column, plane] /= total
    return light
