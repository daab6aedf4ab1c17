from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from hivehive.measurements.devices import MAX_NAME_CHARS, Status, WeatherFor
from hivehive.measurements.refusals import RefusalCount
from hivehive.measurements.sites import Location, SiteId

Name = Annotated[str, Meta(max_length=MAX_NAME_CHARS, pattern=r"\S")]


class DeviceView(msgspec.Struct, rename="camel"):
    """`address`, `firmware` and `rssiDbm` are null for all but admins.

    A camera names its `hotelId`. A hotel without one has no `status`.
    """

    id: str
    kind: str
    label: str
    name: str
    display_name: str | None
    hotel_id: str | None
    status: Status | None
    reports: bool  # False for what never calls in, like a logger: `status` says nothing.
    warnings: list[str]
    weather: WeatherFor
    site_id: int | None
    location: Location | None
    registered_at: datetime
    last_seen_at: datetime | None
    address: str | None
    firmware: str | None
    rssi_dbm: int | None


class DeviceList(msgspec.Struct):
    devices: list[DeviceView]


class DeviceChange(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    display_name: str | UnsetType | None = UNSET
    site_id: SiteId | UnsetType | None = UNSET
    location: Location | UnsetType | None = UNSET


class RefusalList(msgspec.Struct):
    refusals: list[RefusalCount]


class SiteInput(msgspec.Struct, forbid_unknown_fields=True):
    name: Name
    location: Location | None = None


class SiteView(msgspec.Struct, rename="camel"):
    id: int
    name: str
    location: Location | None
    device_ids: list[str]


class SiteList(msgspec.Struct):
    sites: list[SiteView]


class LatestValue(msgspec.Struct, rename="camel"):
    device_id: str
    metric: str
    value: float
    at: datetime
    source: str


class LatestValues(msgspec.Struct):
    values: list[LatestValue]


class SeriesQuery(msgspec.Struct):
    """Without `start`, the last `days`. Without `step` (seconds), up to 500 buckets."""

    metric: Annotated[str, Meta(min_length=1, max_length=100)]
    start: datetime | None = None
    end: datetime | None = None
    days: Annotated[int, Meta(ge=1, le=3660)] = 7
    step: Annotated[int, Meta(ge=1, le=366 * 86400)] | None = None


class SeriesBucket(msgspec.Struct, rename="camel"):
    timestamp: datetime
    value: float | None
    min: float | None
    max: float | None
    sum: float | None
    sample_count: int


class Series(msgspec.Struct, rename="camel"):
    device_id: str
    metric: str
    step_seconds: int
    buckets: list[SeriesBucket]


class Done(msgspec.Struct):
    message: str
