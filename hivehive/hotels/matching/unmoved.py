"""The short way for a camera that has not moved: a proposal on a proven nest is that nest.

Otherwise each hole is read twice: once to tell that it is one, and once beside its past. And in
a photo that soon follows another, only the hotel is searched and not all that lies around it.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from hivehive.hotels.matching.geometry import Discs, Pose
from hivehive.hotels.matching.layout import Layout
from hivehive.hotels.terms import CONFIRM_AFTER
from hivehive.vision.holes import Detection, Region
from hivehive.vision.photo import Photo

if TYPE_CHECKING:
    from hivehive.vision.model import Model

_LEAST_SCORE = 0.4
_LEAST_CLOSENESS = 0.1
_LEAST_SHARE_FOUND = 0.8
# Room for one more row of holes.
_MARGIN_PITCHES = 1.5


def region_to_search(layout: Layout, pose: Pose, taken_at: datetime) -> Region | None:
    """None for the whole photo, wherever it could be the second sighting of a new hole."""
    is_same_day = taken_at.astimezone(UTC).date() == layout.last_at.date()
    if not (is_same_day and layout.last_at <= taken_at < layout.last_at + CONFIRM_AFTER):
        return None
    holes = layout.pattern.holes
    reach = pose.apply(Discs(holes.centres, holes.radii + _MARGIN_PITCHES * layout.pattern.pitch))
    low, high = reach.bounds()
    return Region(low.real, low.imag, high.real, high.imag)


def known_holes(
    model: "Model", photo: Photo, proposals: Sequence[Detection], layout: Layout, pose: Pose
) -> list[Detection] | None:
    """The proposals on its nests, if most are in place and nothing else may be a hole."""
    placed = pose.apply(layout.pattern.holes)
    is_proven = np.array([nest.standing in ("proven", "added") for nest in layout.nests])
    likely = [proposal for proposal in proposals if proposal.score >= _LEAST_SCORE]
    if not likely:
        return None
    found, holes, closeness = layout.pattern.pair(pose.inverse().apply(Discs.of(likely)))
    found = np.sort(found[is_proven[holes] & (closeness >= _LEAST_CLOSENESS)])
    in_view = placed.within(photo.width, photo.height).sum()
    if len(found) < max(1, _LEAST_SHARE_FOUND * in_view):
        return None
    proven = placed.take(np.flatnonzero(is_proven))
    others = [proposal for proposal in proposals if not proven.overlap(proposal)]
    known = [likely[at] for at in found]
    return None if model.may_hold_a_hole(photo, others, known) else known
