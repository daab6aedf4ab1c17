"""Finding the holes of a photo and reading them, by weighing what the networks say.

The finder proposes circles. The small reader sees each beside a neighbour and its own past, and the
comparer revises that in view of the whole photo. The large reader takes thirty times as long, so
it is spared the plainest holes. The two readers err in different places, so their
logits are added. The weights and thresholds here and in `selection` were chosen on real photos.
"""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from hivehive.core.wording import Message
from hivehive.vision import crops, search, selection
from hivehive.vision.crops import Floats, Pixels
from hivehive.vision.errors import TooManyHoles
from hivehive.vision.holes import (
    BEE_TYPES,
    MAX_HOLES,
    PLUGS,
    Analysis,
    Circle,
    Detection,
    Doubt,
    Hole,
    Reading,
)
from hivehive.vision.networks import IS_HOLE, PLUG, SHIPPED_MODEL, STATE, Networks
from hivehive.vision.photo import Photo
from hivehive.vision.quality import SMALL_RADIUS_PX, judge
from hivehive.vision.sizes import label_holes

# What each network's logit counts towards being a hole.
_FINDER_WEIGHT, _SMALL_WEIGHT, _LARGE_WEIGHT = 0.45, 1.2, 0.9
# Logits for being a hole. A hopeless proposal is dropped, and a certain one needs no large reader.
# A faint one gets it only if it fits in with the holes, as a plug that is flush with the wood does.
_HOPELESS, _FAINT, _CERTAIN = -5.0, -1.0, 3.5
# A gap in a regular row has at least this logit, however little the small networks see there.
_GAP = -2.0
# The large reader cannot tell whether a circle with a smaller radius is a hole.
_TINY_PX = 5

# The small reader's logits of the states are scaled by this, to be as bold as the large one's.
_SMALL_SCALE = 0.7
# The large reader is spared holes that are plainly open and dark inside, and tiny ones. Its say
# grows from none to full between these values, so that a hole's odds do not jump from one photo to
# the next: the small reader's logit against being empty, how bright the inside is, and the radius.
_SAY_BY_LOGIT = (-3.5, -1.5)
_SAY_BY_BRIGHTNESS = (0.45, 0.6)
_SAY_BY_RADIUS = (7.5, 9.0)
# It takes a dark plug deep in its bore for an open hole. So in a dark hole its say falls to half
# between these logits, as the small reader grows sure of a plug.
_HALF_SAY_BY_LOGIT = (0.0, 2.0)
# The comparer takes a known circle for a hole too readily, by this much of a logit.
_KNOWN_HOLE_OFFSET = 1.5
_LEAST_CONFIDENCE = 0.6
# The end of a solid stick looks a little like a hole, and a little like a plug. For a seal, the
# log-odds of the two must add up to this.
_LEAST_EVIDENCE = 3.5
# Resin is rarer in real hotels than in rendered ones.
_PLUG_PRIOR = (0.0, 0.0, -1.0)

_UNSEEN = Reading("undetermined", 1.0, doubt="hidden")


