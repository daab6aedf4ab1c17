"""What a lens does to the scene: colour fringes, uneven focus and scattered light."""

import numpy as np
from PIL import Image, ImageFilter

from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    chance,
    from_image,
    resized,
    spread,
    to_image,
)


def project(
    rng: Rng, picture: Field, matrix: Field, size: tuple[int, int], flaws: float
) -> Image.Image:
    """Red and blue land a little beside green, and further off towards the corners."""
    strength = flaws * rng.random()
    bands = []
    for band, share in zip(to_image(picture * 0.85).split(), (1, 0, 1), strict=True):
        growth, x, y = share * strength * rng.normal(0, (1.8 / max(size), 0.5, 0.5))
        fringe = np.diag([1 + growth, 1 + growth, 1])
        fringe[:2, 2] = x - growth * size[0] / 2, y - growth * size[1] / 2
        inverse = np.linalg.inv(fringe @ matrix)
        bands.append(
            band.transform(
                size,
                Image.Transform.PERSPECTIVE,
                (inverse / inverse[2, 2]).ravel()[:8].tolist(),
                Image.Resampling.BILINEAR,
                fillcolor=band.getpixel((2, 2)),
            )
        )
    return Image.merge("RGB", bands)


def focus(rng: Rng, image: Image.Image, blur: float, flaws: float) -> Field:
    """Blurred by so many pixels, and by more in the corners or on one side."""
    is_uneven, softer = chance(rng, 0.6), flaws * rng.uniform(0.8, 3.2)
    middle_x, middle_y = rng.normal(0, 0.45, 2)
    least, steepness, oval = rng.uniform(0, 0.35), rng.uniform(0.3, 1.2), rng.uniform(0.7, 1.3)
    if blur > 0.3:
        image = image.filter(ImageFilter.GaussianBlur((blur, blur * oval)))
    if is_uneven and softer > 0.4:
        y, x = np.mgrid[-1:1:9j, -1:1:9j]
        share = np.clip(least + steepness * ((x - middle_x) ** 2 + (y - middle_y) ** 2), 0, 1)
        mask = Image.fromarray((255 * share).astype(np.uint8)).resize(image.size)
        soft = image.filter(ImageFilter.GaussianBlur((softer, softer / oval)))
        image = Image.composite(soft, image, mask)
    return from_image(image)


def scatter(rng: Rng, planes: Field, flaws: float) -> Field:
    """Light spills into dark places nearby, so a small hole is paler than a large one."""
    share, reach = spread(rng, 0.001, 0.002 + 0.07 * flaws), int(spread(rng, 5, 24))
    tint = np.exp(rng.normal(0, 0.35, 3)).tolist()
    light = planes**2
    for plane, own in zip(light, tint, strict=True):
        plane += share * own * np.maximum(surroundings(plane, reach), 0)
    spilt: Field = np.sqrt(light)
    return spilt


def surroundings(plane: Field, reach: int) -> Field:
    """The mean within about so many pixels."""
    cells = (plane.shape[1] // reach + 1, plane.shape[0] // reach + 1)
    coarse = Image.fromarray(plane).resize(cells, Image.Resampling.BILINEAR)
    return resized(np.asarray(coarse), (plane.shape[0], plane.shape[1]))
