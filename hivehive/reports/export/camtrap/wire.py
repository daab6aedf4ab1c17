from typing import Annotated, Literal

import msgspec
from msgspec import Meta

# The three that GBIF accepts.
Licence = Literal["CC0-1.0", "CC-BY-4.0", "CC-BY-NC-4.0"]
Words = Annotated[str, Meta(max_length=200)]


class PackageQuery(msgspec.Struct):
    """`device` limits it to one hotel. With `photos`, the package holds their files."""

    contributor: Words = ""
    organization: Words = ""
    email: Annotated[str, Meta(max_length=200, pattern=r"^([^@\s]+@[^@\s]+\.[^@\s]+)?\Z")] = ""
    licence: Licence | None = None
    title: Words = ""
    device: Words | None = None
    photos: bool = False


class PackageCheck(msgspec.Struct, rename="camel"):
    """What a package would hold and lack. `unplaced` hotels are left out, as they have no position.

    `taxa` are the scientific names among the owner's words, and `otherNames` the rest.
    """

    missing: list[Literal["contributor", "licence"]]
    hotels: list[str]
    unplaced: list[str]
    taxa: list[str]
    other_names: list[str]
