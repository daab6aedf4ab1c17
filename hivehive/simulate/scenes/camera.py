"""Where the camera points, and what a cheap sensor and its software do to the picture."""

import io
import math
from dataclasses import dataclass

import numpy as np
from PIL import ImageFilter

from hivehive.simulate.scenes import lens
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    Shape,
    chance,
    floats,
    noise,
    resized,
    spread,
    to_image,
)
from hivehive.simulate.scenes.light import GAMMA, Weather


@dataclass(frozen=True)
class Conditions:
    """One photo's circumstances. The seed chooses the light, the shadows and the flaws."""

    seed: int = 0
    weather: Weather = "cloud"
    # How far the scene moves in the frame, in shares of its width and height.
    shift: tuple[float, float] = (0.0, 0.0)
    turn_deg: float = 0.0
    zoom: float = 1.0
    # The share by which a slanting view shortens the face; the right and bottom lie further off.
    lean: tuple[float, float] = (0.0, 0.0)
    size: tuple[int, int] | None = None
    defocus_px: float = 0.0
    # From 0, a good camera, to 1, the worst colour casts, glare, noise and compression.
    flaws: float = 0.3

    @classmethod
    def by_hand(cls, rng: Rng) -> "Conditions":
        """Any daylight and any camera, held askew."""
        lean = rng.normal(0, 0.18 if chance(rng, 0.2) else 0.05, 2).clip(-0.3, 0.3).tolist()
        weathers: tuple[Weather, ...] = ("sun", "sun", "cloud", "cloud", "rain")
        return cls(
            seed=int(rng.integers(2**31)),
            weather=weathers[rng.integers(len(weathers))],
            turn_deg=rng.uniform(-45, 45) if chance(rng, 0.15) else rng.normal(0, 4),
            zoom=rng.uniform(1, 1.15),
            lean=(lean[0], lean[1]),
            flaws=rng.random(),
        )


def homography(scene: Shape, frame: tuple[int, int], conditions: Conditions) -> Field:
    """From the scene's pixels to the photo's."""
    width, height = conditions.size or frame
    scale = conditions.zoom * width / frame[0]
    angle = math.radians(conditions.turn_deg)
    cos, sin = scale * math.cos(angle), scale * math.sin(angle)
    lean_x, lean_y = conditions.lean
    x, y = width * (0.5 + conditions.shift[0]), height * (0.5 + conditions.shift[1])
    centre = np.array([[1, 0, -scene[1] / 2], [0, 1, -scene[0] / 2], [0, 0, 1]])
    # A surface seen at a slant is also shortened in that direction.
    lean = np.diag([1 - abs(lean_x), 1 - abs(lean_y), 1])
    lean[2, :2] = 1.4 * lean_x / frame[0], 1.4 * lean_y / frame[1]
    matrix: Field = np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]]) @ lean @ centre
    return matrix


def expose(
    rng: Rng,
    make: Rng,
    picture: Field,
    matrix: Field,
    size: tuple[int, int],
    conditions: Conditions,
) -> bytes:
    """`make` draws what stays with a camera; `rng` what changes from photo to photo."""
    flaws = conditions.flaws
    sharpening = ImageFilter.UnsharpMask(
        make.uniform(0.7, 2), int(make.uniform(20, 60 + 110 * flaws)), 0
    )
    sharpens, evens_out = chance(make, 0.65), chance(make, 0.2)
    blur = conditions.defocus_px + flaws * (make.random() + 0.3 * rng.random())
    blur += 0.2 * (conditions.weather == "rain")
    image = lens.project(make, picture, matrix, size, flaws)
    planes = lens.scatter(make, lens.focus(make, image, blur, flaws), flaws)
    planes *= _cast(rng, (size[1], size[0]), flaws)
    if evens_out:
        # A phone lifts the dark parts of a picture, and with them the insides of holes.
        around = lens.surroundings(planes[1], max(size) // 12).clip(0.05)
        planes *= (around / around.mean()) ** -rng.uniform(0.1, 0.45)
    sample = planes[:, ::8, ::8]
    level = 0.5 * sample.mean() + 0.33 * np.quantile(sample, 0.97)
    target = (
        0.03 if conditions.weather == "night" else 0.52 * math.exp(flaws * rng.normal(-0.1, 0.22))
    )
    planes *= float(target / max(level, 0.02))
    planes = _tone_curve(rng, planes, target, flaws)
    grain = 0.002 + flaws * spread(rng, 0.001, 0.02)
    planes += grain * noise(rng, (size[1], size[0]), rng.uniform(1, 1.8))
    planes[::2] += grain * floats([1, -1])[:, None, None] * noise(rng, planes[0].shape, 4)
    image = to_image(planes)
    if sharpens:
        image = image.filter(sharpening)
    file = io.BytesIO()
    quality = round(92 - 65 * flaws * rng.random())
    image.save(file, "JPEG", quality=quality, subsampling=int(rng.integers(1, 3)))
    return file.getvalue()


def _cast(rng: Rng, shape: Shape, flaws: float) -> Field:
    """A colour cast that drifts across the frame, and dark corners."""
    y, x = np.mgrid[-1:1:7j, -1:1:7j]
    overall, across, down, corners = rng.normal(0, flaws, (4, 3, 1, 1))
    falloff = (x**2 + y**2) * (0.04 * corners - 0.22 * flaws * rng.random())
    slope = flaws * 0.12 * (rng.normal() * x + rng.normal() * y)
    gain = np.exp(0.15 * overall + 0.05 * (across * x + down * y) + falloff + slope)
    return np.stack([resized(plane, shape) for plane in gain])


def _tone_curve(rng: Rng, planes: Field, level: float, flaws: float) -> Field:
    """Glare lifts the shadows; the camera's own contrast and black level crush them."""
    glare = level**GAMMA * spread(rng, 0.002, 0.008 + 0.05 * flaws)
    tint = np.exp(rng.normal(0, 0.4 * flaws, (3, 1, 1))).astype(np.float32)
    planes = np.sqrt(planes**2 + tint * glare ** (2 / GAMMA))
    black = level * rng.uniform(0, 0.05 + 0.17 * flaws)
    planes = np.clip((planes - black) * (level / (level - black)), 0, 1)
    curved: Field = (
        planes + rng.uniform(-0.3, 0.4 + 0.9 * flaws) * planes * (1 - planes) * (planes - level) * 2
    )
    return curved
