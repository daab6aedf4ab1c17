from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.edits import AuthorView
from hivehive.hotels.photos.captures import FileState
from hivehive.hotels.photos.dating import DatedBy
from hivehive.hotels.wire import Binary, Classification


class ImageQuery(msgspec.Struct):
    """`limit` is clamped to 1-500; without it, every photo is listed."""

    module_id: str | None = None
    limit: str | None = None
    offset: str | None = None


class Image(msgspec.Struct):
    module_id: str
    filename: str
    uploaded_at: str


class Images(msgspec.Struct):
    images: list[Image]
    total: int


class SizeQuery(msgspec.Struct):
    """With `width`, an upright copy whose longer side is 160, 320, 640, 1280 or 2048 at most."""

    width: Annotated[int, Meta(ge=1)] | None = None


class CropsQuery(msgspec.Struct):
    """`nests` are the numbers in up to 600 nests' ids, as in `7,12`."""

    nests: Annotated[str, Meta(pattern=r"^[0-9]{1,9}(,[0-9]{1,9}){0,599}$")]


class DateChange(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """ISO 8601, in the station's time zone unless it names one."""

    taken_at: Annotated[str, Meta(max_length=64)]


class CaptureQuery(msgspec.Struct):
    start: datetime | None = None
    end: datetime | None = None
    order: Literal["newest", "oldest"] = "newest"
    limit: Annotated[int, Meta(ge=1, le=5000)] = 100
    offset: Annotated[int, Meta(ge=0, lt=2**31)] = 0


class CaptureView(msgspec.Struct, rename="camel"):
    """The size is that of the upright photo. Lists say whom it was `addedBy`, if that is known.

    They also tell an editor the `sentName` under which it came.
    """

    id: int
    module_id: str
    filename: str
    taken_at: datetime
    dated_by: DatedBy
    received_at: datetime
    width: int | None
    height: int | None
    size_bytes: int
    file: FileState
    damaged: bool
    analysed: bool
    added_by: AuthorView | UnsetType = UNSET
    sent_name: str | UnsetType = UNSET


class CaptureList(msgspec.Struct):
    """`own` has the ids of those that the caller added, and so may take back. Of those in
    `private`, visitors see only the holes."""

    captures: list[CaptureView]
    total: int
    own: list[int]
    private: list[int]


class OwnerUpload(msgspec.Struct, rename="camel"):
    """`module` is the id of a known module; `name` finds one, or makes one."""

    image: Binary
    module: str = ""
    name: str = ""
    taken_at: str = ""


class CaptureAdded(msgspec.Struct, rename="camel"):
    """`stored` is false for a photo that the station had already. One that `waitsForAnswer` fits
    no part of its hotel."""

    capture: CaptureView
    stored: bool
    classification: Classification | None
    waits_for_answer: bool
