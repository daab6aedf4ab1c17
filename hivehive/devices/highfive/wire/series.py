from typing import Annotated, Any

import msgspec
from msgspec import Meta

from hivehive.hotels.wire.common import MAX_BATCH

Word = Annotated[str, Meta(min_length=1, max_length=40)]


class WindowQuery(msgspec.Struct):
    """`interval` is hourly or daily; `days` lies in 1-90."""

    interval: str = "hourly"
    days: int = 7


class MetricQuery(WindowQuery, kw_only=True):
    metric: Annotated[str, Meta(min_length=1, max_length=100)]


class ActivityBucket(msgspec.Struct):
    timestamp: str
    count: int


class ActivityRows(msgspec.Struct):
    module_id: str
    interval: str
    start: str
    end: str
    buckets: list[ActivityBucket]


class Activity(ActivityRows):
    module_id: str = msgspec.field(name="moduleId")


class ValueRow(msgspec.Struct):
    timestamp: str
    value: float | None
    sample_count: int


class ValueBucket(ValueRow):
    sample_count: int = msgspec.field(name="sampleCount")


class MetricRows(msgspec.Struct):
    module_id: str
    metric: str
    interval: str
    start: str
    end: str
    buckets: list[ValueRow]


class MetricSeries(msgspec.Struct, rename="camel"):
    module_id: str
    metric: str
    interval: str
    start: str
    end: str
    buckets: list[ValueBucket]


class SentMeasurement(msgspec.Struct):
    """`ts` is ISO 8601, in UTC unless it says otherwise. Only /measurements reads `module_mac`."""

    ts: str
    metric: Word
    value: Annotated[float, Meta(ge=-1e100, le=1e100)]
    source: Word
    module_mac: Any = None


class SentMeasurements(msgspec.Struct):
    """A single measurement may also be sent bare, as the whole body."""

    measurements: Annotated[list[SentMeasurement], Meta(min_length=1, max_length=MAX_BATCH)]


class Inserted(msgspec.Struct):
    inserted: int