class Model:
    """Safe to share between threads. Each call shares its work among `cores` threads."""

    def __init__(self, folder: Path | None = None, cores: int = 1) -> None:
        self._networks = Networks(folder or SHIPPED_MODEL, cores)
        self.version = self._networks.version

    def analyse(self, photo: Photo) -> Analysis:
        """Find, read and label every hole of a photo that has no history. Raises TooManyHoles."""
        found = self.detect(photo)
        quality = judge(photo, found)
        readings = self.classify(photo, found)
        if quality != "good":
            doubt: Doubt = "small" if quality == "small" else "unsure"
            readings = [Reading("undetermined", 1.0, None, r.log_odds, doubt) for r in readings]
        holes = list(map(Hole.of, found, readings, label_holes(found)))
        holes.sort(key=lambda hole: (BEE_TYPES.index(hole.bee_type), hole.index))
        return Analysis(quality, tuple(holes))

    def detect(self, photo: Photo) -> list[Detection]:
        """The holes, open or sealed, best first. Raises TooManyHoles."""
        proposals = search.candidates(photo, self._networks.find, self._networks.map)
        proposals = selection.without_repeats(proposals)
        if not proposals:
            return []
        photo = crops.sharp_enough(photo, proposals)
        found, logits = self._hopeful(photo, proposals)
        if not found:
            return []
        is_readable = crops.circle_table(found, photo.scale)[:, 2] > _TINY_PX
        doubtful = np.flatnonzero(is_readable & (logits >= _FAINT) & (logits < _CERTAIN))
        faint = np.flatnonzero(is_readable & (logits > _HOPELESS) & (logits < _FAINT))
        logits[doubtful] += self._large_hole_logits(photo, [found[at] for at in doubtful])
        holes, places = _chosen(photo, found, logits), [found[at] for at in faint]
        faint = faint[selection.are_free(places, holes) & selection.fit_in(places, holes)]
        logits[faint] += self._large_hole_logits(photo, [found[at] for at in faint])
        return _chosen(photo, found, logits)

    def classify(
        self,
        photo: Photo,
        circles: Sequence[Circle],
        references: Sequence[bytes | None] | None = None,
    ) -> list[Reading]:
        """Read any circles. Pass all of a photo's at once: each is compared with its neighbours.

        A circle that has a reference was seen open before.
        """
        readings = [_UNSEEN] * len(circles)
        seen = [at for at, circle in enumerate(circles) if _in_frame(photo, circle)]
        if not seen:
            return readings
        pasts = [references[at] if references else None for at in seen]
        # Without their scores, the comparer takes them for known holes.
        holes = [Circle(circles[at].x, circles[at].y, circles[at].radius) for at in seen]
        photo = crops.sharp_enough(photo, holes)
        table = crops.circle_table(holes, photo.scale)
        stack = crops.stack(photo, holes, pasts)
        # The mean of two readings, one of them mirrored, is steadier from photo to photo.
        small = self._networks.compare(self._networks.read_small(stack), table)
        small = (small + self._read_mirrored(stack, table)) / 2

        not_empty = small[:, 1:3].max(axis=1) - small[:, 0]
        say = np.interp(not_empty, _SAY_BY_LOGIT + _HALF_SAY_BY_LOGIT, (0, 1, 1, 0.5))
        say = np.maximum(say, np.interp(crops.brightness(stack), _SAY_BY_BRIGHTNESS, (0, 1)))
        say *= np.interp(table[:, 2], _SAY_BY_RADIUS, (0, 1))
        asked = np.flatnonzero(say)
        large = self._networks.read_large(photo, [holes[at] for at in asked])
        # As far as the large reader has no say, it is taken to agree with the small one.
        states = (2 - say[:, None]) * _SMALL_SCALE * small[:, STATE]
        states[asked] += say[asked, None] * large[:, STATE]
        # Bare wood passes for a plug, so a place that shows no hole counts as hidden.
        is_hole = small[:, IS_HOLE] - _KNOWN_HOLE_OFFSET
        is_hole[asked] += say[asked] * large[:, IS_HOLE]
        states[:, 2] = np.logaddexp(states[:, 2], states[:, 1] - is_hole)
        plugs = np.zeros((len(seen), len(PLUGS)))
        plugs[asked] = large[:, PLUG] + _PLUG_PRIOR

        for row, at in enumerate(seen):
            is_small = table[row, 2] < SMALL_RADIUS_PX and pasts[row] is None
            score = circle.score if isinstance(circle := circles[at], Detection) else 1
            readings[at] = reading_of(states[row], plugs[row], score, is_small=is_small)
        return readings

    def reference(self, photo: Photo, circle: Circle) -> bytes:
        """How an open hole looks, for `classify` to compare with. Any model can read it."""
        return crops.reference(photo, circle)

    def _hopeful(self, photo: Photo, proposals: list[Detection]) -> tuple[list[Detection], Floats]:
        """The corrected circles that may be holes, and the logit of each for being one.

        They are read a second time, centred and mirrored, which evens out the small reader's
        chance errors. The gaps in their rows are read with them.
        """
        traits = self._networks.read_small(crops.stack(photo, proposals))
        found = crops.corrected(proposals, traits)
        table = crops.circle_table(found, photo.scale)
        first = _hole_logits(table, self._networks.compare(traits, table))
        gaps = selection.gaps_in_rows(_chosen(photo, found, first))
        gaps = [gap for gap in gaps if gap.radius * photo.scale >= SMALL_RADIUS_PX]
        found, first = list(compress(found, first > _HOPELESS)), first[first > _HOPELESS]
        if not found:
            return [], first
        unproposed = compress(gaps, ~selection.are_among(gaps, found))
        found += [Detection(gap.x, gap.y, gap.radius, search.LEAST_SCORE) for gap in unproposed]
        table = crops.circle_table(found, photo.scale)
        logits = _hole_logits(table, self._read_mirrored(crops.stack(photo, found), table))
        logits[: len(first)] = (logits[: len(first)] + first) / 2
        return found, np.where(selection.are_among(found, gaps), logits.clip(min=_GAP), logits)

    def _read_mirrored(self, stack: Pixels, table: Floats) -> Floats:
        traits = self._networks.read_small(stack[..., ::-1])
        return self._networks.compare(traits, table * np.array([-1, 1, 1, 1], np.float32))

    def _large_hole_logits(self, photo: Photo, circles: Sequence[Circle]) -> Floats:
        """A bee on the wood looks like one in an entrance, so what seems hidden counts for less."""
        logits = self._networks.read_large(photo, circles)
        empty, sealed, hidden = logits[:, STATE].T
        log_visible = -np.logaddexp(0, hidden - np.logaddexp(empty, sealed))
        weighed: Floats = _LARGE_WEIGHT * logits[:, IS_HOLE] + log_visible
        return weighed


