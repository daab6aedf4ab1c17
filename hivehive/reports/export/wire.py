import msgspec

from hivehive.core.wording import Message
from hivehive.reports.export.columns import ColumnType, TableName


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
