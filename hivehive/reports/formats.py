"""Writing tables as CSV or Parquet, and a zip that is sent while it is written. Blocks."""

import io
import os
import tempfile
import zipfile
from collections.abc import Generator, Iterable, Iterator
from datetime import date, datetime, time, tzinfo
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.hotels.history.wire import Year
from hivehive.reports.tables import TABLES, Field, Table

MAX_SORTED_ROWS = 50_000

# A spreadsheet that expects another separator splits a cell even within quotes, so a formula can
# begin after any separator in the text.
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
    """CSV that a spreadsheet opens by a double click, and in which no text is a formula.

    DuckDB writes the lines, which is several times faster than Python and does not hold the GIL.
    """
    separator = ";" if query.semicolons else ","
    conditions = _conditions(table, query, zone)
    line_sql = csv_line(table.columns, semicolons=query.semicolons)
    rows = f"{table.select(measurements)} WHERE {' AND '.join(conditions) or 'true'}"
    # Without the byte-order mark, Excel reads UTF-8 as its own code page.
    lines = ["\ufeff" + separator.join(column.name for column in table.columns)]
    for days in _sortable_ranges(db, table, rows, [*conditions.values()]):
        sql = f"SELECT {line_sql} FROM {rows} {days}"
        for batch in db.batches(sql, *conditions.values()):
            yield "\r\n".join([*lines, *(line for (line,) in batch), ""]).encode()
            lines = []
    if lines:
        yield f"{lines[0]}\r\n".encode()


def csv_line(columns: Iterable[Field], *, semicolons: bool = False) -> str:
    """The SQL that makes one line of a row with these columns."""
    cells = ", ".join(f"coalesce({_cell(column, semicolons)}, '')" for column in columns)
    return f"concat_ws('{';' if semicolons else ','}', {cells})"


def _sortable_ranges(db: Db, table: Table, rows: str, params: list[object]) -> Iterator[str]:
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
        raise Invalid(
            Message("The table {table} cannot be limited to a range of days", table=table.name)
        )
    if query.start and query.end and query.start > query.end:
        raise Invalid("The start lies after the end")

    def bound(day: date | None, at: time) -> date | int | None:
        if day and not _FIRST_DAY <= day <= _LAST_DAY:
            raise Invalid(
                Message(
                    "Days must lie between {first} and {last}",
                    first=_FIRST_DAY.year,
                    last=_LAST_DAY.year,
                )
            )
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


MONTH_PATTERN = r"^[12][0-9]{3}-(0[1-9]|1[0-2])$"

# A group is built in the database's memory, which it shares with the readings that arrive.
_ROWS_PER_GROUP = 50_000


class ParquetQuery(msgspec.Struct):
    """`since` (YYYY-MM) leaves out earlier months, which a pool may already hold."""

    since: Annotated[str, Meta(pattern=MONTH_PATTERN, max_length=7)] | None = None


def parquet_zip(
    db: Db, measurements: str, station_id: str, query: ParquetQuery, scratch: Path, now: datetime
) -> Generator[bytes]:
    """In folders like `table/station=ID/month=YYYY-MM/`. One file at a time lies on the disk."""
    archive = ZipStream(now)
    with tempfile.TemporaryDirectory(dir=scratch) as work:
        file = Path(work, "data.parquet")
        for table in TABLES.values():
            for partition, condition in _partitions(db, table, measurements, query.since):
                _write(db, table, f"{table.select(measurements)} WHERE {condition}", file)
                name = f"{table.name}/station={station_id}/{partition}{file.name}"
                yield from archive.add_file(name, file)
    yield archive.finish()


def _partitions(
    db: Db, table: Table, measurements: str, since: str | None
) -> Iterator[tuple[str, str]]:
    if not table.is_monthly:
        yield "", "true"
        return
    at = table.dated_by
    for (start,) in db.rows(
        f"SELECT DISTINCT date_trunc('month', {at})::DATE FROM {table.select(measurements)} "
        "ORDER BY 1"
    ):
        if (month := start.isoformat()[:7]) >= (since or ""):
            first = f"TIMESTAMP '{start}'"
            yield f"month={month}/", f"{at} >= {first} AND {at} < {first} + INTERVAL 1 MONTH"


def _write(db: Db, table: Table, rows: str, file: Path) -> None:
    # A zoned time is an instant to every engine; a bare one would be taken as local.
    cells = (f'"{c.name}"' + "::TIMESTAMPTZ" * (c.type == "time") for c in table.columns)
    named = ", ".join(f'{cell} AS "{c.name}"' for cell, c in zip(cells, table.columns, strict=True))
    db.rows(
        f"""COPY (SELECT {named} FROM {rows}) TO ?
            (FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE {_ROWS_PER_GROUP})""",
        str(file),
    )


_CHUNK_BYTES = 256 * 1024


class ZipStream:
    """Each method gives the bytes that it has added to the archive."""

    def __init__(self, now: datetime) -> None:
        self._made = (max(now.year, 1980), now.month, now.day, now.hour, now.minute, now.second)
        self._buffer = _Buffer()
        self._archive = zipfile.ZipFile(self._buffer, "w")

    def add_file(self, name: str, path: Path) -> Iterator[bytes]:
        """As it is, since photos and Parquet are compressed already."""
        with path.open("rb") as source:
            entry = zipfile.ZipInfo(name, self._made)
            entry.file_size = os.fstat(source.fileno()).st_size
            yield from self._add(entry, iter(partial(source.read, _CHUNK_BYTES), b""))

    def add_text(self, name: str, pieces: Iterable[str], *, huge: bool = False) -> Iterator[bytes]:
        """Only a `huge` entry may pass 2 GB, and some older programs cannot read one."""
        entry = zipfile.ZipInfo(name, self._made)
        entry.compress_type = zipfile.ZIP_DEFLATED
        yield from self._add(entry, (piece.encode() for piece in pieces), huge)

    def finish(self) -> bytes:
        self._archive.close()
        return self._buffer.take()

    def _add(
        self, entry: zipfile.ZipInfo, chunks: Iterable[bytes], huge: bool = False
    ) -> Iterator[bytes]:
        entry.external_attr = 0o100644 << 16
        with self._archive.open(entry, "w", force_zip64=huge) as target:
            for chunk in chunks:
                target.write(chunk)
                yield self._buffer.take()


class _Buffer(io.RawIOBase):
    """Collects what `zipfile` writes, until it is taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def flush(self) -> None:
        """An abandoned archive calls this as it is collected, when this may be closed already."""

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
