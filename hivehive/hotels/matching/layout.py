"""A known part of a hotel with its nests, and what is known of a photo before it is aligned.

The routes and the tables call a part a layout.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, Self

import msgspec

from hivehive.hotels.matching.geometry import Discs, Pattern, Pose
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

    @property
    def is_shown(self) -> bool:
        return not self.removed and self.standing != "doubted"

    def is_drawn_by(self, moment: datetime) -> bool:
        """Whether a photo of that time, if the hole is found in it, gives the nest its circle."""
        return self.standing != "added" and self.found_at is not None and moment <= self.found_at

    def reference_before(self, moment: datetime) -> bytes | None:
        return self.reference if self.reference_at and self.reference_at < moment else None


class LifeEvent(NamedTuple):
    """In a replacement, `other_id` is the part that came or went at the same moment."""

    at: datetime
    event: Literal["hung", "taken_down"]
    other_id: int | None = None


@dataclass(frozen=True, slots=True)
class Layout:
    id: int
    first_at: datetime
    last_at: datetime
    pose: Pose
    surface: Surface
    surface_at: datetime
    nests: Sequence[Nest]
    pattern: Pattern
    life: Sequence[LifeEvent] = ()  # Oldest first.
    is_stray: bool = False

    @classmethod
    def of_photo(cls, key: int, at: datetime, width: int, holes: Discs, surface: Surface) -> Self:
        """A photo that belongs to no part yet, in the form in which others can be matched to it."""
        return cls(key, at, at, Pose.similarity(1 / width), surface, at, (), Pattern(holes))

    @property
    def is_marked(self) -> bool:
        """Whether it is mostly the owner, and not the detector, who finds its holes."""
        shown = [nest for nest in self.nests if nest.is_shown]
        return 2 * sum(nest.standing == "added" for nest in shown) > len(shown)

    def wants_new_surface(self, moment: datetime) -> bool:
        return moment >= self.surface_at + RENEW_SURFACE_AFTER

    def hangs_at(self, moment: datetime) -> bool:
        """Before the first event of its life, it was in the other state."""
        if past := [event for at, event, _ in self.life if at <= moment]:
            return past[-1] != "taken_down"
        return not self.life or self.life[0].event == "taken_down"

    def time_from(self, moment: datetime) -> timedelta:
        return max(self.first_at - moment, moment - self.last_at, timedelta())


Shows = Literal["new_part", "replacement", "known_part", "picture"]


class Answer(msgspec.Struct, frozen=True):
    """What someone said that a photo shows. `layout_id` is the replaced part, or the known one."""

    shows: Shows
    layout_id: int | None = None
    name: str | None = None

    @property
    def founds_part(self) -> bool:
        return self.shows in ("new_part", "replacement")


# Of the parts that did not hang when a photo was taken, only so many are tried.
_ABSENT_TRIED = 4


@dataclass(frozen=True, slots=True)
class Expectation:
    """`poses` are by layout id, from the photo's last reading. Unless `was_aligned`, that only
    guessed. `unplaced` are other photos of the hotel that fit no part."""

    taken_at: datetime
    by_camera: bool = False
    poses: Mapping[int, Pose] = field(default_factory=dict)
    was_aligned: bool = False
    answer: Answer | None = None
    unplaced: Sequence[Layout] = ()

    def own(self, layouts: Sequence[Layout]) -> list[Layout]:
        """Those that the photo was aligned to before."""
        return [layout for layout in layouts if self.was_aligned and layout.id in self.poses]

    def likely(self, layouts: Sequence[Layout]) -> tuple[list[Layout], list[Layout]]:
        """Those that hung at the time, and those that did not. The nearest in time come first."""
        at = self.taken_at
        known = [layout for layout in layouts if not layout.is_stray]
        known.sort(key=lambda layout: (layout.time_from(at), -layout.id))
        absent = [layout for layout in known if not layout.hangs_at(at)]
        return [layout for layout in known if layout.hangs_at(at)], absent[:_ABSENT_TRIED]

    def pose(self, layout: Layout, width: int) -> Pose:
        return self.poses.get(layout.id) or layout.pose.scaled(width)
