"""What matching makes of a photo: the parts that it shows, and the place of each hole in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from hivehive.hotels.matching.geometry import Pose, Warp
from hivehive.hotels.matching.layout import Layout, Nest
from hivehive.hotels.matching.surface import Surface
from hivehive.hotels.terms import FrameQuality
from hivehive.vision.holes import Circle, Detection, Reading

_SURE_SCORE = 0.9
_FLAT = Warp(Pose.similarity(1))
_UNSEEN = Reading("undetermined", 1.0, doubt="hidden")


@dataclass(frozen=True, slots=True)
class PlacedHole:
    """A place in the photo: a known nest, or a hole that was found where none is."""

    nest: Nest | None
    circle: Circle
    detection: Detection | None
    reading: Reading = _UNSEEN
    reference: bytes | None = None  # Set if this is now the earliest picture of it when open.

    @property
    def is_sure(self) -> bool:
        return self.detection is not None and self.detection.score >= _SURE_SCORE


@dataclass(frozen=True, slots=True)
class AlignedPhoto:
    """A photo as it shows one part, and in `further` the same for any others.

    With holes but no layout, it fits no part, and its plane is the photo itself. `like` then names
    the group of unplaced photos that show the same holes.
    """

    width: int
    height: int
    quality: FrameQuality
    layout: Layout | None = None
    pose: Pose | None = None
    holes: Sequence[PlacedHole] = ()
    surface: Surface | None = None
    # The holes fit the layout, but the wood between them is another.
    has_other_wood: bool = False
    further: Sequence["AlignedPhoto"] = ()
    like: int | None = None
    to_plane: Warp = _FLAT  # The pose's inverse, bent as the front is.

    @property
    def parts(self) -> list["AlignedPhoto"]:
        return [self, *self.further]

    @property
    def fits_nothing(self) -> bool:
        return self.layout is None and bool(self.holes)

    def is_lookalike(self, taken_at: datetime) -> bool:
        """Once its holes are read: whether it shows another block of the layout's design.

        It does if the wood is another, and nearly all plugs are gone at once.
        """
        layout = self.layout
        if not (layout and self.has_other_wood) or layout.first_at <= taken_at <= layout.last_at:
            return False
        is_later = taken_at > layout.last_at
        turns = [
            (h.nest.status, h.reading.state) if is_later else (h.reading.state, h.nest.first_state)
            for h in self.holes
            if h.nest
        ]
        opened, kept = turns.count(("sealed", "empty")), turns.count(("sealed", "sealed"))
        return opened >= max(2, 4 * kept)


@dataclass(frozen=True, slots=True)
class Identified:
    """The hotels that a photo may show, likeliest first. It `is_certain` of one, or suggests."""

    hotels: list[str]
    is_certain: bool
    seen: AlignedPhoto
