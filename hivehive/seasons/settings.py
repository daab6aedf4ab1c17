from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section


class SeasonSettings(Section, frozen=True):
    """Working out a hotel's seasons."""

    degree_day_base_c: Annotated[
        float, Meta(ge=-10, le=30, description="Degree days sum the warmth above this")
    ] = 5.0
    flight_from_c: Annotated[
        float, Meta(ge=0, le=30, description="An hour is fit for flight from this temperature")
    ] = 12.0
