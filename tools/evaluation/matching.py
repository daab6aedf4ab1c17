"""Pairing found holes with true ones."""

import math
from collections.abc import Sequence

from hivehive.vision.holes import Circle


def match(truth: Sequence[Circle], found: Sequence[Circle]) -> dict[int, int]:
    """From places in `truth` to places in `found`, one to one and nearest first.

    A found hole counts if its centre lies within 0.6 radii and its radius within a factor of 1.5.
    """
    pairs = sorted(
        (offset, true_at, found_at)
        for true_at, true in enumerate(truth)
        for found_at, hole in enumerate(found)
        if (offset := math.hypot(hole.x - true.x, hole.y - true.y) / true.radius) < 0.6
        and 1 / 1.5 < hole.radius / true.radius < 1.5
    )
    matched: dict[int, int] = {}
    for _, true_at, found_at in pairs:
        if true_at not in matched and found_at not in matched.values():
            matched[true_at] = found_at
    return matched
