from datetime import datetime
from typing import Annotated

import msgspec

from hivehive.alerts.preferences import AlertKind
from hivehive.core.broker import MqttState
from hivehive.core.wording import Message


class TargetInput(msgspec.Struct, forbid_unknown_fields=True):
    url: Annotated[str, msgspec.Meta(min_length=4, max_length=2000)]


class TargetView(msgspec.Struct, rename="camel"):
    id: str
    label: str
    from_settings: bool
    queued: int
    last_error: Message | None


class ThresholdView(msgspec.Struct, rename="camel"):
    id: str
    metric: str
    device_id: str | None
    above: float | None
    below: float | None
    from_settings: bool


class AlertView(msgspec.Struct):
    """`code` names the title whatever its language."""

    id: int
    kind: AlertKind
    title: Message
    body: Message
    at: datetime
    code: str | None


class AlertOverview(msgspec.Struct):
    offline: bool
    targets: list[TargetView]
    thresholds: list[ThresholdView]
    kinds: dict[AlertKind, bool]
    recent: list[AlertView]
    mqtt: MqttState


class TestResult(msgspec.Struct):
    id: str
    label: str
    error: Message | None


class TestResults(msgspec.Struct):
    results: list[TestResult]
