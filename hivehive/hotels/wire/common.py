from typing import Annotated

import msgspec
from msgspec import Meta

MAX_BATCH = 1000

Percent = Annotated[int, Meta(ge=0, le=100)]
Binary = Annotated[str, Meta(extra_json_schema={"format": "binary"})]
# For each size class, each hole's number with 1 if it is sealed and 0 if not.
Classification = dict[str, dict[str, int]]


class Ok(msgspec.Struct):
    ok: bool = True


class LimitQuery(msgspec.Struct):
    """A limit out of range is clamped."""

    limit: str | None = None
