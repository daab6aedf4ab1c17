from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.hotels.history.wire import Input, Shape
from hivehive.hotels.photos.dating import DatedBy
from hivehive.hotels.terms import FrameQuality, Look
from hivehive.measurements.sites import Location, SiteId
from hivehive.measurements.wire import Name
from hivehive.vision.holes import State

MAX_BATCH = 1000

Percent = Annotated[int, Meta(ge=0, le=100)]
Binary = Annotated[str, Meta(extra_json_schema={"format": "binary"})]
# For each size class, each hole's number with 1 if it is sealed and 0 if not.
Classification = dict[str, dict[str, int]]


class Ok(msgspec.Struct):
    ok: bool = True


class LimitQuery(msgspec.Struct):
    """A limit out of range is clamped."""

    limit: str | None = None


Flaw = FrameQuality | Literal["no_holes", "partial"]


class NewHotel(Input):
    name: Name


class HotelChange(Input):
    """A null `remindAfterDays` switches the reminder off. `publicPhotos` says whether visitors
    see its whole photos, and null leaves that to the station's settings."""

    name: Name | UnsetType = UNSET
    site_id: SiteId | UnsetType | None = UNSET
    location: Location | UnsetType | None = UNSET
    remind_after_days: Annotated[int, Meta(ge=1, le=366)] | UnsetType | None = UNSET
    public_photos: bool | UnsetType | None = UNSET


class GoodPhoto(Shape):
    filename: str
    taken_at: datetime


class HotelView(Shape):
    """It `isDue` once it has had no photo for `remindAfterDays`.

    `location` is its own, or else its site's. `cameraIds` are those of the device list.
    """

    id: str
    name: str
    site_id: int | None
    location: Location | None
    camera_ids: list[str]
    photos: int
    last_photo_at: datetime | None
    last_good_photo: GoodPhoto | None
    remind_after_days: int | None
    is_due: bool
    public_photos: bool | None


class HotelList(Shape):
    """In natural order. `mayAddPhotos` is the caller's right."""

    hotels: list[HotelView]
    may_add_photos: bool


class FoundHole(Shape):
    """In pixels of the upright photo. `state` is what this photo shows, and `look` what the hole
    will count as with it, by its whole history."""

    x: int
    y: int
    radius: int
    state: State
    too_small: bool = False
    look: Look | None = None


class PhotoFindings(Shape):
    """`matches` are the hotels whose holes it shows: several if they look alike, likeliest first.

    Unless it `isCertain`, a match is only a suggestion. Waiting photos that match no hotel share a
    `group` if they show the same holes. With a `flaw`, a better photo should be taken.
    """

    width: int
    height: int
    matches: list[str]
    flaw: Flaw | None
    holes: list[FoundHole]
    is_certain: bool = False
    group: int | None = None


class WaitingPhoto(Shape):
    """`moduleId` is the hotel that it was sent for, and `linkLabel` names the link it came by.

    Without `takenAt`, `savedAt` may tell when the file was last edited.
    """

    id: str
    name: str
    received_at: datetime
    module_id: str | None
    link_label: str | None
    taken_at: datetime | None
    dated_by: DatedBy | None
    saved_at: datetime | None
    findings: PhotoFindings


class WaitingList(Shape):
    """Oldest first."""

    photos: list[WaitingPhoto]


class Handover(Shape):
    """`justTaken` dates a photo by its arrival, unless it has a date of its own."""

    image: Binary
    module: str = ""
    just_taken: str = ""


class Received(Shape):
    """Either it waits now, or the hotel `alreadyIn` has it. Its rounded `position` is not kept."""

    photo: WaitingPhoto | None
    already_in: str | None
    position: Location | None


class Acceptance(Input):
    """`takenAt` is ISO 8601, in the station's time zone unless it names one."""

    module_id: str
    taken_at: Annotated[str, Meta(max_length=64)] | None = None


class PhotoPosition(Shape):
    position: Location | None


class NewPhotoLink(Input):
    label: Name


class PhotoLink(Shape):
    id: int
    module_id: str
    label: str
    token: str
    made_at: datetime


class LinkList(Shape):
    links: list[PhotoLink]


class TokenQuery(Shape):
    token: Annotated[str, Meta(max_length=100)] = ""


class Invitation(Shape):
    hotel_name: str


class OwnFindings(Shape):
    """What a photo itself shows. It says nothing of other photos or hotels."""

    width: int
    height: int
    flaw: Flaw | None
    holes: list[FoundHole]


class Thanks(Shape):
    """`isNew` is false for a photo that the station had already."""

    is_new: bool
    findings: OwnFindings | None


class QrQuery(Shape):
    text: Annotated[str, Meta(min_length=1, max_length=400)]


class HotelSighting(msgspec.Struct, rename="camel"):
    """`overdue`: it has a camera, and its last clear photo is much older than is usual for it."""

    module_id: str
    last_clear_at: datetime | None
    overdue: bool


class HotelSightings(msgspec.Struct):
    hotels: list[HotelSighting]
