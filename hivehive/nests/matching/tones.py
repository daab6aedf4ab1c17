"""How bright each hole is, in a way that light and angle hardly change. No model has a say in it.

A hole is measured against the wood around it, which cancels exposure and shadows, and then against
its darker neighbours, which cancels what the light or the angle does to all open holes alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hivehive.nests.matching.poses import Discs, Floats, Points
from hivehive.vision.holes import Circle
from hivehive.vision.photo import Photo

_NEIGHBOURS = 16
# Of the wood's brightness. It keeps the noise in a black hole from counting as a difference.
_VEIL = 0.15
# What a tone wavers by between two photos of an unchanged hole; docs/nests.md has the figures.
_LEAST_STEP = 0.18
_CONTRAST_PLAY = 0.25
_PLAIN_STEP = 0.65
_AROUND = np.exp(2j * np.pi * np.arange(24) / 24)
_INSIDE = np.outer([0.15, 0.3, 0.4, 0.5, 0.6], _AROUND).ravel()
_OUTSIDE = np.outer([1.2, 1.4, 1.6], _AROUND).ravel()


class Tone(NamedTuple):
    """Logarithms. `relative` is 0 for a hole like the open ones near it, 1 for a pale plug."""

    own: float
    relative: float


def tones(photo: Photo, circles: Sequence[Circle]) -> list[Tone]:
    if not circles:
        return []
    discs, grey = Discs.of(circles), np.asarray(photo.image.convert("L"))

    def sampled(offsets: Points) -> Floats:
        points = (discs.centres[:, None] + discs.radii[:, None] * offsets) * photo.scale
        rows = np.clip(points.imag, 0, grey.shape[0] - 1).astype(np.intp)
        columns = np.clip(points.real, 0, grey.shape[1] - 1).astype(np.intp)
        return grey[rows, columns].astype(np.float64)

    wood = np.quantile(sampled(_OUTSIDE), 0.6, axis=1)
    own = np.log(sampled(_INSIDE).mean(axis=1) / (wood + 1) + _VEIL)
    if len(own) == 1:
        return [Tone(float(own[0]), 0)]
    nearest = np.argsort(np.abs(discs.centres[:, None] - discs.centres))[:, 1 : _NEIGHBOURS + 1]
    relative = own - np.quantile(own[nearest], 0.2, axis=1)
    return list(map(Tone, own.tolist(), relative.tolist()))


def tones_differ(before: Tone | None, after: Tone | None) -> bool:
    """Whether by more than light and angle explain. An unknown tone rules nothing out."""
    if before is None or after is None:
        return True
    play = _LEAST_STEP + _CONTRAST_PLAY * max(abs(before.relative), abs(after.relative))
    # Where a whole hotel is sealed between two photos, no hole changes against its neighbours.
    return abs(after.relative - before.relative) > play or abs(after.own - before.own) > _PLAIN_STEP
