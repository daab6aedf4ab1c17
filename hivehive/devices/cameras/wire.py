from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.core.wording import Message
from hivehive.devices.cameras.addresses import Way
from hivehive.devices.cameras.attempt import Cause
from hivehive.measurements.wire import Name
from hivehive.vision.holes import Quality, State

Text = Annotated[str, Meta(max_length=2000, pattern=r"^[^\x00-\x1f\x7f]*\Z")]
Token = Annotated[str, Meta(max_length=2000, pattern=r"^[!-~]*\Z")]
Start = Annotated[float, Meta(ge=0, le=0.95)]
Length = Annotated[float, Meta(ge=0.05, le=1)]


class Crop(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The part that is kept, in fractions of the upright photo from its top left."""

    x: Start
    y: Start
    width: Length
    height: Length

    def __post_init__(self) -> None:
        if max(self.x + self.width, self.y + self.height) > 1.001:
            raise ValueError(Message("the crop must lie inside the photo"))

    @property
    def frame(self) -> tuple[float, float, float, float]:
        return self.x, self.y, self.width, self.height


class CameraChange(msgspec.Struct, rename="camel", forbid_unknown_fields=True, kw_only=True):
    """A user name and password may also be part of `url`. `token` is sent as a Bearer token.

    A `url` with another scheme, host or port needs a stored password or token given again.
    """

    url: Text | UnsetType = UNSET
    username: Text | UnsetType = UNSET
    password: Text | UnsetType = UNSET
    token: Token | UnsetType = UNSET
    check_certificate: bool | UnsetType = UNSET
    focus_cm: Annotated[float, Meta(ge=5, le=10_000)] | UnsetType | None = UNSET
    crop: Crop | UnsetType | None = UNSET


class SourceChange(CameraChange, kw_only=True):
    """`schedule` is a cron line in the station's time zone."""

    name: Name | UnsetType = UNSET
    schedule: Text | UnsetType = UNSET


class NewSource(SourceChange, kw_only=True):
    """`module` is the id or name of its hotel. Without it, the camera gets a new hotel."""

    name: Name
    url: Text
    module: Name | None = None


class Failure(msgspec.Struct, frozen=True):
    cause: Cause
    message: Message
    since: datetime


class SourceView(msgspec.Struct, rename="camel"):
    """`url` has *** for all that could be secret. `failure` is null once a photo has come.

    `warning` names a drop in resolution, until it is mended or `url` is saved again.
    """

    id: int
    name: str
    device_id: str
    module_id: str
    way: Way
    url: str
    username: str
    has_password: bool
    has_token: bool
    check_certificate: bool
    focus_cm: float | None
    crop: Crop | None
    schedule: str
    is_taking: bool
    next_at: datetime | None
    last_photo_at: datetime | None
    last_quality: Quality | None
    failure: Failure | None
    failures: int
    warning: Message | None


class SourceList(msgspec.Struct):
    sources: list[SourceView]


class Taken(msgspec.Struct, rename="camel"):
    """`quality` is null if the photo has not been read yet. Its size is that before cropping."""

    module_id: str
    capture_id: int
    filename: str
    quality: Quality | None
    width: int
    height: int


class PreviewHole(msgspec.Struct):
    """In pixels of the whole photo."""

    x: float
    y: float
    radius: float
    state: State


class SourcePreview(msgspec.Struct):
    """`image` is a data URL of the whole photo, reduced; the holes are those inside the crop."""

    image: str
    width: int
    height: int
    quality: Quality
    holes: list[PreviewHole]


class FoundCamera(msgspec.Struct):
    url: str
    label: str


class FoundCameras(msgspec.Struct):
    cameras: list[FoundCamera]


class LeftFile(msgspec.Struct):
    name: str
    problem: Message


class InboxView(msgspec.Struct, rename="camel"):
    """`folder` is relative to the data folder; `left` names some files that were not taken."""

    module_id: str
    folder: str
    waiting: int
    left: list[LeftFile]


class InboxList(msgspec.Struct, rename="camel"):
    data_folder: str
    inboxes: list[InboxView]
