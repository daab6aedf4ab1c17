"""A surface seen from the front, with colour and relief, and the ways to paint on it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from hivehive.simulate.scenes.fields import Field, Rng, Shape, from_image, grid, step, turned

Point = tuple[float, float]


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> "Box":
        return cls(
            round(x - width / 2), round(y - height / 2), max(2, int(width)), max(2, int(height))
        )

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    @property
    def centre(self) -> Point:
        return self.left + self.width / 2, self.top + self.height / 2

    def grown(self, by: float) -> "Box":
        return Box.around(*self.centre, self.width + 2 * by, self.height + 2 * by)

    def within(self, shape: Shape) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
        """The part that lies on a surface: as slices of that surface, and of the box itself."""
        outer, inner = [], []
        for start, length, limit in zip((self.top, self.left), self.shape, shape, strict=True):
            low, high = (min(max(edge, 0), limit) for edge in (start, start + length))
            outer.append(slice(low, high))
            inner.append(slice(low - start, high - start) if high > low else slice(0, 0))
        return (outer[0], outer[1]), (inner[0], inner[1])


@dataclass
class Surface:
    """`relief` is a height in pixels, towards the viewer."""

    albedo: Field
    relief: Field

    @classmethod
    def of(cls, shade: Field, tone: Field, relief: Field | None = None) -> "Surface":
        """One colour, made lighter and darker by `tone`."""
        return cls(shade[:, None, None] * tone, np.zeros_like(tone) if relief is None else relief)

    @property
    def shape(self) -> Shape:
        return self.relief.shape[0], self.relief.shape[1]

    def lay(self, other: "Surface", box: Box, cover: Field | None = None) -> None:
        here, there = box.within(self.shape)
        share = 1.0 if cover is None else cover[there]
        self.albedo[:, *here] += (other.albedo[:, *there] - self.albedo[:, *here]) * share
        self.relief[here] += (other.relief[there] - self.relief[here]) * share

    def lay_polygon(self, other: "Surface", box: Box, corners: Sequence[Point]) -> None:
        mask = Image.new("L", (2 * box.width, 2 * box.height))
        ImageDraw.Draw(mask).polygon(
            [(2 * (x - box.left), 2 * (y - box.top)) for x, y in corners], 255
        )
        self.lay(other, box, from_image(mask.reduce(2))[0])

    @contextmanager
    def drawing(self) -> Iterator[ImageDraw.ImageDraw]:
        """Draw with translucent inks."""
        sheet = Image.new("RGBA", self.shape[::-1])
        yield ImageDraw.Draw(sheet)
        planes = from_image(sheet)
        self.albedo += (planes[:3] - self.albedo) * planes[3]


def bounds(corners: Sequence[Point]) -> Box:
    xs, ys = zip(*corners, strict=True)
    return Box(int(min(xs)), int(min(ys)), int(max(xs) - min(xs)) + 2, int(max(ys) - min(ys)) + 2)


def wander(rng: Rng, start: Point, angle: float, length: float, wobble: float) -> list[Point]:
    """A line that strays, like a crack or a twig."""
    angles = angle + rng.normal(0, wobble, 9)
    moves = np.stack([np.cos(angles), np.sin(angles)], axis=1) * length / len(angles)
    return [start, *((x, y) for x, y in (start + np.cumsum(moves, axis=0)).tolist())]


def blob(
    rng: Rng,
    picture: Field,
    centre: Point,
    radii: Point,
    shade: Field,
    *,
    angle: float = 0.0,
    fur: float = 0.0,
    gloss: float = 0.0,
    stripes: float = 0.0,
    opacity: float = 1.0,
) -> None:
    """Paint a rounded body, lit from above: a berry, a pebble, a part of a bee."""
    box = Box.around(*centre, 2.6 * max(radii) + 2, 2.6 * max(radii) + 2)
    here, there = box.within((picture.shape[1], picture.shape[2]))
    x, y = grid(box.shape)
    x, y = x[:, there[1]] + (box.left - centre[0]), y[there[0]] + (box.top - centre[1])
    along, across = turned(x, y, angle)
    along, across = along / radii[0], across / radii[1]
    hair = fur * rng.standard_normal(along.shape, dtype=np.float32)
    distance = np.sqrt(along**2 + across**2)
    tone = 1.05 - 0.35 * distance**2 - 0.25 * y / max(radii) + hair
    body = shade[:, None, None] * tone
    if stripes:
        body += stripes * np.maximum(0, np.sin(10 * (along + 0.3 * across**2))) ** 3 * tone
    if gloss:
        spot = (x / min(radii) - rng.uniform(-0.4, 0.4)) ** 2 + (y / min(radii) + 0.35) ** 2
        body += gloss * np.exp(-np.minimum(spot * math.exp(rng.uniform(1.5, 3.5)), 30))
    cover = opacity * step((1 - distance + 0.4 * hair) * min(radii))
    picture[:, *here] += (body - picture[:, *here]) * cover
