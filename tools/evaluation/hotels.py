"""Labelled photos of real hotels, taken by hand: the figures that lead the model card."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from hivehive.vision.holes import PLUGS, Hole
from hivehive.vision.model import Model
from hivehive.vision.photo import decode
from tools.evaluation.figures import Figure

# x, y, radius and what is there; and left, top, right and bottom of what is not scored.
Label = tuple[float, float, float, str]
Box = tuple[float, float, float, float]

_TRUE_STATES = {
    **dict.fromkeys((*PLUGS, "plug"), "sealed"),
    **dict.fromkeys(("empty", "pierced"), "empty"),
    "bee": "undetermined",
}
_SURE = 0.9


def figures(model: Model, folder: Path) -> Iterator[Figure]:
    counts: Counter[str] = Counter()
    for name, truth in json.loads((folder / "labels.json").read_text()).items():
        holes = model.analyse(decode((folder / name).read_bytes())).holes
        counts.update(outcomes(truth["holes"], truth["ignore"], holes))

    def share(name: str, right: str, wrong: str, at_least: float) -> Figure:
        whole = counts[right] + counts[wrong]
        return Figure(
            f"{name} ({counts[right]} of {whole})", counts[right] / max(whole, 1), at_least
        )

    yield share("holes found", "found", "missed", 0.95)
    yield share("reported holes that are real", "found", "false hole", 0.98)
    yield share("seals called", "seal called", "seal missed", 0.75)
    yield share("called seals that are real", "seal called", "false seal", 0.85)
    yield share("open holes called empty", "open called", "open missed", 0.92)
    yield share("plug materials named", "plug named", "plug missed", 0.85)
    yield share("right at a confidence of 0.9: sealed", "sealed right", "sealed wrong", _SURE)
    yield share("right at a confidence of 0.9: empty", "empty right", "empty wrong", _SURE)


def unused(model: Model, folder: Path) -> Iterator[Figure]:
    """Hotels in which no seal is to be seen, but stems with pith and wire are."""
    photos = (decode(path.read_bytes()) for path in folder.iterdir())
    seals = sum(hole.state == "sealed" for photo in photos for hole in model.analyse(photo).holes)
    yield Figure("seals called in unused hotels", seals, at_most=2)


def outcomes(
    labels: Sequence[Label], ignored: Sequence[Box], holes: Sequence[Hole]
) -> Iterator[str]:
    """Each label takes the nearest free hole within its radius. A `maybe` is not scored."""
    free = set(holes)
    for x, y, radius, label in sorted(labels, key=lambda row: row[3] == "maybe"):
        apart = {hole: math.hypot(hole.x - x, hole.y - y) for hole in free}
        hole = min((h for h in free if apart[h] < radius), key=apart.__getitem__, default=None)
        free -= {hole}
        if label != "maybe":
            yield "found" if hole else "missed"
        if label in _TRUE_STATES:
            yield from _readings(label, hole)
    for hole in free:
        if not any(
            left <= hole.x <= right and top <= hole.y <= low for left, top, right, low in ignored
        ):
            yield "false hole"
            if hole.state == "sealed":
                yield from _readings("bee", hole)


def _readings(label: str, hole: Hole | None) -> Iterator[str]:
    truth, said = _TRUE_STATES[label], hole.state if hole else None
    if truth == "sealed":
        yield "seal called" if said == truth else "seal missed"
    elif said == "sealed":
        yield "false seal"
    if hole is None:
        return
    if truth == "empty":
        yield "open called" if said == truth else "open missed"
    if said == "sealed" and label in PLUGS:
        yield "plug named" if hole.plug == label else "plug missed"
    if hole.confidence >= _SURE:
        yield f"{said} {'right' if said == truth else 'wrong'}"
