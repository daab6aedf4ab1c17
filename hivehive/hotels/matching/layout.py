"""A known layout with its nests, and which of several a photo is likely to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import msgspec

from hivehive.hotels.matching.geometry import Pattern, Pose
from hivehive.hotels.matching.surface import Surface
from hivehive.hotels.terms import Standing, Status
from hivehive.vision.holes import BeeType, Circle

# Wood weathers, so the picture of it is renewed.
RENEW_SURFACE_AFTER = timedelta(days=7)


class Nest(msgspec.Struct, frozen=True):
    id: int
    bee_type: BeeType
    nest_index: int
    x: float
    y: float
    radius: float
    standing: Standing
    found_at: datetime | None
    removed: bool
    reference: bytes | None
    reference_at: datetime | None
    first_state: Status | None
    status: Status | None

    @property
    def circle(self) -> Circle:
        return Circle(self.x, self.y, self.radius)

    def reference_before(self, moment: datetime) -> bytes | None:
        return self.reference if self.reference_at and self.reference_at < moment else None


@dataclass(frozen=True, slots=True)
class Layout:
    id: int
    first_at: datetime
    last_at: datetime
    pose: Pose
    surface: Surface
    surface_at: datetime
    installed_at: datetime | None
    replaced_at: datetime | None
    never_split: bool
    nests: Sequence[Nest]
    pattern: Pattern

    @property
    def is_marked(self) -> bool:
        """Whether it is mostly the owner, and not the detector, who finds its holes."""
        shown = [nest for nest in self.nests if not nest.removed and nest.standing != "doubted"]
        return 2 * sum(nest.standing == "added" for nest in shown) > len(shown)

    def wants_new_surface(self, moment: datetime) -> bool:
        return moment >= self.surface_at + RENEW_SURFACE_AFTER

    def may_show_at(self, moment: datetime) -> bool:
        if self.replaced_at and moment >= self.replaced_at:
            return False
        return moment >= (self.installed_at or moment)

    def time_from(self, moment: datetime) -> timedelta:
        return max(self.first_at - moment, moment - self.last_at, timedelta())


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
        """Those nearest in time, then those seen longest, in case the others were mistakes."""
        possible = [layout for layout in layouts if layout.may_show_at(self.taken_at)]
        possible.sort(key=lambda layout: (layout.time_from(self.taken_at), -layout.id))
        others = sorted(possible[_LAYOUTS_TRIED:], key=lambda old: old.first_at - old.last_at)
        return possible[:_LAYOUTS_TRIED] + others[:_LAYOUTS_TRIED]

    def pose(self, layout: Layout) -> Pose:
        if self.earlier and self.earlier.layout_id == layout.id:
            return self.earlier.pose
        return layout.pose.scaled(self.width)
