"""The settings of alerts, and the owner's limits for a metric."""

import hashlib
import re
from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.core.config import Section, Trait

_WRITTEN = re.compile(r"\s*(\w+)\s*([<>])\s*(-?\d+(?:[.,]\d+)?)(?:\s+at\s+(\S.*?))?\s*")


class Threshold(msgspec.Struct, frozen=True, rename="camel", forbid_unknown_fields=True):
    """Without a device, it holds for every device that has the metric."""

    metric: Annotated[str, Meta(min_length=1, max_length=100)]
    device_id: Annotated[str, Meta(max_length=200)] | None = None
    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise ValueError("give `above`, `below` or both")
        if self.above is not None and self.below is not None and self.below > self.above:
            raise ValueError("`below` must not be higher than `above`")

    @property
    def id(self) -> str:
        return hashlib.sha256(msgspec.json.encode(self)).hexdigest()[:12]

    def breach(self, lowest: float, highest: float) -> str | None:
        """How values in this range break the limit, if they do."""
        if self.above is not None and highest > self.above:
            return f"rose to {highest:g}, above your limit of {self.above:g}"
        if self.below is not None and lowest < self.below:
            return f"fell to {lowest:g}, below your limit of {self.below:g}"
        return None


def parse_threshold(text: str) -> Threshold:
    match = _WRITTEN.fullmatch(text)
    if match is None:
        raise ValueError(f'thresholds: {text!r} does not read like "temperature_c > 35"')
    metric, sign, number, device_id = match.groups()
    limit = float(number.replace(",", "."))
    return Threshold(metric, device_id, *((limit, None) if sign == ">" else (None, limit)))


class AlertSettings(Section, frozen=True):
    """Messages to the owner. More addresses and thresholds can be added in the dashboard."""

    urls: Annotated[
        tuple[str, ...],
        Meta(description='Apprise URLs, like "ntfys://ntfy.sh/my-secret-topic"'),
        Trait.AT_ONCE,
        Trait.SECRET,
    ] = ()
    thresholds: Annotated[
        tuple[str, ...],
        Meta(description='Like "temperature_c > 35", or "soil_moisture_pct < 20 at DEVICE_ID"'),
        Trait.AT_ONCE,
    ] = ()
    silence_grace_minutes: Annotated[
        int,
        Meta(ge=0, le=100_000, description="How long a device is offline before an alert"),
        Trait.AT_ONCE,
    ] = 60

    def __post_init__(self) -> None:
        for text in self.thresholds:
            parse_threshold(text)
