"""What to tell of a photo before it joins a hotel's history."""

from hivehive.hotels.nests.matching.known import Nest
from hivehive.hotels.nests.matching.recognition import Recognition, Spot
from hivehive.hotels.nests.terms import MIN_CONFIDENCE
from hivehive.hotels.wire.hotels import Flaw, FoundHole, PhotoFindings
from hivehive.vision.holes import State

# Of a hotel's holes. A photo that shows fewer leaves too many of them unseen.
LEAST_SHARE_IN_VIEW = 0.7


def findings_of(matches: list[str], seen: Recognition) -> PhotoFindings:
    spots = [s for s in seen.spots if seen.layout is None or (s.nest and _counts(s.nest))]
    holes = [
        FoundHole(round(s.circle.x), round(s.circle.y), round(s.circle.radius), _state(s))
        for s in spots
    ]
    return PhotoFindings(seen.width, seen.height, matches, _flaw(seen, len(holes)), holes)


def _state(spot: Spot) -> State:
    """As the hotel's page will have it: a doubtful reading changes nothing."""
    status, reading = spot.nest.status if spot.nest else None, spot.reading
    if reading.confidence >= MIN_CONFIDENCE and reading.state != "undetermined":
        return reading.state
    return status or "undetermined"


def _counts(nest: Nest) -> bool:
    return not nest.removed and nest.standing != "doubted"


def _flaw(seen: Recognition, in_view: int) -> Flaw | None:
    if seen.quality != "good":
        return seen.quality
    if not in_view:
        return "no_holes"
    known = sum(map(_counts, seen.layout.nests)) if seen.layout else 0
    return "partial" if in_view < LEAST_SHARE_IN_VIEW * known else None
