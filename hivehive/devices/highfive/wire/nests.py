from datetime import date
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from hivehive.devices.highfive.wire.modules import Module
from hivehive.hotels.nests.wire import Box, Fraction
from hivehive.hotels.wire.common import MAX_BATCH
from hivehive.vision.holes import State

MAX_NEST_INDEX = 1000


class ModuleQuery(msgspec.Struct):
    module_id: str


class Snip(msgspec.Struct, rename="camel"):
    """`detectedAt` is when the photo was taken, in UTC."""

    bee_type: str
    nest_index: int
    state: State
    confidence: float
    snip_filename: str
    bbox: Box
    source_filename: str
    detected_at: str


class Snips(msgspec.Struct):
    snips: list[Snip]


class Detection(msgspec.Struct):
    module_id: str
    filename: str
    bee_type: str
    nest_index: int
    bbox: Box
    state: State
    confidence: float
    snip_filename: str
    detected_at: str


class Detections(msgspec.Struct):
    detections: list[Detection]


class SentDetection(msgspec.Struct):
    bee_type: str
    nest_index: Annotated[int, Meta(ge=0, le=MAX_NEST_INDEX)]
    state: State
    snip_filename: Annotated[str, Meta(min_length=1, max_length=255)]
    bbox: tuple[Fraction, Fraction, Fraction, Fraction] = (0, 0, 0, 0)
    confidence: Fraction = 0


class SentDetections(msgspec.Struct):
    """A detection has bee_type, nest_index, bbox, state, confidence and snip_filename."""

    module_id: str
    filename: Annotated[str, Meta(min_length=1, max_length=255)]
    detections: Annotated[list[Any], Meta(max_length=MAX_BATCH)] = []


class DetectionsRecorded(msgspec.Struct):
    message: str
    inserted: int


class DailyProgress(msgspec.Struct):
    progress_id: str
    nest_id: str
    date: str
    empty: int
    sealed: int
    hatched: int


class Nest(msgspec.Struct):
    nest_id: str
    module_id: str
    bee_type: str = msgspec.field(name="beeType")
    nest_index: int = msgspec.field(name="nestIndex")


class NestWithProgress(Nest):
    daily_progress: list[DailyProgress] = msgspec.field(name="dailyProgress")


class ModuleDetail(Module):
    nests: list[NestWithProgress]


class Nests(msgspec.Struct):
    nests: list[Nest]


class ProgressQuery(msgspec.Struct):
    """`limit` keeps the newest rows."""

    module_id: str | None = None
    since: date | None = None
    until: date | None = None
    limit: Annotated[int, Meta(ge=1)] | None = None


class ProgressRows(msgspec.Struct):
    progress: list[DailyProgress]


class Count(msgspec.Struct):
    count: int


class SentProgress(msgspec.Struct):
    """`modul_id` is an old spelling of `module_id`."""

    classification: dict[str, dict[Annotated[int, Meta(ge=0, le=MAX_NEST_INDEX)], Fraction]]
    module_id: str | None = None
    modul_id: str | None = None


class Success(msgspec.Struct):
    success: bool = True
