"""The model: one network proposes holes, two read each, and one compares it with its neighbours."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hivehive.resources import ASSETS
from hivehive.vision import crops, search, selection, verdicts
from hivehive.vision.cores import Cores
from hivehive.vision.holes import BEE_TYPES, Analysis, Circle, Detection, Hole, Reading, Region
from hivehive.vision.neighbours import Floats
from hivehive.vision.networks import Networks
from hivehive.vision.photo import Photo
from hivehive.vision.quality import judge
from hivehive.vision.sizes import label_holes
from hivehive.vision.verdicts import IS_HOLE, UNREADABLE, Verdict

SHIPPED_MODEL = ASSETS / "model" / "holes.onnx"

# A proposal with a lower score is not worth the examiner's time.
_HOPELESS = 0.04
# Half of what a hole needs.
_CONCEIVABLE = 0.2
# So many holes are examined however plain they are, to tell how slanted the photo is.
_SAMPLED = 6


class Model:
    """Safe to share between threads. With one core, each call works on its own thread alone."""

    def __init__(self, path: Path | None = None, cores: int = 1) -> None:
        self._cores = Cores(cores)
        self._networks = Networks(path or SHIPPED_MODEL, self._cores)
        self.version = self._networks.version

    def analyse(self, photo: Photo) -> Analysis:
        """Find, read and label every hole of a photo that has no history."""
        found, readings = self._find(photo, self.propose(photo))
        quality = judge(photo, found)
        if quality != "good":
            readings = [UNREADABLE] * len(found)
        holes = [
            Hole.of(hole, reading, label)
            for hole, reading, label in zip(found, readings, label_holes(found), strict=True)
        ]
        holes.sort(key=lambda hole: (BEE_TYPES.index(hole.bee_type), hole.index))
        return Analysis(quality, tuple(holes))

    def propose(self, photo: Photo, within: Region | None = None) -> list[Detection]:
        """Whatever may be a hole, best first."""
        found = search.candidates(photo, self._networks.maps, self._cores, within)
        return selection.without_repeats(found)

    def detect(self, photo: Photo, proposals: Sequence[Detection] | None = None) -> list[Detection]:
        """The holes, open or sealed, best first."""
        return self._find(photo, self.propose(photo) if proposals is None else proposals)[0]

    def may_hold_a_hole(
        self, photo: Photo, proposals: Sequence[Detection], holes: Sequence[Detection]
    ) -> bool:
        """Whether any of the proposals may be one more beside these holes. It errs to yes."""
        if not proposals:
            return False
        circles = [*proposals, *selection.company(proposals, holes)]
        compared = self._compared(crops.sharp_enough(photo, circles), circles)[1]
        return bool(compared[: len(proposals), IS_HOLE].max() >= _CONCEIVABLE)

    def classify(
        self,
        photo: Photo,
        circles: Sequence[Circle],
        references: Sequence[bytes | None] | None = None,
    ) -> list[Reading]:
        """Read any circles. Pass all of a photo's at once: each is compared with its neighbours."""
        seen = [at for at, circle in enumerate(circles) if _in_frame(photo, circle)]
        if not seen:
            return [UNREADABLE] * len(circles)
        past = [references[at] for at in seen] if references else None
        known = [Circle(circles[at].x, circles[at].y, circles[at].radius) for at in seen]
        photo = crops.sharp_enough(photo, known)
        traits = self._networks.traits(crops.stack(photo, known, past))
        compared = self._networks.verdicts(traits, circle_table(known, photo.scale))
        read = dict(zip(seen, self._examined(photo, known, compared), strict=True))
        return [
            _reading(circle, read[at]) if at in read else UNREADABLE
            for at, circle in enumerate(circles)
        ]

    def reference(self, photo: Photo, circle: Circle) -> bytes:
        """How an open hole looks, for `classify` to compare with. Any model can read it."""
        return crops.reference(photo, circle)

    def _find(
        self, photo: Photo, proposals: Sequence[Detection]
    ) -> tuple[list[Detection], list[Reading]]:
        if not proposals:
            return [], []
        photo = crops.sharp_enough(photo, proposals)
        found, compared = self._compared(photo, proposals)
        hopeful = np.flatnonzero(compared[:, IS_HOLE] >= _HOPELESS).tolist()
        found = [found[at] for at in hopeful]
        read = self._examined(photo, found, compared[hopeful], _SAMPLED)
        found = [
            replace(hole, score=verdict.score, roundness=verdict.roundness)
            for hole, verdict in zip(found, read, strict=True)
        ]
        chosen = selection.choose(found, min(photo.width, photo.height))
        return [found[at] for at in chosen], [_reading(found[at], read[at]) for at in chosen]

    def _compared(
        self, photo: Photo, proposals: Sequence[Detection]
    ) -> tuple[list[Detection], Floats]:
        """Their better circles, and the comparer's verdicts."""
        traits = self._networks.traits(crops.stack(photo, proposals))
        found = corrected(proposals, traits)
        return found, self._networks.verdicts(traits, circle_table(found, photo.scale))

    def _examined(
        self, photo: Photo, circles: Sequence[Circle], compared: Floats, sampled: int = 0
    ) -> list[Verdict]:
        """The examiner is costly, so it is spared most of the holes that are plainly open."""
        read = [verdicts.of_comparer(row) for row in compared]
        plain = [at for at, verdict in enumerate(read) if verdict.is_plainly_open]
        sample = plain[:: len(plain) // sampled + 1] if sampled else []
        asked = sorted(set(range(len(read))).difference(plain).union(sample))
        if asked and self._networks.has_examiner:
            details = crops.details(photo, [circles[at] for at in asked])
            for at, findings in zip(asked, self._networks.findings(details), strict=True):
                read[at] = verdicts.of_both(compared[at], findings)
        return read


def corrected(found: Sequence[Detection], traits: Floats) -> list[Detection]:
    """The circles as the reader would draw them."""
    return [
        Detection(
            h.x + across * h.radius, h.y + down * h.radius, h.radius * math.exp(growth), h.score
        )
        for h, (across, down, growth) in zip(found, traits[:, :3].tolist(), strict=True)
    ]


def circle_table(circles: Sequence[Circle], scale: float) -> Floats:
    """For the comparer: x, y, radius and the finder's score, which is 0 for a known hole."""
    rows = [(c.x, c.y, c.radius, c.score if isinstance(c, Detection) else 0) for c in circles]
    return np.array(np.multiply(rows, (scale, scale, scale, 1)), np.float32)


def _reading(circle: Circle, verdict: Verdict) -> Reading:
    if isinstance(circle, Detection):
        return verdicts.of_proposal(verdict.reading, circle.score)
    return verdict.reading


def _in_frame(photo: Photo, circle: Circle) -> bool:
    inset = 0.3 * circle.radius
    return 0 < inset < circle.x < photo.width - inset and inset < circle.y < photo.height - inset
