"""What gets between the camera and a hole: bees, leaves, a patch of paint, splinters."""

import math

import numpy as np

from hivehive.simulate.scenes.backdrops import GREENS, leaf_outline
from hivehive.simulate.scenes.bores import Bore
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    any_colour,
    chance,
    colour,
    grid,
    noise,
    pick,
    spread,
    step,
)
from hivehive.simulate.scenes.surface import Box, Surface, blob, bounds

_CHITIN = ((30, 26, 24), (48, 38, 30), (36, 40, 48), (64, 50, 38))
_FUR = ((175, 100, 40), (150, 115, 65), (200, 185, 150), (60, 48, 38), (205, 165, 55))


def bee(rng: Rng, picture: Field, bore: Bore, level: float) -> None:
    """Looking out, going in, or walking across; `level` is the light that falls there."""
    size, angle = bore.radius * rng.uniform(0.65, 0.95), rng.uniform(0, math.tau)
    x, y = (at + rng.normal(0, 0.13 * bore.radius) for at in (bore.x, bore.y))
    chitin, fur = colour(rng, _CHITIN) * level, colour(rng, _FUR) * level
    gloss, stripes = level * rng.uniform(0.25, 0.7), level * pick(rng, (0, 0.25, 0.5))

    def part(
        ahead: float, aside: float, length: float, width: float, shade: Field, **look: float
    ) -> None:
        cos, sin = math.cos(angle), math.sin(angle)
        place = (x + size * (ahead * cos - aside * sin), y + size * (ahead * sin + aside * cos))
        turn = angle + look.pop("angle", 0.0)
        blob(rng, picture, place, (size * length, size * width), shade, angle=turn, **look)

    pose = pick(rng, ("face", "tail", "whole", "whole"))
    if pose == "face":
        # She may sit further in, where less light falls.
        shadow = pick(rng, (1, rng.uniform(0.55, 1)))
        chitin, fur, gloss = chitin * shadow, fur * shadow, gloss * shadow
        part(0, 0, 0.95, 1, fur * rng.uniform(0.3, 0.9), fur=0.3)
        part(0.05, 0, 0.75, 0.85, chitin, gloss=gloss / 2)
        moustache = colour(rng, _FUR[1:4]) * level
        part(0.3, 0, rng.uniform(0.25, 0.5), rng.uniform(0.25, 0.45), moustache, fur=0.3)
        for side in (-1, 1):
            part(0, 0.6 * side, 0.5, 0.22, chitin, gloss=gloss)
            part(-0.7, 0.6 * side, 0.75, 0.07, chitin, angle=-0.7 * side)
    elif pose == "tail":
        part(0, 0, 1.05, 1, fur, fur=0.25)
        shade = pick(rng, (chitin, fur * 0.8))
        part(0.3, 0, 1.25, 0.85, shade, stripes=max(stripes, 0.2 * level), gloss=gloss, fur=0.1)
    else:
        shift = rng.uniform(-0.7, 0.9)
        for leg in range(6):
            side = (-1) ** leg
            swing = side * (2.2 - 0.6 * (leg // 2))
            part(shift - 0.5 + leg // 2 * 0.5, side, 0.8, 0.08, chitin, angle=swing)
        belly = pick(rng, (chitin, fur))
        part(shift - 1.2, 0, 1.25, 0.88, belly, stripes=stripes, gloss=gloss / 2, fur=0.15)
        part(shift + 0.3, 0, 0.85, 0.85, pick(rng, (chitin, fur * 0.7)), fur=0.3, gloss=gloss / 3)
        part(shift + 1.25, 0, 0.5, 0.7, chitin, gloss=gloss)
        wing, opacity = colour(rng, [(165, 150, 130)]) * level, rng.uniform(0.2, 0.55)
        for side in (-1, 1):
            part(shift - 0.9, 0.6 * side, 1.25, 0.38, wing, angle=-0.3 * side, opacity=opacity)


def leaf(rng: Rng, picture: Field, bore: Bore, level: float) -> None:
    width = bore.radius * rng.uniform(1.5, 2.3)
    centre = (bore.x + rng.normal(0, 0.15 * width), bore.y + rng.normal(0, 0.15 * width))
    angle = rng.uniform(0, math.pi)
    outline = leaf_outline(centre, width * rng.uniform(1.3, 2), width, angle)
    box = bounds(outline)
    x, y = grid(box.shape)
    aside = (y - box.height / 2) * math.cos(angle) - (x - box.width / 2) * math.sin(angle)
    tone = 1 + 0.07 * noise(rng, box.shape, width / 2) + 0.08 * np.sign(aside)
    tone += 0.25 * step(0.04 * width - abs(aside))
    blade = Surface.of(colour(rng, (*GREENS, (170, 120, 50)), 0.2) * level, tone)
    Surface(picture, np.zeros_like(picture[0])).lay_polygon(blade, box, outline)


def paint(rng: Rng, picture: Field, bore: Bore, level: float) -> None:
    """A flat disc or square, mostly of the colour around the hole."""
    reach = bore.radius * spread(rng, 1.1, 1.9)
    box = Box.around(bore.x, bore.y, 2 * reach + 4, 2 * reach + 4)
    here, there = box.within((picture.shape[1], picture.shape[2]))
    x, y = grid(box.shape)
    x, y = abs(x - box.width / 2), abs(y - box.height / 2)
    cover = step(reach - (np.hypot(x, y) if chance(rng, 0.65) else np.maximum(x, y)))[there]
    around = (picture[:, *here] * (1 - cover)).sum(axis=(1, 2)) / max(1.0, (1 - cover).sum())
    shade = (
        around * rng.uniform(0.85, 1.15) if chance(rng, 0.75) else any_colour(rng) ** 0.5 * level
    )
    picture[:, *here] += (shade[:, None, None] - picture[:, *here]) * cover


def strand(rng: Rng, picture: Field, bore: Bore, level: float) -> None:
    """A splinter, a thread of cobweb or a crumb at the rim, which leaves the hole plainly open."""
    angle, crumb = rng.uniform(0, math.tau), chance(rng, 0.4)
    out = bore.radius * (rng.uniform(0.9, 1.5) if crumb else 0.8)
    centre = (bore.x + out * math.cos(angle), bore.y + out * math.sin(angle))
    length, width = ((0.15, 0.4), (0.12, 0.25)) if crumb else ((0.3, 1.1), (0.03, 0.11))
    radii = (bore.radius * rng.uniform(*length), bore.radius * rng.uniform(*width))
    shade = colour(rng, [(205, 185, 150), (130, 105, 75)]) * level
    blob(rng, picture, centre, radii, shade, angle=rng.uniform(0, 3), opacity=rng.uniform(0.4, 1))
