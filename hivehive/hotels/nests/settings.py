from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait


class NestSettings(Section, frozen=True):
    """Finding and following nests."""

    model: Annotated[
        str,
        Meta(description="Another ONNX model file; `hivehive reanalyse` applies it to old photos"),
        Trait.OUTSIDE,
    ] = ""
    threads: Annotated[int, Meta(ge=1, le=16, description="Cores that analyse photos")] = 2
