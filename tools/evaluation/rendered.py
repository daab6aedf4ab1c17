"""Single photos of rendered hotels that training never saw."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hivehive.simulate.scenes import (
    KINDS,
    Conditions,
    Kind,
    Shot,
    any_contents,
    make_hotel,
    photograph,
)
from hivehive.vision.model import Model
from hivehive.vision.photo import decode
from hivehive.vision.quality import SMALL_RADIUS_PX
from tools.evaluation.figures import Figure
from tools.evaluation.matching import match

_TARGET = 0.98
_SIZES = ((640, 480), (640, 480), (800, 600), (1024, 768))
# A hole that is hidden or smaller than this may be reported or not.
_MOST_HIDDEN = 0.3
_SMALLEST_RADIUS_PX = 4


def shot_of(kind: Kind, seed: int) -> Shot:
    """Any light, camera and time of year; one in seven behind mesh."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    size = _SIZES[seed % len(_SIZES)]
    hotel = make_hotel(kind, seed, size, mesh=seed % 7 == 6, close=seed % 3 == 2)
    conditions = Conditions.by_hand(rng)
    if seed % 12 == 11:
        conditions = replace(conditions, size=(2 * size[0], 2 * size[1]))
    return photograph(hotel, any_contents(rng, hotel), conditions)


def tally(model: Model, shot: Shot) -> Counter[str]:
    found = model.analyse(decode(shot.jpeg)).holes
    matched = match(shot.holes, found)
    counts = Counter(false=len(found) - len(matched), with_holes=int(bool(found)))
    for at, true in enumerate(shot.holes):
        state = found[matched[at]].state if at in matched else None
        if true.content == "bee" and state:
            counts.update(["bee", f"bee as {state}"])
        if true.hidden <= _MOST_HIDDEN and true.radius >= _SMALLEST_RADIUS_PX:
            counts.update(holes=1, found=int(at in matched))
            if state and true.radius >= SMALL_RADIUS_PX:
                counts.update([true.state, f"{true.state} as {state}"])
    return counts


def figures(model: Model, scenes: int) -> Iterator[Figure]:
    total: Counter[str] = Counter()
    for kind in KINDS:
        counts = sum((tally(model, shot_of(kind, seed)) for seed in range(scenes)), Counter[str]())
        if kind == "none":
            yield Figure(
                f"no hotel: of {scenes} photos, with holes", counts["with_holes"], at_most=0
            )
            continue
        total += counts
        found = counts["found"]
        yield Figure(f"{kind}: recall of {counts['holes']} holes", found / counts["holes"], _TARGET)
        yield Figure(f"{kind}: precision", found / max(1, found + counts["false"]), _TARGET)
    for true, read in (
        ("sealed", "sealed"),
        ("sealed", "empty"),
        ("empty", "empty"),
        ("empty", "sealed"),
        ("bee", "undetermined"),
        ("bee", "sealed"),
    ):
        share = total[f"{true} as {read}"] / max(1, total[true])
        yield Figure(f"of {total[true]} {true}, read as {read}", share)
