"""Random numbers, colours and noise. A picture is an array of three planes, sRGB from 0 to 1."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

Field = NDArray[Any]
Rng = np.random.Generator
Shape = tuple[int, int]
Rgb = tuple[int, int, int]
T = TypeVar("T")


def floats(values: ArrayLike) -> Field:
    return np.asarray(values, dtype=np.float32)


def spread(rng: Rng, low: float, high: float) -> float:
    """A value whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def chance(rng: Rng, probability: float) -> bool:
    return rng.random() < probability


def pick(rng: Rng, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def colour(rng: Rng, palette: Sequence[Rgb], vary: float = 0.12) -> Field:
    """A colour near one of the palette's."""
    tint = np.exp(rng.normal(0, vary) + rng.normal(0, vary / 4, 3))
    return floats(np.clip(np.array(pick(rng, palette)) / 255 * tint, 0.01, 0.98))


def any_colour(rng: Rng) -> Field:
    saturation = rng.random() ** 1.5
    return floats(rng.random(3) * saturation + rng.random() * (1 - saturation))


def ink(shade: Field, opacity: float = 1.0) -> tuple[int, ...]:
    return tuple(int(255 * min(1.0, part)) for part in (*shade, opacity))


def grid(shape: Shape) -> tuple[Field, Field]:
    """The x and y of pixel centres, ready to broadcast."""
    rows, columns = (np.arange(side, dtype=np.float32) + 0.5 for side in shape)
    return columns[None], rows[:, None]


def turned(x: Field, y: Field, angle: float) -> tuple[Field, Field]:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos + y * sin, y * cos - x * sin


def step(field: Field) -> Field:
    """An edge one unit wide, where the field crosses zero."""
    return np.clip(field + 0.5, 0, 1)


def resized(field: Field, shape: Shape) -> Field:
    image = Image.fromarray(field.astype(np.float32, copy=False))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BICUBIC))


def noise(rng: Rng, shape: Shape, size: float, size_down: float | None = None) -> Field:
    """Smooth noise of about unit spread, with features of the given size in pixels."""
    cells = (int(shape[0] / (size_down or size)) + 2, int(shape[1] / size) + 2)
    return resized(_white(rng, cells), shape)


def fractal(rng: Rng, shape: Shape, largest: float, smallest: float, keep: float = 0.7) -> Field:
    """Noise at all sizes between two; each finer octave has `keep` of the last one's strength."""
    size, strength, power = largest, 1.0, 1.0
    total = _white(rng, (int(shape[0] / size) + 2, int(shape[1] / size) + 2))
    while (size := size / 2.3) >= max(smallest, 1.0):
        cells = (int(shape[0] / size) + 2, int(shape[1] / size) + 2)
        strength *= keep
        power += strength**2
        total = resized(total, cells) + strength * _white(rng, cells)
    return resized(total / math.sqrt(power), shape)


def _white(rng: Rng, shape: Shape) -> Field:
    return floats((rng.random(shape, dtype=np.float32) - 0.5) * 4)


def to_image(picture: Field) -> Image.Image:
    planes = np.clip(picture * 255 + 0.5, 0, 255).astype(np.uint8)
    return Image.merge("RGB", [Image.fromarray(plane) for plane in planes])


def from_image(image: Image.Image) -> Field:
    return floats(np.stack([np.asarray(band) for band in image.split()]) * np.float32(1 / 255))
