"""The settings of alerts, and the owner's limits for a metric."""

import hashlib
import re
from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.core.config import Section, Trait, wrong_value
from hivehive.core.wording import Message

_WRITTEN = re.compile(r"\s*(\w+)\s*([<>])\s*(-?\d+(?:[.,]\d+)?)(?:\s+at\s+(\S.*?))?\s*")
# Listed so that `make messages` keeps their entries.
NAMED_METRICS = (
    Message("temperature_c"),
    Message("probe_temperature_c"),
    Message("humidity_pct"),
    Message("pressure_hpa"),
    Message("precipitation_mm"),
    Message("soil_moisture_pct"),
    Message("wind_speed_m_s"),
    Message("wind_gust_m_s"),
    Message("illuminance_lux"),
    Message("solar_radiation_w_m2"),
    Message("light_level"),
    Message("battery_pct"),
    Message("nests"),
    Message("nests_sealed"),
    Message("nests_empty"),
    Message("nest_openings"),
)


class Threshold(msgspec.Struct, frozen=True, rename="camel", forbid_unknown_fields=True):
    """`deviceId` may name a hotel. Without it, the limit holds for all that has the metric."""

    metric: Annotated[str, Meta(min_length=1, max_length=100)]
    device_id: Annotated[str, Meta(max_length=200)] | None = None
    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise ValueError(Message("give `above`, `below` or both"))
        if self.above is not None and self.below is not None and self.below > self.above:
            raise ValueError(Message("`below` must not be higher than `above`"))

    @property
    def id(self) -> str:
        return hashlib.sha256(msgspec.json.encode(self)).hexdigest()[:12]

    @property
    def metric_name(self) -> Message:
        """The catalogues have words for the usual metrics."""
        if further := re.fullmatch(r"temperature_(\d+)_c", self.metric):
            return Message("temperature_{number}_c", number=further[1])
        if further := re.fullmatch(r"humidity_(\d+)_pct", self.metric):
            return Message("humidity_{number}_pct", number=further[1])
        return Message(self.metric)

    def breach(self, device: str, lowest: float, highest: float) -> Message | None:
        """How values in this range break the limit, if they do."""
        if self.above is not None and highest > self.above:
            return Message(
                "{metric} at {device} rose to {value:g}, above your limit of {limit:g}.",
                metric=self.metric_name,
                device=device,
                value=highest,
                limit=self.above,
            )
        if self.below is not None and lowest < self.below:
            return Message(
                "{metric} at {device} fell to {value:g}, below your limit of {limit:g}.",
                metric=self.metric_name,
                device=device,
                value=lowest,
                limit=self.below,
            )
        return None


def parse_threshold(text: str) -> Threshold:
    match = _WRITTEN.fullmatch(text)
    if match is None:
        problem = Message('{text!r} does not read like "temperature_c > 35"', text=text)
        raise wrong_value("thresholds", problem)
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
