"""A model that knows the truth of rendered photos, so that tests of identity and status do not
depend on the weights; and a camera that sends such photos."""

import functools
import hashlib
import math
import random
from datetime import UTC, datetime

from hivehive.simulate.scenes import make_hotel
from hivehive.vision.holes import Detection, Reading
from hivehive.vision.photo import decode

DAY_ZERO = datetime(2026, 5, 1, 12, tzinfo=UTC)

hotel = functools.cache(make_hotel)


class KnowingModel:
    """It finds what is in plain view, a little off, as a real detector would."""

    version = "knowing-1"

    def __init__(self):
        self._truth = {}
        self.references_seen = {}

    def learn(self, shot, missed=(), false=(), misread=None):
        """`missed` holes escape the detector, `false` ones are imagined, `misread` maps a hole to
        the Reading to give for it."""
        self._truth[_key(decode(shot.jpeg))] = (shot.holes, set(missed), false, misread or {})

    def detect(self, photo):
        holes, missed, false, _ = self._truth[_key(photo)]
        rng = random.Random(_key(photo))
        found = [
            Detection(
                hole.x + rng.gauss(0, 0.3 + 0.06 * hole.radius),
                hole.y + rng.gauss(0, 0.3 + 0.06 * hole.radius),
                hole.radius * rng.gauss(1, 0.04),
                0.9,
            )
            for at, hole in enumerate(holes)
            if hole.hidden < 0.5 and at not in missed
        ]
        rng.shuffle(found)
        return [*found, *false]

    def classify(self, photo, circles, references=None):
        holes, _, false, misread = self._truth[_key(photo)]

        def read(circle):
            for at, hole in enumerate([*holes, *false]):
                if math.hypot(hole.x - circle.x, hole.y - circle.y) < 0.7 * hole.radius:
                    return misread.get(at) or Reading(getattr(hole, "state", "empty"), 0.97)
            return Reading("undetermined", 0.9)

        self.references_seen[_key(photo)] = set(references or ())
        return [read(circle) for circle in circles]

    def reference(self, photo, circle):
        return _key(photo)


def _key(photo):
    return hashlib.md5(photo.image.reduce(4).tobytes()).digest()
