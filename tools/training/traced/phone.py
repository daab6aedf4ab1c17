"""What a phone makes of the light: focus, lifted shadows, soft highlights and richer colours."""

import numpy as np
from PIL import Image, ImageFilter

from hivehive.simulate.scenes import lens
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    chance,
    from_image,
    pick,
    spread,
    to_image,
)
from hivehive.simulate.scenes.light import GAMMA


def develop(rng: Rng, light: Field) -> Field:
    """From linear light to sRGB."""
    light = light / (0.5 * light.mean() + 0.25 * np.quantile(light[:, ::4, ::4], 0.95) + 1e-4)
    if chance(rng, 0.6):
        around = lens.surroundings(np.sqrt(light[1].clip(0, 6)), int(spread(rng, 6, 40))).clip(0.12)
        light = light * around ** -rng.uniform(0.15, 0.9)
    light = light * spread(rng, 0.18, 0.5)
    light = light / (1 + pick(rng, (0.1, 0.5, 0.9)) * light)
    picture = light.clip(0, 1.3) ** (1 / (GAMMA * rng.uniform(0.85, 1.25)))
    grey = picture.mean(axis=0)
    developed: Field = (grey + (picture - grey) * rng.uniform(0.7, 1.25)).clip(0, 1)
    return developed.astype(np.float32)


def shallow_focus(rng: Rng, picture: Field, distances: Field) -> Field:
    """Blur what lies before or behind a plane; `distances` are in radii of a hole."""
    away = abs(distances - np.quantile(distances, rng.uniform(0.1, 0.6))) / spread(rng, 1.5, 10)
    mask = Image.fromarray((255 * away.clip(0, 1)).astype(np.uint8)).filter(ImageFilter.BoxBlur(2))
    sharp = to_image(picture)
    soft = sharp.filter(ImageFilter.GaussianBlur(spread(rng, 0.8, 3)))
    return from_image(Image.composite(soft, sharp, mask))
