"""Daylight on the scene, and rays followed into each bore to its wall, plug or end."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal

import numpy as np

from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    chance,
    floats,
    grid,
    noise,
    pick,
    spread,
    step,
    turned,
)
from hivehive.simulate.scenes.hotels import Hotel
from hivehive.simulate.scenes.plugs import Plug

Weather = Literal["sun", "cloud", "rain", "night"]
GAMMA = 2.2


@dataclass(frozen=True)
class Light:
    """One source, the sun or the brightest sky, beside an even light of strength `sky`."""

    direction: Field
    softness: float
    sky: float
    # The source's strength at each pixel, after shadows.
    source: Field
    warmth: float


def daylight(rng: Rng, shape: Shape, weather: Weather) -> Light:
    sunny = weather == "sun"
    bearing = rng.normal(-math.pi / 2, 0.9)
    slant = rng.uniform(0.25, 1.3) if sunny else rng.uniform(0.6, 1.25)
    direction = floats([math.cos(bearing), math.sin(bearing), 1 / math.tan(slant)])
    source = np.ones(shape, dtype=np.float32)
    for _ in range(pick(rng, (0, 1, 1, 2)) if sunny else pick(rng, (0, 0, 1))):
        source *= _shadow(rng, shape, spread(rng, 1.5, 14) if sunny else spread(rng, 20, 120))
    return Light(
        direction * math.sin(slant),
        softness=rng.uniform(0.03, 0.15) if sunny else rng.uniform(0.5, 1.3),
        sky=spread(rng, 0.1, 0.6) if sunny else spread(rng, 0.35, 1.6),
        source=source,
        warmth=rng.uniform(0, 0.16) if sunny else 0.0,
    )


def _shadow(rng: Rng, shape: Shape, blur: float) -> Field:
    """The shadow of a roof, of a post or of leaves."""
    if chance(rng, 0.25):
        size = spread(rng, 18, 90)
        return step((noise(rng, shape, size) + rng.uniform(-0.3, 0.8)) * size / (4 + 2 * blur))
    x, y = grid(shape)
    x, y = x - rng.uniform(0.2, 0.8) * shape[1], y - rng.uniform(0.15, 0.7) * shape[0]
    across = turned(x, y, pick(rng, (rng.normal(1.57, 0.2), rng.uniform(0, math.tau))))[0]
    return step((abs(across) - spread(rng, 3, 40) if chance(rng, 0.4) else across) / blur)


def illuminate(rng: Rng, hotel: Hotel, plugs: list[Plug], light: Light) -> Field:
    """The scene as a picture, on which 1 is white in full light."""
    facing = np.maximum(np.tensordot(light.direction, hotel.normals, 1), 0)
    ambient = light.sky * (0.3 + 0.7 * hotel.normals[2] - 0.3 * hotel.normals[1])
    picture = hotel.albedo * _encoded(light, ambient, facing * light.source)
    if plugs:
        flat, index = picture.reshape(3, -1), hotel.pixels.index
        inside, cover = _insides(rng, hotel, plugs, light)
        around = flat.take(index, axis=1)
        flat[:, index] = around + (inside - around) * cover
    return picture


def _encoded(light: Light, ambient: Field, direct: Field) -> Field:
    """Turn amounts of light into factors for sRGB colours: blue in the shade, warm in the sun."""
    total = np.maximum(ambient + direct, 1e-5)
    level = (total / (light.sky + 1)) ** (1 / GAMMA)
    tint = light.warmth * (direct / total - 0.5) * level
    return np.stack([level + tint, level, level - 1.4 * tint])


def _insides(rng: Rng, hotel: Hotel, plugs: list[Plug], light: Light) -> tuple[Field, Field]:
    """The colour of every pixel near a hole, and the share of it that is bore or plug."""
    pixels = hotel.pixels
    u, v, distance, lumps, grit = pixels.u, pixels.v, pixels.distance, pixels.lumps, pixels.grit
    columns = floats(plugs).T.take(pixels.owner, axis=1)
    plug = SimpleNamespace(**dict(zip(Plug._fields, columns, strict=True)))
    radius = pixels.each("radius")
    ray_x = (pixels.each("x") - hotel.lens[0]) / hotel.lens[2]
    ray_y = (pixels.each("y") - hotel.lens[1]) / hotel.lens[2]
    slope, outward = ray_x**2 + ray_y**2 + 1e-6, u * ray_x + v * ray_y
    to_wall = (np.sqrt(outward**2 + slope * np.maximum(1 - distance**2, 0)) - outward) / slope
    to_wall = np.maximum(to_wall, 0)
    source = light.source.ravel()[pixels.index]
    sun_x, sun_y, sun_z = light.direction.tolist()

    def sunlit(depth: Field) -> tuple[Field, Field, Field]:
        """Where the ray is at a depth, and how much of the source is seen from there."""
        x, y = u + ray_x * depth, v + ray_y * depth
        miss = np.sqrt((x + sun_x / sun_z * depth) ** 2 + (y + sun_y / sun_z * depth) ** 2)
        seen = step((1 - miss) / (light.softness * depth * 2 + 1 / radius))
        return x, y, source * seen / (1 + (light.softness * depth) ** 2)

    wood = hotel.albedo.reshape(3, -1).take(pixels.index, axis=1)
    mean = np.stack([np.bincount(pixels.owner, plane) for plane in wood])
    mean = (mean / np.maximum(np.bincount(pixels.owner), 1)).astype(np.float32)
    lining: Field = np.where(
        pixels.each("wall") > 0, pixels.each("shade"), mean.take(pixels.owner, axis=1)
    )
    lining *= rng.uniform(0.6, 1.1) * (1 + spread(rng, 0.01, 0.12) * grit)
    daylight = light.sky + source * sun_z
    bounce = daylight * rng.uniform(0.03, 0.3) * lining[1] ** 2

    end = pixels.each("depth")
    depth = np.minimum(to_wall, end)
    x, y, seen = sunlit(depth)
    on_wall = step((end - to_wall) * 2)
    half = depth / 2
    sky_seen = ((half**2 + 0.5) / np.sqrt(half**2 + 1) - half) * (1 + 0.5 * y)
    ambient = light.sky * (on_wall * sky_seen + (1 - on_wall) * 0.4 / (1 + depth**2))
    ambient += bounce / (1 + half**2) + daylight * pixels.each("glow") / (1 + 0.25 * depth)
    direct = seen * (on_wall * np.maximum(-x * sun_x - y * sun_y, 0) + (1 - on_wall) * sun_z * 0.3)
    inside = lining * _encoded(light, ambient, direct)
    if chance(rng, 0.2):
        inside += _glints(rng, pixels.owner, u, v) * np.sqrt(daylight / (light.sky + 1))

    x, y, seen = sunlit(plug.depth)
    flush = plug.spill > 0
    seen = np.where(flush, source, seen)
    tilt_x = plug.dome * x + plug.rough * (0.5 * grit - 0.5 * lumps)
    tilt_y = plug.dome * y + plug.rough * (0.5 * grit + 0.5 * lumps)
    facing = np.maximum(sun_z + tilt_x * sun_x + tilt_y * sun_y, 0)
    facing /= np.sqrt(1 + tilt_x**2 + tilt_y**2)
    ambient = light.sky * np.clip(1 - 0.3 * tilt_y + 0.3 * y * plug.depth.clip(0, 1), 0.2, 2)
    ambient = ambient / (1 + plug.depth**2) + bounce * 0.5 * ~flush
    outline = np.where(flush, plug.spill + (plug.spill - 0.85) * 0.35 * lumps, 1)
    tone = 1 + plug.mottle * (0.8 * grit - 0.5 * lumps)
    tone *= 1 - plug.seam * np.clip(1 - abs(outline - distance) * 5, 0, 1) * step(1 + lumps / 2)
    face = np.stack([plug.red, plug.green, plug.blue]) * tone
    face += plug.gloss * step((grit + 0.5 * lumps - 1.7) * 2)
    face *= _encoded(light, ambient, seen * facing)

    mouth = step((1 - distance) * radius)
    within = mouth * step((to_wall - plug.depth) * np.sqrt(slope) * radius) * (plug.depth < end)
    plugged = np.where(flush, step((outline - distance) * radius), within)
    plugged *= step((distance - plug.opening + 0.09 * lumps) * radius)
    cover = np.maximum(mouth, plugged)
    return inside + (face - inside) * (plugged / np.maximum(cover, 1e-3)), cover


def _glints(rng: Rng, owner: Field, u: Field, v: Field) -> Field:
    """A speck of light at the far end of some bores."""
    count = owner.max() + 1
    x, y = rng.normal(0, 0.22, (2, count)).astype(np.float32).take(owner, axis=1)
    strength = (rng.uniform(0.1, 0.7, count) * (rng.random(count) < 0.5)).astype(np.float32)
    size = rng.uniform(0.07, 0.24)
    glints: Field = strength[owner] / (1 + (((u - x) ** 2 + (v - y) ** 2) / size**2) ** 2)
    return glints
