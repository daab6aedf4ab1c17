"""Lighting the scene, with a ray followed into each bore to its wall, its plug or its end."""

from types import SimpleNamespace

import numpy as np

from hivehive.simulate.scenes.fields import Field, Rng, chance, floats, spread, step
from hivehive.simulate.scenes.hotels import Hotel
from hivehive.simulate.scenes.light import Light
from hivehive.simulate.scenes.plugs import Plug


def illuminate(rng: Rng, hotel: Hotel, plugs: list[Plug], light: Light) -> Field:
    """The scene as a picture, on which 1 is white in full light."""
    facing = np.maximum(np.tensordot(light.direction, hotel.normals, 1), 0)
    ambient = light.sky * (0.3 + 0.7 * hotel.normals[2] - 0.3 * hotel.normals[1])
    picture: Field = hotel.albedo * light.encoded(ambient, facing * light.source)
    if plugs:
        rays = _Rays(rng, hotel, plugs, light)
        bore, (plugged, cover) = rays.open_bore(rng), rays.coverage()
        inside = bore + (rays.plug_face() - bore) * (plugged / np.maximum(cover, 1e-3))
        flat, index = picture.reshape(3, -1), hotel.pixels.index
        around = flat.take(index, axis=1)
        flat[:, index] = around + (inside - around) * cover
    return picture


