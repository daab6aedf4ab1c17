"""What an import tells its owner about all that it assumed or left out."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hivehive.core.wording import Message

PATH = "/api/import/readings"
PREVIEW_PATH = f"{PATH}/preview"
MAX_FILE_BYTES = 32 * 1024 * 1024

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
UnitSystem = Literal["metric", "imperial"]
RainKind = Literal["amount", "total", "last-hour", "rate", "other"]
StrayRows = Literal["keep", "skip"]
SkipReason = Literal["chosen", "counter", "identifier", "flag", "time", "position", "note"]


class ColumnChoice(msgspec.Struct, omit_defaults=True, forbid_unknown_fields=True):
    """`unit` is the file's. Naming a metric brings in a column that would be skipped."""

    metric: Annotated[str, Meta(max_length=64)] | None = None
    unit: Annotated[str, Meta(max_length=20)] | None = None
    skip: bool | None = None


class Choices(msgspec.Struct, rename="camel", omit_defaults=True, kw_only=True):
    """What the station remembers for files with the same headings."""

    time_column: str | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    units: UnitSystem | None = None
    columns: dict[str, ColumnChoice] = {}
    time_format: str | None = None
    air: str | None = None
    wind: str | None = None
    rain: str | None = None
    rain_is: RainKind | None = None
    tip_mm: float | None = None
    # The zone that the file itself named when the owner chose `time_zone` instead.
    overruled_zone: str | None = None


class ImportOptions(msgspec.Struct, rename="camel", omit_defaults=True):
    """`device` is a device's id or a logger's name; without it, the file and `fileName` have to
    tell. `new` adds a logger in any case. `timeZone` is for times that name none: a name or an
    offset, by default the station's. `timeColumn` is a heading or a column's number, or several
    joined by `+`. `timeFormat` is in the codes of `strptime`; several are parted by `|`.
    `columns` is JSON: for each heading, its `metric`, `unit` or `skip`. `air`, `wind` and `rain`
    name the columns for a hotel's weather, or are `none`. `only` picks one device's rows. `forget`
    sets remembered choices aside, and `rename` gives the series of earlier imports their new
    names. The others settle what the file leaves open.
    """

    device: Annotated[str, Meta(max_length=100, pattern=r"\S")] | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    dry_run: bool = False
    time_column: str | None = None
    units: UnitSystem | None = None
    columns: str | None = None
    sheet: str | None = None
    only: str | None = None
    forget: bool = False
    rename: bool = False
    file_name: Annotated[str, Meta(max_length=255)] | None = None
    new: bool = False
    time_format: Annotated[str, Meta(max_length=200)] | None = None
    stray_rows: StrayRows | None = None
    air: str | None = None
    wind: str | None = None
    rain: str | None = None
    rain_is: RainKind | None = None
    tip_mm: Annotated[float, Meta(gt=0, le=100)] | None = None


class ImportedColumn(msgspec.Struct):
    heading: str
    metric: str
    values: int


class Renaming(msgspec.Struct):
    heading: str
    old: str
    new: str


class ImportReport(msgspec.Struct, rename="camel"):
    """`stored` and `duplicates` count values. In a dry run, `stored` is what would be.
    `importId` is for undoing. `renamings` are on offer, or were done if `rename` was set.
    """

    device_id: str
    rows: int
    stored: int
    duplicates: int
    first: datetime
    last: datetime
    columns: list[ImportedColumn]
    notes: list[Message]
    import_id: int | None = None
    renamings: list[Renaming] = []
    device_name: str = ""
    is_new_device: bool = False


class Question(msgspec.Struct):
    """What keeps a file from being imported. `option` settles it, perhaps with one of `answers`.
    Where they are units, `column` is the heading that needs one.
    """

    message: Message
    option: str | None = None
    answers: list[str] = []
    column: str | None = None


class ColumnPreview(msgspec.Struct):
    """`unit` is the file's, and one of `units`. `times`, in Unix seconds, and `points` are a
    selection of the values for a chart.
    """

    heading: str
    metric: str
    unit: str | None
    units: list[str]
    skipped: SkipReason | None
    values: int
    times: list[float]
    points: list[float]


class ImportPreview(msgspec.Struct, rename="camel"):
    """`rows` are the first, as they stand. `choices` are those in force, remembered ones too,
    and `found` is how the file was read. There is a `report` once no question is open.
    `series` are the metrics of the device's earlier imports.
    """

    sheets: list[str] = []
    headings: list[str] = []
    rows: list[list[str]] = []
    choices: Choices = msgspec.field(default_factory=Choices)
    found: Choices = msgspec.field(default_factory=Choices)
    columns: list[ColumnPreview] = []
    questions: list[Question] = []
    notes: list[Message] = []
    report: ImportReport | None = None
    series: list[str] = []


class PastImport(msgspec.Struct, rename="camel"):
    id: int
    device_id: str
    file_name: str | None
    imported_at: datetime
    first: datetime
    last: datetime
    stored: int


class ImportFilter(msgspec.Struct):
    device: str | None = None


class PastImports(msgspec.Struct):
    imports: list[PastImport]


class Undone(msgspec.Struct, rename="camel"):
    device_id: str
    removed: int
    device_removed: bool
