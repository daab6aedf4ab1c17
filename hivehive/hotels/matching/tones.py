"""How bright, warm and grainy each hole is, in a way that light and angle hardly change.

No model has a say in it. A hole is measured against the wood around it, which cancels exposure and
shadows, and then against its neighbours, which cancels what happens to all open holes alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hivehive.hotels.matching.geometry import Discs, Floats
from hivehive.vision.holes import Circle
from hivehive.vision.photo import Photo

_NEIGHBOURS = 16
# Of the wood's brightness. They keep the noise in a black hole from counting as a difference.
_VEIL = 0.15
_HUE_VEIL = 0.4
_GRAIN_VEIL = 0.03
# What a tone wavers by between two photos of an unchanged hole; docs/nests.md has the figures.
_LEAST_STEP = 0.18
_CONTRAST_PLAY = 0.25
_PLAIN_STEP = 0.65
_WARMTH_STEP = 0.22
_GRAIN_STEP = 1.0

_LUMA = np.array([0.299, 0.587, 0.114])
_AROUND = np.exp(2j * np.pi * np.arange(24) / 24)
# In radii. Grain keeps clear of the rim, which a circle that is a little off would touch.
_RINGS = np.outer([0.15, 0.3, 0.4, 0.5, 0.6, 1.2, 1.4, 1.6], _AROUND)
_INSIDE, _MIDDLE, _OUTSIDE = slice(0, 5), slice(1, 4), slice(5, 8)


class Tone(NamedTuple):
    """Logarithms. All but `own` are 0 for a hole like the open ones near it.

    `relative` is 1 for a pale plug. A plug that is as dark as a bore is mostly greyer or greener,
    which lowers `warmth`, or rougher, which raises `grain`.
    """

    own: float
    relative: float
    warmth: float = 0
    grain: float = 0


def tones(photo: Photo, circles: Sequence[Circle]) -> list[Tone]:
    if not circles:
        return []
    discs = Discs.of(circles)
    colours = _sampled(photo, discs)
    grey = colours @ _LUMA
    wood = np.quantile(grey[:, _OUTSIDE], 0.6, axis=(1, 2)) + 1
    own = np.log(grey[:, _INSIDE].mean(axis=(1, 2)) / wood + _VEIL)
    if len(own) == 1:
        return [Tone(float(own[0]), 0)]
    red, _, blue = colours[:, _INSIDE].mean(axis=(1, 2)).T / wood + _HUE_VEIL
    warmth = np.log(red / blue)
    grain = np.log(_roughness(grey[:, _MIDDLE]) / wood + _GRAIN_VEIL)
    nearest = np.argsort(np.abs(discs.centres[:, None] - discs.centres))[:, 1 : _NEIGHBOURS + 1]
    among_neighbours = [
        values - np.quantile(values[nearest], share, axis=1)
        for values, share in ((own, 0.2), (warmth, 0.5), (grain, 0.5))
    ]
    return [Tone(*values) for values in np.column_stack([own, *among_neighbours]).tolist()]


def tones_differ(before: Tone | None, after: Tone | None) -> bool:
    """Whether by more than light and angle explain. An unknown tone rules nothing out."""
    if before is None or after is None:
        return True
    play = _LEAST_STEP + _CONTRAST_PLAY * max(abs(before.relative), abs(after.relative))
    warmer = (after.warmth - before.warmth) / _WARMTH_STEP
    rougher = (after.grain - before.grain) / _GRAIN_STEP
    return (
        abs(after.relative - before.relative) > play
        or math.hypot(warmer, rougher) > 1
        # Where a whole hotel is sealed between two photos, no hole changes against its neighbours.
        or abs(after.own - before.own) > _PLAIN_STEP
    )


def _sampled(photo: Photo, discs: Discs) -> Floats:
    """By hole, ring, angle and colour."""
    points = (discs.centres[:, None, None] + discs.radii[:, None, None] * _RINGS) * photo.scale
    rows = np.clip(points.imag, 0, photo.image.height - 1).astype(np.intp)
    columns = np.clip(points.real, 0, photo.image.width - 1).astype(np.intp)
    left, top = columns.min(), rows.min()
    hotel = np.asarray(photo.image.crop((left, top, columns.max() + 1, rows.max() + 1)))
    return np.asarray(hotel[rows - top, columns - left], np.float64)


def _roughness(rings: Floats) -> Floats:
    """How far each point is from the mean of two beside it, so smooth shading counts for little."""
    beside = (np.roll(rings, 2, axis=2) + np.roll(rings, -2, axis=2)) / 2
    roughness: Floats = np.abs(rings - beside).mean(axis=(1, 2))
    return roughness
