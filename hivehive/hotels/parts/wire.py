from datetime import date, datetime
from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.history.wire import CaptureId, Input, Shape, Words
from hivehive.hotels.matching.layout import Shows
from hivehive.hotels.wire import FoundHole

LayoutId = Annotated[int, Meta(ge=0, lt=2**31)]


class PartView(Shape):
    """Without a `name`, people know it as "Part" and its `number`. It is `current` while it hangs.

    `seen` counts its holes in the photos of the hotel's latest visit. `captureIds` are as few
    photos as show all that was seen of it on its own latest day.
    """

    id: int
    number: int
    name: str | None
    current: bool
    taken_down_at: datetime | None
    replaced_by: int | None
    first_seen_at: datetime
    last_seen_at: datetime
    holes: int
    sealed: int
    seen: int
    capture_ids: list[int]


class Visit(Shape):
    """The latest day with a good photo of a hanging part. Its photos show `seen` of all `holes`."""

    date: date
    holes: int
    seen: int


class PartList(Shape):
    """Those that hang come first."""

    layouts: list[PartView]
    visit: Visit | None


class PartChange(Input):
    """`current` hangs it again or takes it down, now or at the ISO 8601 time `at`."""

    name: Words | UnsetType | None = UNSET
    current: bool | UnsetType = UNSET
    at: Annotated[str, Meta(max_length=64)] | None = None


class Replacement(Input):
    """The first photo of the new block. If that shows several parts, `layoutId` says which."""

    capture_id: CaptureId
    layout_id: LayoutId | None = None


class PhotoQuestionQuery(Shape):
    module_id: str | None = None


class PhotoQuestion(Shape):
    """The oldest of so many `photos` that show the same holes, and fit no part of their hotel."""

    module_id: str
    capture_id: int
    filename: str
    taken_at: datetime
    width: int
    height: int
    holes: list[FoundHole]
    photos: int


class PhotoQuestionList(Shape):
    """The oldest 50, and how many `photos` wait in all."""

    questions: list[PhotoQuestion]
    photos: int


class PhotoAnswer(Input):
    """`layoutId` is the part that it replaces, or the known one. `moduleId` is the other hotel.

    With `overrule`, the photo need not be waiting, and gives up all that it has shown so far.
    """

    shows: Shows | Literal["other_hotel"]
    layout_id: LayoutId | None = None
    module_id: str | None = None
    name: Words | None = None
    overrule: bool = False


class Answered(Shape):
    """How many photos the answer held for, and the part that the photo shows now."""

    photos: int
    layout_id: int | None
