"""Where the camera stands, and the light that reaches it."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    chance,
    floats,
    from_image,
    noise,
    spread,
    step,
)
from hivehive.simulate.scenes.light import GAMMA
from tools.training.traced import rays
from tools.training.traced.daylight import Daylight
from tools.training.traced.hotels import Wire
from tools.training.traced.terrain import Terrain

SIDE = 192


@dataclass(frozen=True)
class View:
    """`rays` takes a pixel's x, y and 1 to the direction in which it looks."""

    eye: Field
    rays: Field

    @classmethod
    def of(
        cls, target: Field, slant: float, bearing: float, roll: float, span: float, distance: float
    ) -> "View":
        """`span` is the frame's width in texels at the target, and `distance` is in spans."""
        aside = math.sin(slant)
        ahead = -np.array([aside * math.cos(bearing), aside * math.sin(bearing), math.cos(slant)])
        right = np.cross(ahead, [-math.sin(roll), math.cos(roll), 0])
        right /= np.linalg.norm(right)
        down = np.cross(right, ahead)
        middle = ahead * distance - (right + down) / 2
        return cls(
            target - ahead * distance * span, np.stack([right / SIDE, down / SIDE, middle], 1)
        )

    def project(self, points: Field) -> Field:
        """Rows of x, y and height to rows of a pixel's x and y."""
        seen = (points - self.eye) @ np.linalg.inv(self.rays).T
        places: Field = seen[..., :2] / seen[..., 2:]
        return places

    def on_plane(self, level: float) -> Field:
        """The homography from pixels to the texels of a plane."""
        x, y, z = self.eye.tolist()
        onto: Field = np.array([[level - z, 0, x], [0, level - z, y], [0, 0, 1]]) @ self.rays
        onto /= onto[2, 2]
        return onto


def radiance(
    rng: Rng, terrain: Terrain, wire: Wire | None, view: View, light: Daylight, radius: float
) -> tuple[Field, Field]:
    """Three planes of linear light, and the height of what each pixel shows."""
    heights = floats(terrain.level + terrain.relief)
    scratches = noise(rng, (64, 64), spread(rng, 2, 12), rng.uniform(1.2, 3))
    pixels = np.zeros((SIDE, SIDE, rays.PIXEL_DEPTH), np.float32)
    rays.trace(
        int(rng.integers(2**31)),
        heights,
        _ceiling(heights),
        _texels(rng, terrain, wire, radius),
        float(heights.max()),
        np.array(scratches),
        wire.level if wire else 0.0,
        tuple(view.eye.tolist()),
        view.rays,
        pixels,
        *light,
    )
    bounced, drift = np.split(rays.smoothed(pixels, 0.5 * radius), 2, axis=2)
    # Averaging has levelled the bumps, so the light's main direction brings them back.
    smooth, bumpy = ((drift * pixels[..., at : at + 3]).sum(2) for at in (rays.NORMAL, rays.BUMPY))
    ambient = 0.15 * bounced[..., 1] + 1e-5
    bounced = bounced * np.clip((bumpy + ambient) / (abs(smooth) + ambient), 0.15, 1.8)[..., None]
    falling = bounced + pixels[..., rays.SUN, None] * floats(light.sun_colour)
    shine = pixels[..., rays.SHINE, None] * falling.mean(2, keepdims=True)
    picture = (pixels[..., : rays.SUN] * falling + shine).transpose(2, 0, 1)
    return floats(picture), pixels[..., rays.HEIGHT]


def wire_in_view(rng: Rng, wire: Wire, view: View) -> tuple[Field, Field]:
    """How much of each pixel the mesh covers, perhaps out of focus, and how it is shaded there."""
    sheet = Image.fromarray((255 * wire.cover).astype(np.uint8))
    mapping = view.on_plane(wire.level).ravel()[:8].tolist()
    seen = sheet.transform(
        (SIDE, SIDE), Image.Transform.PERSPECTIVE, mapping, Image.Resampling.BILINEAR
    )
    down, across = np.gradient(from_image(seen.filter(ImageFilter.GaussianBlur(1.2)))[0])
    tone: Field = 1 + rng.uniform(0.5, 3) * down + rng.normal(0, 1.2) * across
    tone += spread(rng, 0.02, 0.2) * noise(rng, (SIDE, SIDE), 2.5)
    if chance(rng, 0.3):
        seen = seen.filter(ImageFilter.GaussianBlur(spread(rng, 0.6, 3)))
    return from_image(seen)[0], tone.clip(0.1)


def _ceiling(heights: Field) -> Field:
    leap = rays.LEAP
    padded = np.pad(heights, [(leap, leap + -side % leap) for side in heights.shape], mode="edge")
    blocks = padded.reshape(len(padded) // leap, leap, -1, leap).max(axis=(1, 3))
    ceiling: Field = np.lib.stride_tricks.sliding_window_view(blocks, (3, 3)).max(axis=(2, 3))
    return ceiling


def _texels(rng: Rng, terrain: Terrain, wire: Wire | None, radius: float) -> Field:
    down, across = np.gradient(terrain.relief)
    dapple = np.ones(terrain.shape)
    if chance(rng, 0.25):
        dapple = step(noise(rng, terrain.shape, radius * spread(rng, 3, 20)) * spread(rng, 1, 10))
    planes = [
        *terrain.tops.clip(0.02, 0.95) ** GAMMA,
        *terrain.sides.clip(0.02, 0.95) ** GAMMA,
        across.clip(-2, 2),
        down.clip(-2, 2),
        *terrain.facing,
        terrain.gloss,
        wire.cover if wire else np.zeros(terrain.shape),
        dapple,
        terrain.scratch,
    ]
    return np.stack(planes, axis=2, dtype=np.float32)
