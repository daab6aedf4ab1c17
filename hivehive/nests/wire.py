from datetime import date, datetime
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.nests.terms import ChangeKind, FrameQuality, Status
from hivehive.vision.holes import BeeType, Plug, State

Year = Annotated[int, Meta(ge=1900, le=2200)]
CaptureId = Annotated[int, Meta(ge=0, le=2**62)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Words = Annotated[str, Meta(max_length=100)]
Box = tuple[float, float, float, float]


class Shape(msgspec.Struct, rename="camel"):
    pass


class Input(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    pass


class NestName(Shape):
    module_id: str
    nest_id: str
    bee_type: BeeType
    nest_index: int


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
    """One sealed spell. With `foundSealed`, the plug is older than the photo of `sealedOn`."""

    sealed_on: date
    opened_on: date | None
    found_sealed: bool


class NestView(NestName):
    """`status` is null until the hole has been seen clearly; `unconfirmed` is a change in sight.

    `plug` is the owner's word, or else the material that the model reads in the present seal.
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


class SeasonQuery(Shape):
    """Without a year, all time."""

    year: Year | None = None


class Totals(Shape):
    """`sealings` and `openings` are the year's; the others tell of the hotel as it is now."""

    nests: int
    sealed: int
    empty: int
    unconfirmed: int
    sealings: int
    openings: int
    first_sealing: date | None
    last_sealing: date | None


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
    """Nests of the current layout come first. `years` are those with photos."""

    module_id: str
    year: int | None
    years: list[int]
    totals: Totals
    by_bee_type: dict[BeeType, Totals]
    layouts: list[LayoutView]
    nests: list[NestView]
    removed_nests: list[NestView]
    changes: list[ChangeView]


class FrameView(Shape):
    """An analysed photo. `layoutId` is null if it shows no hotel."""

    capture_id: int
    filename: str
    taken_at: datetime
    date: date
    width: int
    height: int
    quality: FrameQuality
    layout_id: int | None
    model_version: str


class FrameQuery(Shape):
    """The newest `limit` frames; with `daily`, only the best frame of each day."""

    year: Year | None = None
    daily: bool = False
    limit: Annotated[int, Meta(ge=1, le=5000)] = 1000


class FrameList(Shape):
    """Oldest first."""

    frames: list[FrameView]


class HoleView(Shape):
    """`bbox` is x, y, width and height as fractions of the photo. Only a seal has a `plug`."""

    nest_id: str
    bee_type: BeeType
    nest_index: int
    state: State
    confidence: float
    corrected: bool
    found: bool
    bbox: Box
    snip_filename: str
    plug: str | None


class Frame(FrameView):
    holes: list[HoleView]


class DayView(Shape):
    """What the last clear photo of one day shows."""

    date: date
    state: State
    confidence: float
    corrected: bool
    photos: int
    capture_id: int
    snip_filename: str


class CorrectionView(Shape):
    id: int
    capture_id: int
    date: date
    state: State
    retroactive: bool
    made_at: datetime


class Timeline(Shape):
    """Every list is oldest first."""

    nest: NestView
    changes: list[ChangeView]
    days: list[DayView]
    corrections: list[CorrectionView]


class ReviewItem(NestName):
    """Answer it with a correction for `captureId`, which may agree with `state`."""

    reason: Literal["unconfirmed", "uncertain"]
    state: State
    confidence: float
    date: date
    capture_id: int
    snip_filename: str
    before_snip: str | None


class ReviewList(Shape):
    items: list[ReviewItem]


class NestEdit(Input):
    """Null clears a name. `removed` marks a false hole, and false brings it back."""

    bee_type: BeeType | UnsetType = UNSET
    species: Words | UnsetType | None = UNSET
    plug: Words | UnsetType | None = UNSET
    removed: bool | UnsetType = UNSET


class NewHole(Input):
    """In the newest photo unless one is named. `x` and `radius` are fractions of its width, `y`
    of its height. Without a radius, the hole is as large as its nearest neighbour."""

    x: Fraction
    y: Fraction
    radius: Annotated[float, Meta(ge=0.001, le=0.25)] | None = None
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


class Replacement(Input):
    """The first photo of the new block."""

    capture_id: CaptureId


class Readings(Shape):
    """`outdated` photos were read by another model than `modelVersion`, and can be read again."""

    model_version: str
    outdated: int
    waiting: int


class Queued(Shape):
    """How many photos wait to be read again, in the background."""

    photos: int