class _Rays:
    """One ray for each pixel near a hole. Depths are in radii."""

    def __init__(self, rng: Rng, hotel: Hotel, plugs: list[Plug], light: Light) -> None:
        self.pixels = pixels = hotel.pixels
        self.light = light
        columns = floats(plugs).T.take(pixels.owner, axis=1)
        self.plug = SimpleNamespace(**dict(zip(Plug._fields, columns, strict=True)))
        spill = self.plug.spill
        self.outline = np.where(spill > 0, spill + (spill - 0.85) * 0.35 * pixels.lumps, 1)
        self.radius, self.end = pixels.each("radius"), pixels.each("depth")
        self.x = (pixels.each("x") - hotel.lens[0]) / hotel.lens[2]
        self.y = (pixels.each("y") - hotel.lens[1]) / hotel.lens[2]
        self.slope = self.x**2 + self.y**2 + 1e-6
        outward = pixels.u * self.x + pixels.v * self.y
        root = np.sqrt(outward**2 + self.slope * np.maximum(1 - pixels.distance**2, 0))
        self.to_wall = np.maximum((root - outward) / self.slope, 0)
        self.source = light.source.ravel()[pixels.index]
        self.daylight = light.sky + self.source * float(light.direction[2])
        self.lining = hotel.linings.take(pixels.owner, axis=1)
        self.lining *= rng.uniform(0.6, 1.1) * (1 + spread(rng, 0.01, 0.12) * pixels.grit)
        self.bounce = self.daylight * rng.uniform(0.03, 0.3) * self.lining[1] ** 2
        self.bounce *= floats(np.exp(rng.normal(0, 0.25, len(plugs))))[pixels.owner]
        # How much brighter the sky is than the ground.
        self.overhead = rng.uniform(0.3, 1.3)

    def open_bore(self, rng: Rng) -> Field:
        sun_x, sun_y, sun_z = self.light.direction.tolist()
        depth = np.minimum(self.to_wall, self.end)
        x, y, seen = self._at(depth)
        on_wall = step((self.end - self.to_wall) * 2)
        half = depth / 2
        # The share of its sky that a tube's wall sees through the mouth.
        sky_seen = (half**2 + 0.5) / np.sqrt(half**2 + 1) - half
        sky_seen *= 1 + 0.65 * self.overhead * y.clip(-1, 1)
        ambient = self.light.sky * (on_wall * sky_seen + (1 - on_wall) * 0.4 / (1 + depth**2))
        glow = self.daylight * self.pixels.each("glow") / (1 + 0.25 * depth)
        ambient += self.bounce / (1 + half**2) + glow
        facing = on_wall * np.maximum(-x * sun_x - y * sun_y, 0) + (1 - on_wall) * sun_z * 0.3
        drill_marks = rng.uniform(0, 0.08) * on_wall
        drill_marks *= np.sin(depth * rng.uniform(3, 9) + self.pixels.lumps)
        inside: Field = self.lining * (1 + drill_marks) * self.light.encoded(ambient, seen * facing)
        if chance(rng, 0.2):
            inside += self._glints(rng) * np.sqrt(self.daylight / (self.light.sky + 1))
        return inside

    def plug_face(self) -> Field:
        plug, distance = self.plug, self.pixels.distance
        lumps, grit = self.pixels.lumps, self.pixels.grit
        sun_x, sun_y, sun_z = self.light.direction.tolist()
        flush = (plug.spill > 0) | (distance > 1)
        depth = np.where(flush, 0, plug.depth)
        x, y, seen = self._at(depth)
        tilt_x = plug.dome * x + plug.rough * (0.5 * grit - 0.5 * lumps)
        tilt_y = plug.dome * y + plug.rough * (0.5 * grit + 0.5 * lumps)
        facing = np.maximum(sun_z + tilt_x * sun_x + tilt_y * sun_y, 0)
        facing /= np.sqrt(1 + tilt_x**2 + tilt_y**2)
        sky_seen = np.clip(1 - 0.4 * tilt_y + self.overhead * y * depth.clip(0, 0.6), 0.15, 2)
        ambient = self.light.sky * sky_seen / (1 + depth**2) + self.bounce * 0.5 * ~flush
        tone = 1 + plug.mottle * (0.8 * grit - 0.5 * lumps)
        at_edge = np.clip(1 - abs(self.outline - distance) * 5, 0, 1)
        tone *= 1 - plug.seam * at_edge * step(1 + lumps / 2)
        tone *= 1 - plug.crevices * np.clip(1 - 2.5 * abs(lumps + 0.3 * grit), 0, 1)
        face: Field = np.stack([plug.red, plug.green, plug.blue]) * tone
        face += plug.gloss * step((grit + 0.5 * lumps - 1.7) * 2)
        face *= self.light.encoded(ambient, np.where(flush, self.source, seen) * facing)
        return face

    def coverage(self) -> tuple[Field, Field]:
        """The share of each pixel that is plug, and the share that is plug or bore."""
        plug, radius = self.plug, self.radius
        distance, lumps = self.pixels.distance, self.pixels.lumps
        mouth = step((1 - distance) * radius)
        before_wall = step((self.to_wall - plug.depth) * np.sqrt(self.slope) * radius)
        smeared = step((1 + plug.smear * (lumps - 0.2) - distance) * radius)
        smeared *= (1 - mouth) * (plug.smear > 0)
        sunken = mouth * before_wall * (plug.depth < self.end) + smeared
        plugged = np.where(plug.spill > 0, step((self.outline - distance) * radius), sunken)
        plugged *= step((distance - plug.opening + 0.09 * lumps) * radius)
        return plugged, np.maximum(mouth + smeared, plugged)

    def _at(self, depth: Field) -> tuple[Field, Field, Field]:
        """Where the ray is at a depth, and how much of the source is seen from there."""
        sun_x, sun_y, sun_z = self.light.direction.tolist()
        softness = self.light.softness
        x, y = self.pixels.u + self.x * depth, self.pixels.v + self.y * depth
        miss = np.sqrt((x + sun_x / sun_z * depth) ** 2 + (y + sun_y / sun_z * depth) ** 2)
        seen = step((1 - miss) / (softness * depth * 2 + 1 / self.radius))
        return x, y, self.source * seen / (1 + (softness * depth) ** 2)

    def _glints(self, rng: Rng) -> Field:
        """A speck of light at the far end of some bores."""
        owner, u, v = self.pixels.owner, self.pixels.u, self.pixels.v
        count = owner.max() + 1
        x, y = floats(rng.normal(0, 0.22, (2, count))).take(owner, axis=1)
        strength = floats(rng.uniform(0.1, 0.7, count) * (rng.random(count) < 0.5))
        size = rng.uniform(0.07, 0.24)
        return floats(strength[owner] / (1 + (((u - x) ** 2 + (v - y) ** 2) / size**2) ** 2))
