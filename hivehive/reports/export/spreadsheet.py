"""CSV that a spreadsheet opens by a double click, and in which no text is a formula. Blocks."""

from collections.abc import Generator, Iterable, Iterator
from datetime import date, datetime, time, tzinfo
from typing import Annotated

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.hotels.history.wire import Year
from hivehive.reports.export.columns import Field, Table

MAX_SORTED_ROWS = 50_000

# A spreadsheet set to the other separator splits within quotes, so a cell can begin after any.
_FORMULA = r'(^|[,;\t\r\n])([ "]*[-=+@＝＋－＠])'
_NEEDS_CARE = r'[",;\t\r\n]|^ *[-=+@＝＋－＠]'
_FIRST_DAY, _LAST_DAY = date(1900, 1, 1), date(2200, 12, 31)


class CsvQuery(msgspec.Struct):
    """`start` and `end` are the station's days, both included; `year` stands for its own.

    `semicolons` writes `1,5;2,5`. The two tables of hotels take `seasons`, like `ID:2025,ID:2026`.
    """

    device: Annotated[str, Meta(max_length=200)] | None = None
    metric: Annotated[str, Meta(max_length=200)] | None = None
    start: date | None = None
    end: date | None = None
    semicolons: bool = False
    year: Year | None = None
    seasons: Annotated[str, Meta(max_length=4000)] | None = None


def csv_chunks(
    db: Db, table: Table, measurements: str, query: CsvQuery, zone: tzinfo
) -> Generator[bytes]:
    """The database writes the lines: several times faster than Python, and outside its lock."""
    separator = ";" if query.semicolons else ","
    conditions = _conditions(table, query, zone)
    line_sql = csv_line(table.columns, semicolons=query.semicolons)
    rows = f"{table.select(measurements)} WHERE {' AND '.join(conditions) or 'true'}"
    # Without the byte-order mark, Excel reads UTF-8 as its own code page.
    lines = ["\ufeff" + separator.join(column.name for column in table.columns)]
    for stretch in _stretches(db, table, rows, [*conditions.values()]):
        sql = f"SELECT {line_sql} FROM {rows} {stretch}"
        for batch in db.batches(sql, *conditions.values()):
            yield "\r\n".join([*lines, *(line for (line,) in batch), ""]).encode()
            lines = []
    if lines:
        yield f"{lines[0]}\r\n".encode()


def csv_line(columns: Iterable[Field], *, semicolons: bool = False) -> str:
    """The SQL that makes one line of a row with these columns."""
    cells = ", ".join(f"coalesce({_cell(column, semicolons)}, '')" for column in columns)
    return f"concat_ws('{';' if semicolons else ','}', {cells})"


def _stretches(db: Db, table: Table, rows: str, params: list[object]) -> Iterator[str]:
    """Runs of days that can be sorted in memory; sorting all would spill onto the SD card."""
    if not table.is_monthly:
        yield f"ORDER BY {table.order}"
        return
    at = table.dated_by
    runs: list[tuple[date, date, int]] = []
    for day, count in db.rows(
        f"SELECT {at}::DATE, count(*) FROM {rows} GROUP BY 1 ORDER BY 1", *params
    ):
        if runs and runs[-1][2] + count <= MAX_SORTED_ROWS:
            first, _, earlier = runs.pop()
            runs.append((first, day, earlier + count))
        else:
            runs.append((day, day, count))
    for first, last, count in runs:
        order = f"ORDER BY {table.order}" if count <= MAX_SORTED_ROWS else ""
        yield f"AND {at} >= TIMESTAMP '{first}' AND {at} < '{last}'::DATE + INTERVAL 1 DAY {order}"


def _conditions(table: Table, query: CsvQuery, zone: tzinfo) -> dict[str, object]:
    if query.year:
        if query.start or query.end:
            raise Invalid("Name either a year, or a start and an end")
        query = replace(query, start=date(query.year, 1, 1), end=date(query.year, 12, 31))
    if query.metric and table.name != "measurements":
        raise Invalid("Only measurements have a metric")
    if (query.start or query.end) and not table.dated_by:
        raise Invalid(f"The table {table.name} cannot be limited to a range of days")
    if query.start and query.end and query.start > query.end:
        raise Invalid("The start lies after the end")

    def bound(day: date | None, at: time) -> date | int | None:
        if day and not _FIRST_DAY <= day <= _LAST_DAY:
            raise Invalid(f"Days must lie between {_FIRST_DAY.year} and {_LAST_DAY.year}")
        if day and table.dated_by == "year":
            return day.year
        return datetime.combine(day, at, zone) if day and table.is_monthly else day

    conditions = {
        "device_id = ?": query.device,
        "metric = ?": query.metric,
        f'"{table.dated_by}" >= ?': bound(query.start, time.min),
        f'"{table.dated_by}" <= ?': bound(query.end, time.max),
    }
    return {condition: value for condition, value in conditions.items() if value}


def _cell(column: Field, decimal_comma: bool) -> str:
    name = f'"{column.name}"'
    match column.type:
        case "text":
            defused = rf"regexp_replace({name}, '{_FORMULA}', '\1''\2', 'g')"
            quoted = f"""'"' || replace({defused}, '"', '""') || '"'"""
            return f"if(regexp_matches({name}, '{_NEEDS_CARE}'), {quoted}, {name})"
        case "time":
            return f"replace({name}::VARCHAR, ' ', 'T') || 'Z'"
        case "number" if decimal_comma:
            return f"replace({name}::VARCHAR, '.', ',')"
    return f"{name}::VARCHAR"
