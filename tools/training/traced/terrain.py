"""A hotel as a field of heights, with the colours of its tops and sides. Lengths are in texels."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hivehive.simulate.scenes.fields import Field, Rng, Shape, fractal, grid, noise, step, turned
from hivehive.simulate.scenes.surface import Box, Surface


class Mouth(NamedTuple):
    """Where a bore opens. `outline` is the distance from its centre in radii, over `patch`."""

    x: float
    y: float
    level: float
    radius: float
    patch: "Patch"
    outline: Field
    lining: Field


class Patch(NamedTuple):
    """A square of texels, and their places from its middle."""

    here: tuple[slice, slice]
    x: Field
    y: Field


@dataclass
class Terrain:
    """A texel's height is `level`, which makes cliffs, plus `relief`, which tilts its top."""

    level: Field
    relief: Field
    tops: Field
    sides: Field
    # Which way a round side faces; zero where that is left to the tracer.
    facing: Field
    gloss: Field
    scratch: Field
    # Noise of three sizes, which all parts share because it is slow to make.
    grit: Field
    flecks: Field
    blotches: Field
    mouths: list[Mouth] = field(default_factory=list)

    @classmethod
    def behind(cls, rng: Rng, wall: Surface, level: float, radius: float) -> "Terrain":
        """Nothing but the wall; `radius` is that of the holes to come."""
        shape = wall.shape
        return cls(
            np.full(shape, level, np.float32),
            wall.relief.astype(np.float32),
            wall.albedo.astype(np.float32),
            wall.albedo.astype(np.float32),
            np.zeros((2, *shape), np.float32),
            np.zeros(shape, np.float32),
            np.full(shape, 0.1, np.float32),
            noise(rng, shape, rng.uniform(1, 1.8)),
            fractal(rng, shape, radius * rng.uniform(0.2, 0.5), 1.5, 0.7),
            fractal(rng, shape, radius * rng.uniform(0.8, 2), 3, 0.6),
        )

    @property
    def shape(self) -> Shape:
        return self.level.shape[0], self.level.shape[1]

    def copy(self) -> "Terrain":
        changing = ("level", "relief", "tops", "sides", "facing", "gloss")
        return replace(self, **{name: getattr(self, name).copy() for name in changing})

    def patch(self, x: float, y: float, reach: float) -> Patch:
        box = Box.around(x, y, 2 * reach + 3, 2 * reach + 3)
        here, there = box.within(self.shape)
        across, down = grid(box.shape)
        return Patch(here, across[:, there[1]] + (box.left - x), down[there[0]] + (box.top - y))

    def lay(self, wood: Surface, box: Box, level: float, inside: Field | None = None) -> None:
        """Put a piece of wood there, cut to the texels that are `inside`."""
        here, there = box.within(self.shape)
        mask = True if inside is None else inside[there]
        np.copyto(self.level[here], level, where=mask)
        np.copyto(self.relief[here], wood.relief[there], where=mask)
        np.copyto(self.facing[:, *here], 0, where=mask)
        for colours in (self.tops, self.sides):
            np.copyto(colours[:, *here], wood.albedo[:, *there], where=mask)

    def tint(self, patch: Patch, shade: Field, share: Field) -> None:
        tops = self.tops[:, *patch.here]
        tops += ((shade[:, None, None] if shade.ndim == 1 else shade) - tops) * share

    def outline(self, rng: Rng, patch: Patch, radius: float, oval: float, ragged: float) -> Field:
        """The distance from a patch's middle, in radii of a shape that is nearly a circle."""
        along, across = turned(patch.x, patch.y, rng.uniform(0, math.pi))
        distance = np.hypot(along / oval, across * oval) / radius
        wobble = ragged * self.flecks[patch.here] + (oval - 1) * 0.3 * self.blotches[patch.here]
        outline: Field = distance * (1 + wobble)
        return outline

    def bore(self, mouth: Mouth, depth: float, streaks: float, scratch: float) -> None:
        """Sink a bore, with a floor so many radii down."""
        here, outline = mouth.patch.here, mouth.outline
        inside, wall = outline < 1, outline < 1.04 + 1.5 / mouth.radius
        lining = mouth.lining[:, None, None] * (1 + streaks * self.flecks[here])
        np.copyto(self.level[here], mouth.level - depth * mouth.radius, where=inside)
        np.copyto(self.relief[here], 0.4 * mouth.radius * outline**2, where=inside)
        np.copyto(self.sides[:, *here], lining, where=wall)
        np.copyto(self.scratch[here], scratch, where=wall)
        np.copyto(self.tops[:, *here], mouth.lining[:, None, None], where=inside)
        self.face(mouth.patch, wall, -1)
        self.mouths.append(mouth)

    def face(self, patch: Patch, where: Field, outwards: int) -> None:
        length = outwards * (np.hypot(patch.x, patch.y) + 0.01)
        for plane, along in zip(self.facing, (patch.x, patch.y), strict=True):
            np.copyto(plane[patch.here], along / length, where=where)

    def stain(self, rng: Rng, mouth: Mouth, shade: Field) -> None:
        """Mud, pollen or mould around a mouth."""
        here = mouth.patch.here
        spots = 0.3 * self.blotches[here] + 0.15 * self.flecks[here]
        share = step((rng.uniform(0.9, 1.4) - mouth.outline + spots) * rng.uniform(2, 8))
        self.tint(mouth.patch, shade, share * (mouth.outline > 1) * rng.uniform(0.2, 0.8))