def _hole_logits(table: Floats, compared: Floats) -> Floats:
    logits: Floats = _FINDER_WEIGHT * _logit(table[:, 3]) + _SMALL_WEIGHT * compared[:, IS_HOLE]
    return logits


def reading_of(states: Floats, plugs: Floats, score: float, *, is_small: bool) -> Reading:
    """From the logits of the states and the plugs, and the probability of being a hole.

    In a small hole, pith or a piece of wire passes for a plug, while a black bore is still plain.
    """
    empty, sealed, hidden = _softmax(states)
    log_odds = float(states[1] - states[0])
    if hidden > max(empty, sealed):
        return Reading("undetermined", hidden, None, log_odds, "hidden")
    if empty >= _LEAST_CONFIDENCE:
        return Reading("empty", empty, None, log_odds)
    if is_small:
        return Reading("undetermined", 1 - empty, None, log_odds, "small")
    if sealed < _LEAST_CONFIDENCE or log_odds + _logit(score) < _LEAST_EVIDENCE:
        return Reading("undetermined", 1 - max(empty, sealed), None, log_odds, "unsure")
    shares = dict(zip(PLUGS, _softmax(plugs), strict=True))
    plug = next((plug for plug in PLUGS if shares[plug] >= _LEAST_CONFIDENCE), None)
    return Reading("sealed", sealed, plug, log_odds)


def _chosen(photo: Photo, found: Sequence[Detection], logits: Floats) -> list[Detection]:
    scores = (1 / (1 + np.exp(-logits.astype(float)))).tolist()
    scored = [Detection(h.x, h.y, h.radius, s) for h, s in zip(found, scores, strict=True)]
    chosen = selection.choose(scored, min(photo.width, photo.height))
    if len(chosen) > MAX_HOLES:
        raise TooManyHoles(
            Message(
                "The photo shows more than {limit} holes. Photograph the hotel in parts.",
                limit=MAX_HOLES,
            )
        )
    return [scored[at] for at in chosen]


def _logit(probability: Floats | float) -> Floats:
    clipped = np.clip(probability, 0.001, 0.999)
    logit: Floats = np.log(clipped / (1 - clipped))
    return logit


def _softmax(logits: Floats) -> list[float]:
    odds = np.exp(logits - logits.max())
    shares: list[float] = (odds / odds.sum()).tolist()
    return shares


def _in_frame(photo: Photo, circle: Circle) -> bool:
    inset = 0.3 * circle.radius
    return 0 < inset < circle.x < photo.width - inset and inset < circle.y < photo.height - inset
