"""Parquet files in Hive-style folders, `table/station=ID/month=YYYY-MM/`, as one zip. Blocks."""

import tempfile
from collections.abc import Generator, Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.core.db import Db
from hivehive.reports.export.columns import Table
from hivehive.reports.export.tables import TABLES
from hivehive.reports.export.zip_stream import ZipStream

MONTH_PATTERN = r"^[12][0-9]{3}-(0[1-9]|1[0-2])$"

# A group is built in the database's memory, which it shares with the readings that arrive.
_ROWS_PER_GROUP = 50_000


class ParquetQuery(msgspec.Struct):
    """`since` (YYYY-MM) leaves out earlier months, which a pool may already hold."""

    since: Annotated[str, Meta(pattern=MONTH_PATTERN, max_length=7)] | None = None


def parquet_zip(
    db: Db, measurements: str, station_id: str, query: ParquetQuery, scratch: Path, now: datetime
) -> Generator[bytes]:
    """Only one partition at a time lies on the disk."""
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
