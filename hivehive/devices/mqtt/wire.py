from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hivehive.core.wording import Message
from hivehive.devices.mqtt.messages import BARE, MAX_FIELD_CHARS
from hivehive.measurements.wire import Name

MAX_TOPIC_CHARS = 300

BrokerState = Literal["off", "connecting", "connected"]
Topic = Annotated[str, Meta(max_length=MAX_TOPIC_CHARS, pattern=r"^[^#+$][^#+]*\Z")]


class PublishedValue(msgspec.Struct):
    """`at` is null for a retained message. `metric` and `unit` are suggestions. `sender` tells
    apart the sensors that share a topic, like `model Nexus-TH, id 71, channel 1`.
    """

    topic: str
    field: str
    value: float
    at: datetime | None
    metric: str | None
    unit: str | None
    sender: str = ""


class Publications(msgspec.Struct, rename="camel"):
    """`units` has those that each metric can be read from."""

    broker: BrokerState
    last_error: Message | None
    values: list[PublishedValue]
    units: dict[str, list[str]]


class NewValue(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """`name` finds a sensor or makes one. `field` is a dotted path, or empty for a bare number.
    Without a `sender`, the first that is heard counts.
    """

    name: Name
    topic: Topic
    metric: Annotated[str, Meta(max_length=64)]
    unit: Annotated[str, Meta(max_length=16)]
    field: Annotated[str, Meta(max_length=MAX_FIELD_CHARS)] = BARE
    sender: Annotated[str, Meta(max_length=MAX_FIELD_CHARS)] | None = None
    site_id: Annotated[int, Meta(ge=1, lt=2**31)] | None = None


class Value(msgspec.Struct, frozen=True, rename="camel"):
    id: int
    device_id: str
    topic: str
    field: str
    metric: str
    unit: str
    sender: str | None = None


class ValueList(msgspec.Struct):
    values: list[Value]
