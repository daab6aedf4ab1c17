"""Which layout a photo is likely to show, and where, before anyone has looked at it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from hivehive.hotels.nests.matching.known import Layout
from hivehive.hotels.nests.matching.poses import Pose

_LAYOUTS_TRIED = 4


@dataclass(frozen=True, slots=True)
class Placement:
    """Where an earlier reading placed a photo. Unless `is_aligned`, that was only a guess."""

    layout_id: int
    pose: Pose
    is_aligned: bool


@dataclass(frozen=True, slots=True)
class Expectation:
    taken_at: datetime
    width: int
    earlier: Placement | None = None

    def own(self, layouts: Sequence[Layout]) -> Layout | None:
        """The one that the photo was aligned to before."""
        if not (self.earlier and self.earlier.is_aligned):
            return None
        own = (layout for layout in layouts if layout.id == self.earlier.layout_id)
        return next((layout for layout in own if layout.may_show_at(self.taken_at)), None)

    def likely(self, layouts: Sequence[Layout]) -> list[Layout]:
        """Those nearest in time, then those seen longest, which no run of stray photos ousts."""
        possible = [layout for layout in layouts if layout.may_show_at(self.taken_at)]
        possible.sort(key=lambda layout: (layout.time_from(self.taken_at), -layout.id))
        others = sorted(possible[_LAYOUTS_TRIED:], key=lambda old: old.first_at - old.last_at)
        return possible[:_LAYOUTS_TRIED] + others[:_LAYOUTS_TRIED]

    def pose(self, layout: Layout) -> Pose:
        if self.earlier and self.earlier.layout_id == layout.id:
            return self.earlier.pose
        return layout.pose.scaled(self.width)
