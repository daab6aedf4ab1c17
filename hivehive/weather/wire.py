from typing import Annotated, Literal

import msgspec

from hivehive.core.wording import Message


class BackfillQuery(msgspec.Struct):
    days: Annotated[int, msgspec.Meta(ge=1, le=36500)] | None = None


class BackfillError(msgspec.Struct):
    module_mac: str | None
    error: Message


class BackfillResult(msgspec.Struct):
    modules_touched: int
    rows_written: int
    errors: list[BackfillError]


class WeatherService(msgspec.Struct):
    """`off` by the setting or the job; `failing` if the last hourly fetch failed."""

    state: Literal["on", "failing", "off", "offline"]


class VisitorLocation(msgspec.Struct):
    lat: float
    lng: float
