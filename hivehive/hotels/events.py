from datetime import date, datetime

from hivehive.core.events import Event
from hivehive.hotels.terms import ChangeKind
from hivehive.vision.holes import BeeType


class HotelChanged(Event, frozen=True):
    """It was added, renamed or placed."""

    name = "hotel_changed"
    module_id: str


class HotelRemoved(Event, frozen=True):
    name = "hotel_removed"
    module_id: str


class CaptureStored(Event, frozen=True):
    name = "capture_stored"
    public = True
    module_id: str
    filename: str
    taken_at: datetime


class CaptureRemoved(Event, frozen=True):
    name = "capture_removed"
    public = True
    module_id: str
    filename: str


class PhotoAnalysed(Event, frozen=True):
    name = "photo_analysed"
    public = True
    module_id: str
    capture_id: int
    filename: str
    taken_at: datetime


class NestChanged(Event, frozen=True):
    """A sealing or an opening has just been confirmed. Sent once, and never for old news."""

    name = "nest_changed"
    public = True
    module_id: str
    nest_id: str
    bee_type: BeeType
    nest_index: int
    kind: ChangeKind
    last_seen_otherwise: date
    date: date
    hole_number: int | None = None
    named_by_size: bool = True


class NestsRevised(Event, frozen=True):
    """Anything else about a module's nests is different: a correction, a new hole, a deletion."""

    name = "nests_revised"
    public = True
    module_id: str


class NestsMerged(Event, frozen=True):
    """Some nests have given up their ids. The table `nest_merges` names their successors."""

    name = "nests_merged"
    module_id: str
