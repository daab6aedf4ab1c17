from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait


class CameraSettings(Section, frozen=True):
    """Nest cameras."""

    photos_per_hour: Annotated[
        int, Meta(ge=1, description="More from one camera are not stored; an admin has no limit")
    ] = 120
    analysis_wait_s: Annotated[
        float,
        Meta(ge=0, le=30, description="How long the reply to an upload waits for its analysis"),
        Trait.AT_ONCE,
    ] = 3.0
    source_timeout_s: Annotated[
        float,
        Meta(gt=0, le=300, description="How long a camera that is asked for a photo may take"),
    ] = 20.0


class NestSettings(Section, frozen=True):
    """Finding and following nests."""

    model: Annotated[
        str,
        Meta(description="Another model folder; `hivehive reanalyse` applies it to old photos"),
        Trait.OUTSIDE,
    ] = ""
    threads: Annotated[int, Meta(ge=1, le=16, description="Cores that analyse photos")] = 2
