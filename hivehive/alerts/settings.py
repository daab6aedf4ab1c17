from typing import Annotated

from msgspec import Meta

from hivehive.alerts.thresholds import parse_threshold
from hivehive.core.config import Section, Trait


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
