from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hivehive.core.wording import Language, Message
from hivehive.hotels.history.wire import Year
from hivehive.reports.tables import ColumnType, TableName


class ReportQuery(msgspec.Struct):
    """Without a `year`, the latest with a clear photo; without a `language`, the station's.

    A report is made to be passed on. So with `access.private_photos` it holds whole photos only if
    `photos` asks for them. A visitor's holds only public ones. `notes`
    are there for whoever may read the notebook.
    """

    year: Year | None = None
    language: Language | None = None
    photos: bool | None = None
    notes: bool = True


class TimeLapseQuery(msgspec.Struct):
    """Without a `year`, all time."""

    year: Year | None = None


class ColumnEntry(msgspec.Struct):
    name: str
    type: ColumnType
    description: Message


class TableEntry(msgspec.Struct, rename="camel"):
    """`datedBy` names the column that `start` and `end` apply to, if the table takes them."""

    name: TableName
    description: Message
    dated_by: str | None
    columns: list[ColumnEntry]


class DataDictionary(msgspec.Struct, rename="camel"):
    station_id: str
    tables: list[TableEntry]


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
    `occurrences` counts the confirmed sealings, of which GBIF makes its records.
    """

    missing: list[Literal["contributor", "licence"]]
    hotels: list[str]
    unplaced: list[str]
    taxa: list[str]
    other_names: list[str]
    occurrences: int
