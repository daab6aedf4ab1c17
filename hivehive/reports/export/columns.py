"""What an exported table is made of."""

from dataclasses import dataclass
from typing import Literal

TableName = Literal[
    "nests",
    "nest_events",
    "detections",
    "measurements",
    "devices",
    "hotel_seasons",
    "hotel_weather",
]
ColumnType = Literal["text", "integer", "number", "boolean", "date", "time"]

_SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMP",
}


@dataclass(frozen=True)
class Field:
    name: str
    type: ColumnType
    sql: str
    description: str


@dataclass(frozen=True)
class Table:
    """`{measurements}` in `source` stands for the fleet's relation of all measurements."""

    name: TableName
    description: str
    source: str
    columns: tuple[Field, ...]
    order: str
    # The column that a range of days applies to. A table with a time is split by month.
    dated_by: str | None = None

    @property
    def is_monthly(self) -> bool:
        return any(c.name == self.dated_by and c.type == "time" for c in self.columns)

    def select(self, measurements: str) -> str:
        cells = ", ".join(f'({c.sql})::{_SQL_TYPES[c.type]} AS "{c.name}"' for c in self.columns)
        return f"(SELECT {cells} FROM {self.source.format(measurements=measurements)})"


DEVICE_NAME = Field("device_name", "text", "coalesce(d.display_name, d.name)", "Its name today")
# For a source that has the device as `d` and its site as `s`.
PLACE = (
    Field("site", "text", "s.name", "Where the owner has placed it"),
    Field(
        "latitude",
        "number",
        "coalesce(d.latitude, s.latitude)",
        "Its own or its site's, in WGS 84 degrees, rounded to two decimals",
    ),
    Field("longitude", "number", "coalesce(d.longitude, s.longitude)", "Likewise"),
)
