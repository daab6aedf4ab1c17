from datetime import date, datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.edits import AuthorView, EditKind
from hivehive.hotels.photos.captures import Failure
from hivehive.hotels.terms import ChangeKind, FrameQuality, Look, Status
from hivehive.vision.holes import MAX_HOLES, BeeType, Plug, State

Year = Annotated[int, Meta(ge=1900, le=2200)]
CaptureId = Annotated[int, Meta(ge=0, le=2**62)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Words = Annotated[str, Meta(max_length=100)]
Radius = Annotated[float, Meta(ge=0.001, le=0.25)]
Width = Annotated[float, Meta(ge=1, le=30)]
PerHole = Meta(max_length=MAX_HOLES)
Box = tuple[float, float, float, float]


class Shape(msgspec.Struct, rename="camel"):
    pass


class Input(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    pass


class NestName(Shape):
    """People know it by its `holeNumber`; on a four-size block, by `beeType` and `nestIndex`."""

    module_id: str
    nest_id: str
    bee_type: BeeType
    nest_index: int
    hole_number: int | None
    named_by_size: bool


class ChangeView(NestName):
    """It happened after `lastSeenOtherwise`, and by `date`. A deleted photo has no snip."""

    kind: ChangeKind
    last_seen_otherwise: date
    confirmed_on: date | None
    date: date
    confirmed: bool
    by_owner: bool
    capture_id: int
    before_snip: str | None
    after_snip: str | None


class ChangeQuery(Shape):
    module_id: str | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 50


class ChangeList(Shape):
    changes: list[ChangeView]


class Span(Shape):
    """One brood. With `foundSealed`, the plug is older than the photo of `sealedOn`.

    Each end came after the day that `sealedAfter` or `openedAfter` names.
    """

    sealed_on: date
    opened_on: date | None
    found_sealed: bool
    sealed_after: date | None
    opened_after: date | None
    species: str | None
    plug: str | None


class BroodView(Span):
    """`captureId` is the first photo of its plug. `tenants` are suggestions, once the hole's width
    is known. Only a hole's last brood can be unconfirmed."""

    confirmed: bool
    owner_plug: str | None
    model_plug: Plug | None
    capture_id: int
    snip_filename: str | None
    tenants: list[str]


class UnmatchedRecord(Shape):
    """What was said of a plug that `wasSeen` on `date`, and is no brood of its own in today's
    photos. Or else it was said on that date of a hole that had not been sealed yet."""

    date: date
    was_seen: bool
    species: str | None
    plug: str | None


class NestView(NestName):
    """`status` is null until the hole has been seen clearly; `unconfirmed` is a change in sight.

    `species` and `ownerPlug` are those of its latest brood. `plug` is the owner's word, or else the
    material that the model reads in the present seal.
    `widthMm` is null until the owner has given the width of one hole of its layout.
    A plug is a `guess` if the hole was never seen open, until the owner confirms it.
    """

    layout_id: int | None
    current: bool
    removed: bool
    added_by_owner: bool
    species: str | None
    plug: str | None
    owner_plug: str | None
    model_plug: Plug | None
    status: Status | None
    since: date | None
    unconfirmed: ChangeKind | None
    spans: list[Span]
    look: Look
    guess: bool
    width_mm: float | None
    owner_width_mm: float | None


class SeasonQuery(Shape):
    """Without a year, all time."""

    year: Year | None = None


class Census(Shape):
    """Every hole counts once, by its `look`."""

    holes: int
    sealed: int
    opened: int
    empty: int
    unconfirmed: int
    unclear: int


class Totals(Shape):
    """`sealings`, `openings` and `foundSealed` are the year's; the others tell of the present.

    `sealed` and `empty` go by status, and so include the `unconfirmed`; `census` sets those apart.
    """

    nests: int
    sealed: int
    empty: int
    unconfirmed: int
    sealings: int
    openings: int
    first_sealing: date | None
    last_sealing: date | None
    found_sealed: int
    census: Census


class HoleCounts(Shape):
    """The holes that a year's photos show. Each was `used`, as it held a brood at some time of that
    year, or `stayedEmpty`, or has an `unconfirmed` sealing, or was `unclear`."""

    holes: int = 0
    used: int = 0
    stayed_empty: int = 0
    unconfirmed: int = 0
    unclear: int = 0


class ModuleTotals(Shape):
    module_id: str
    totals: Totals


class Seasons(Shape):
    year: int | None
    totals: Totals
    modules: list[ModuleTotals]


class LayoutView(Shape):
    id: int
    current: bool
    first_seen_at: datetime
    last_seen_at: datetime


class Season(Shape):
    """Nests of the parts that hang come first. `years` are those with photos."""

    module_id: str
    year: int | None
    years: list[int]
    totals: Totals
    by_bee_type: dict[BeeType, Totals]
    layouts: list[LayoutView]
    nests: list[NestView]
    removed_nests: list[NestView]
    changes: list[ChangeView]
    holes_of_year: HoleCounts | None


class FrameView(Shape):
    """An analysed photo. `layoutId` is the part that it shows most of, or null for none.

    It is `unplaced` if it shows holes that belong to no part.
    """

    capture_id: int
    filename: str
    taken_at: datetime
    date: date
    width: int
    height: int
    quality: FrameQuality
    layout_id: int | None
    model_version: str
    unplaced: bool


class FrameQuery(Shape):
    """The newest `limit` frames; with `daily`, only the best frame of each day.

    With `layoutId`, only those that show this part.
    """

    year: Year | None = None
    layout_id: Annotated[int, Meta(ge=0, lt=2**31)] | None = None
    daily: bool = False
    limit: Annotated[int, Meta(ge=1, le=5000)] = 1000


class FrameList(Shape):
    """Oldest first."""

    frames: list[FrameView]


class HoleView(Shape):
    """`bbox` is x, y, width and height as fractions of the photo. Only a seal has a `plug`.

    `state` is what this photo shows, and `look` what the hole counts as at this photo's time.
    It is `tooSmall` if it is unclear only for want of a closer photo.
    """

    nest_id: str
    layout_id: int | None
    bee_type: BeeType
    nest_index: int
    state: State
    confidence: float
    corrected: bool
    found: bool
    bbox: Box
    snip_filename: str
    plug: str | None
    hole_number: int | None
    named_by_size: bool
    look: Look
    guess: bool
    too_small: bool
    unconfirmed: ChangeKind | None
    width_mm: float | None


class Frame(FrameView):
    """The `census` is that of its parts at its time, with holes that are out of the picture.

    Unless it `isPublic`, visitors see only its holes.
    """

    holes: list[HoleView]
    census: Census
    is_public: bool = False


class DayView(Shape):
    """`state` is what the day's last clear photo shows, and `look` what the hole counts as."""

    date: date
    state: State
    confidence: float
    corrected: bool
    photos: int
    capture_id: int
    snip_filename: str
    look: Look


class CorrectionView(Shape):
    id: int
    capture_id: int
    date: date
    state: State
    retroactive: bool
    made_at: datetime


class Timeline(Shape):
    """Oldest first. `tenants` are suggestions for the latest plug, once the width is known."""

    nest: NestView
    changes: list[ChangeView]
    days: list[DayView]
    corrections: list[CorrectionView]
    tenants: list[str]
    broods: list[BroodView]
    unmatched: list[UnmatchedRecord]


class EditView(Shape):
    """`date` is that of the `photo`, or the day on which a brood was first seen. What was entered
    before the log began has no `author`, and may have no time."""

    id: int
    made_at: datetime | None
    author: AuthorView | None
    kind: EditKind
    nest: NestName | None
    photo: str | None
    date: date | None
    old: str | None
    new: str | None


class EditQuery(Shape):
    """The next page holds those `before` the last one's id."""

    nest_id: str | None = None
    before: CaptureId | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 50


class EditList(Shape):
    """Newest first."""

    edits: list[EditView]
    has_more: bool


class BroodEdit(Input):
    """Null clears a name."""

    species: Words | UnsetType | None = UNSET
    plug: Words | UnsetType | None = UNSET


class NestEdit(BroodEdit):
    """`species` and `plug` are for the latest brood, and null clears them. `removed` marks a false
    hole, and false brings it back."""

    bee_type: BeeType | UnsetType = UNSET
    removed: bool | UnsetType = UNSET
    width_mm: Width | UnsetType | None = UNSET


class NewHole(Input):
    """In the newest photo unless one is named. `x` and `radius` are fractions of its width, `y`
    of its height. Without a radius, the hole is as large as its nearest neighbour."""

    x: Fraction
    y: Fraction
    radius: Radius | None = None
    capture_id: CaptureId | None = None
    bee_type: BeeType | None = None


class NewCorrection(Input):
    """The nest's true state in a photo, by default the newest.

    `retroactive` says that the same misreading in the photos before was wrong too, so that
    nothing changed on this day. It is the default for `empty`.
    """

    state: State
    capture_id: CaptureId | None = None
    retroactive: bool | None = None


class Mark(Input):
    """A hole to add, placed like a `NewHole`. Without a `state`, the model reads it."""

    x: Fraction
    y: Fraction
    radius: Radius | None = None
    bee_type: BeeType | None = None
    state: State | None = None


class HoleState(Input):
    """Like a `NewCorrection`."""

    nest_id: str
    state: State
    retroactive: bool | None = None


class FrameEdit(Input):
    """The true `states` in one photo, the nests that are no holes, and the holes to add."""

    states: Annotated[list[HoleState], PerHole] = []
    removed: Annotated[list[str], PerHole] = []
    added: Annotated[list[Mark], PerHole] = []


class FailedPhoto(Shape):
    """Its `file` cannot be opened, `memory` ran out, it shows too many `holes`, or the log names
    another `error`.
    """

    module_id: str
    filename: str
    reason: Failure


class Readings(Shape):
    """`read` counts the photos that `modelVersion` has read, and `outdated` those of another.

    The `skipped` cannot be read, as their file is gone or damaged. The `failed` are tried again
    every hour, and `failures` names the oldest 20 of them.
    """

    model_version: str
    read: int
    outdated: int
    waiting: int
    skipped: int
    failed: int
    failures: list[FailedPhoto]


class Queued(Shape):
    """How many photos wait to be read again, in the background."""

    photos: int
