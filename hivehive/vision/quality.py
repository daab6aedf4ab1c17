"""Whether a frame is fit to be read."""

import statistics
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hivehive.vision.holes import Analysis, Circle, Detection, Quality
from hivehive.vision.photo import Photo

# Of 255: what the brighter parts of the hotel must reach, and its clearer edges.
_LEAST_LIGHT = 28
_LEAST_CONTRAST = 4
# The share of an edge's rise over eight pixels that falls within two: 1 if sharp, 0.25 if not.
_LEAST_SHARPNESS = 0.42
# Most holes must be this large, and this round: the examiner gives 0.5 from about 65 degrees aside.
_LEAST_RADIUS_PX = 2.5
_LEAST_ROUNDNESS = 0.5
_JUDGED_RADIUS_PX = 8
_JUDGED_SIDE_PX = 480
# Holes that are smaller or flatter than this can be read, but their plugs are easily missed.
_EASY_RADIUS_PX = 6
_EASY_ROUNDNESS = 0.7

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
    if _roundness(circles) < _LEAST_ROUNDNESS:
        return "slanted"
    if min(grey.shape) <= 8:
        return "blurred"
    for lines in (grey[::2], grey.T[::2]):
        near, far = (_strong_rise(lines, pixels) for pixels in (2, 8))
        if far < _LEAST_CONTRAST or near < _LEAST_SHARPNESS * far:
            return "blurred"
    return "good"


def advice(analysis: Analysis) -> str | None:
    """What is wrong with the photo, or could be better, and what its owner should do."""
    if analysis.quality != "good":
        return _ADVICE[analysis.quality]
    if not analysis.holes:
        return "If this is a hotel, fill the picture with it, from straight in front."
    if statistics.median(hole.radius for hole in analysis.holes) < _EASY_RADIUS_PX:
        return f"The holes are small, so plugs may be missed. {_CLOSER}"
    if _roundness(analysis.holes) < _EASY_ROUNDNESS:
        return f"The photo is slanted, so plugs may be missed. {_FROM_THE_FRONT}"
    return None


def _roundness(circles: Sequence[Circle]) -> float:
    measured = [c.roundness for c in circles if isinstance(c, Detection) and c.roundness]
    return statistics.median(measured or [1.0])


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
