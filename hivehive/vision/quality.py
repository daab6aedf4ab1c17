"""Whether a photo is fit to be read, and how to take a better one."""

import statistics
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hivehive.vision import crops
from hivehive.vision.holes import Analysis, Circle, Detection, Quality
from hivehive.vision.photo import Photo

# Under this radius, a plug cannot be told from pith or wire unless the hole was seen open.
SMALL_RADIUS_PX = 9

# Of 255: what the brighter parts of the hotel must reach, and its clearer edges.
_LEAST_LIGHT = 28
_LEAST_CONTRAST = 4
# The share of an edge's rise over eight pixels that falls within two: 1 if sharp, 0.25 if not.
_LEAST_SHARPNESS = 0.42
# Most holes must be this large, and this round: they measure 0.5 from about 65 degrees aside.
_LEAST_RADIUS_PX = 2.5
_LEAST_ROUNDNESS = 0.5
_JUDGED_RADIUS_PX = 8
_JUDGED_SIDE_PX = 480
# Holes that are flatter than this can be read, but their plugs are easily missed.
_EASY_ROUNDNESS = 0.7
# The roundness is measured on at most so many holes, and not on fewer than so many. Behind a mesh
# it takes many, since the wires cut across a small sample alike and make it look flat.
_MOST_MEASURED, _FEWEST_MEASURED = 96, 8
# The logarithm of how much brighter than its inside the rim of such a hole must be.
_LEAST_RIM_CONTRAST = 0.3
# Its close-up reaches far, as the circle of a flat hole may fit only its short axis.
_SIDE, _REACH_RADII = 48, 2.7

_CLOSER = "Go closer, or use a higher resolution."
_FROM_THE_FRONT = "Take it from straight in front."
_ADVICE: dict[Quality, str] = {
    "dark": "The photo is too dark to read. Take it in daylight.",
    "blurred": "The photo is too blurred to read. Hold the camera still, and focus on the holes.",
    "small": f"The holes are too small to read. {_CLOSER}",
    "slanted": f"The photo is too slanted to read. {_FROM_THE_FRONT}",
}


def judge(photo: Photo, circles: Sequence[Circle] = ()) -> Quality:
    """Judge the part that holds the circles, if any: blur counts against their size."""
    grey = _hotel(photo, circles)
    if np.quantile(grey[::3, ::3], 0.9) < _LEAST_LIGHT:
        return "dark"
    if circles and statistics.median(c.radius for c in circles) < _LEAST_RADIUS_PX:
        return "small"
    if _roundness(photo, circles) < _LEAST_ROUNDNESS:
        return "slanted"
    if min(grey.shape) <= 8:
        return "blurred"
    for lines in (grey[::2], grey.T[::2]):
        near, far = (_strong_rise(lines, pixels) for pixels in (2, 8))
        if far < _LEAST_CONTRAST or near < _LEAST_SHARPNESS * far:
            return "blurred"
    return "good"


def advice(photo: Photo, analysis: Analysis) -> str | None:
    """What is wrong with the photo, or could be better, and what its owner should do."""
    if analysis.quality != "good":
        return _ADVICE[analysis.quality]
    if not analysis.holes:
        return "If this is a hotel, fill the picture with it, from straight in front."
    if statistics.median(hole.radius for hole in analysis.holes) < SMALL_RADIUS_PX:
        return f"The holes are too small to tell which are sealed. {_CLOSER}"
    if any(hole.doubt == "small" for hole in analysis.holes):
        return f"Some holes are too small to tell whether they are sealed. {_CLOSER}"
    if _roundness(photo, analysis.holes) < _EASY_ROUNDNESS:
        return f"The photo is slanted, so plugs may be missed. {_FROM_THE_FRONT}"
    return None


def _roundness(photo: Photo, circles: Sequence[Circle]) -> float:
    """The short axis of the holes' mouths over their long one.

    One slant flattens them all alike, so it is measured on the dark shape in the median of their
    close-ups. Only holes that were found in this photo, and are dark inside, are counted.
    """
    found = [circle for circle in circles if isinstance(circle, Detection)]
    sample = found[:: len(found) // _MOST_MEASURED + 1]
    pictures = [
        np.asarray(crops.close_up(photo, hole, _SIDE, _REACH_RADII).convert("L")) for hole in sample
    ]
    # Each close-up is read along rays from its centre, which gives holes x rays x steps.
    directions = np.exp(2j * np.pi * np.arange(24) / 24)
    radii = np.linspace(0.05, 0.99 * _REACH_RADII, 54)
    places = (directions[:, None] * radii / _REACH_RADII + 1 + 1j) * _SIDE / 2
    logs = np.log(np.reshape(pictures, (-1, _SIDE, _SIDE)) + 12.0)
    rays = logs[:, places.imag.astype(int), places.real.astype(int)]
    rays -= rays[..., radii < 0.4].mean(axis=(1, 2), keepdims=True)
    rims = np.median(rays[..., radii < 1.8].max(axis=2), axis=1)
    is_dark = rims > _LEAST_RIM_CONTRAST
    if is_dark.sum() < _FEWEST_MEASURED:
        return 1.0
    brightness = np.median(rays[is_dark] / rims[is_dark, None, None], axis=0)
    # A ray ends where it is first half as bright as the rim, so that no neighbour is counted.
    lengths = 1 + (np.maximum.accumulate(brightness, axis=1) < 0.5).sum(axis=1)
    # The second moments of the shape, along its long axis and its short one.
    weights = lengths.astype(float) ** 4
    both, difference = weights.sum(), abs(weights @ directions**2)
    return float(np.sqrt((both - difference) / (both + difference)))


def _strong_rise(lines: NDArray[np.int16], pixels: int) -> float:
    rises = np.abs(lines[:, pixels:] - lines[:, :-pixels]).ravel()
    strongest = max(1, len(rises) // 100)
    return float(np.partition(rises, -strongest)[-strongest:].mean())


def _hotel(photo: Photo, circles: Sequence[Circle]) -> NDArray[np.int16]:
    image = photo.image
    shrink = max(image.size) / _JUDGED_SIDE_PX
    seen = [c for c in circles if 0 <= c.x < photo.width and 0 <= c.y < photo.height]
    if seen:
        radius = max(1.0, statistics.median(c.radius for c in seen) * photo.scale)
        places = np.array([(c.x, c.y) for c in seen]) * photo.scale
        left, top = np.maximum(places.min(axis=0) - 2 * radius, 0).tolist()
        right, bottom = np.minimum(places.max(axis=0) + 2 * radius, image.size).tolist()
        image, shrink = image.crop((left, top, right, bottom)), radius / _JUDGED_RADIUS_PX
    grey = image.convert("L")
    if shrink > 1:
        grey = grey.resize(
            (max(1, round(grey.width / shrink)), max(1, round(grey.height / shrink)))
        )
    return np.asarray(grey, dtype=np.int16)
