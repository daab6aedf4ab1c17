from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

PATH = "/api/import/readings"
MAX_FILE_BYTES = 32 * 1024 * 1024

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


class ImportOptions(msgspec.Struct, rename="camel", omit_defaults=True):
    """`device` is a device's id, or a logger's name. `timeZone` is for times that name none: a
    name or an offset, by default the station's. The others settle what the file leaves open.
    """

    device: Annotated[str, Meta(max_length=100, pattern=r"\S")]
    time_zone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    dry_run: bool = False


class ImportedColumn(msgspec.Struct):
    heading: str
    metric: str
    values: int


class ImportReport(msgspec.Struct, rename="camel"):
    """`stored` and `duplicates` count values. In a dry run, `stored` is what would be."""

    device_id: str
    rows: int
    stored: int
    duplicates: int
    first: datetime
    last: datetime
    columns: list[ImportedColumn]
    notes: list[str]
