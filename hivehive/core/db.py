"""One cursor, with the few verbs that features need.

Columns are zone-less TIMESTAMPs in UTC; Python sees aware datetimes on both sides. Table and
column names come from our code, never from a request.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, TypeVar

import duckdb
import msgspec
import numpy as np

from hivehive.core.clock import naive_utc
from hivehive.core.events import Event

S = TypeVar("S")
Row = tuple[Any, ...]
Column = Sequence[Any] | np.ndarray[Any, Any]

_READING_STATEMENTS = ("SELECT", "FROM")


@lru_cache(maxsize=512)
def words_of(sql: str) -> frozenset[str]:
    """Among them is the name of every table and view that the statement uses."""
    return frozenset(re.findall(r"[a-z_]\w*", sql.lower()))


@dataclass(slots=True)
class Writes:
    """What some writes may have changed, for the caches: see `cache.py`."""

    words: set[str] = field(default_factory=set)
    # For tables that have only gained rows with a `ts`, the earliest such time.
    added_from: dict[str, datetime] = field(default_factory=dict)

    def add_rows(self, table: str, earliest: object) -> None:
        if isinstance(earliest, datetime):
            earliest = naive_utc(earliest).replace(tzinfo=UTC)
            self.added_from[table] = min(earliest, self.added_from.get(table, earliest))
        else:
            self.words |= words_of(table)

    def update(self, other: "Writes") -> None:
        self.words |= other.words
        for table, earliest in other.added_from.items():
            self.add_rows(table, earliest)


class Db:
    def __init__(self, cursor: duckdb.DuckDBPyConnection) -> None:
        self.cursor = cursor
        # These two tell a cache what was read.
        self.words: set[str] = set()
        self.ignored_from = datetime.max.replace(tzinfo=UTC)

    def ignores_rows_from(self, moment: datetime) -> None:
        """Promise a cache that no row whose `ts` is this or later bears on the result."""
        self.ignored_from = moment

    def begin(self) -> None:
        """Let all further queries of this read see one state, whatever is written meanwhile."""
        self.cursor.begin()

    def rows(self, sql: str, *params: object) -> list[Row]:
        self._execute(sql, params)
        return self._with_zones(self.cursor.fetchall())

    def value(self, sql: str, *params: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, *params)
        return rows[0][0] if rows else None

    def dicts(self, sql: str, *params: object) -> list[dict[str, Any]]:
        rows = self.rows(sql, *params)
        names = [column[0] for column in self.cursor.description]
        return [dict(zip(names, row, strict=True)) for row in rows]

    def all(self, shape: Callable[..., S], sql: str, *params: object) -> list[S]:
        """Each row as `shape(column=value, ...)`."""
        return [shape(**row) for row in self.dicts(sql, *params)]

    def one(self, shape: Callable[..., S], sql: str, *params: object) -> S | None:
        found = self.all(shape, sql, *params)
        return found[0] if found else None

    def columns(self, sql: str, *params: object) -> dict[str, Any]:
        """The result as one NumPy array for each column."""
        self._execute(sql, params)
        return self.cursor.fetchnumpy()

    def batches(self, sql: str, *params: object, size: int = 2048) -> Iterator[list[Row]]:
        """A large result in flat memory."""
        self._execute(sql, params)
        while rows := self.cursor.fetchmany(size):
            yield self._with_zones(rows)

    def _execute(self, sql: str, params: Sequence[object]) -> None:
        self._note(sql)
        self._bind_and_execute(sql, params)

    def _bind_and_execute(self, sql: str, params: Sequence[object]) -> None:
        bound = [naive_utc(p) if isinstance(p, datetime) else p for p in params]
        self.cursor.execute(sql, bound or None)

    def _note(self, sql: str) -> None:
        self.words |= words_of(sql)

    def _with_zones(self, rows: list[Row]) -> list[Row]:
        stamps = [i for i, c in enumerate(self.cursor.description or ()) if c[1] == "TIMESTAMP"]
        if not stamps:
            return rows
        zoned = []
        for row in rows:
            cells = list(row)
            for index in stamps:
                if cells[index] is not None:
                    cells[index] = cells[index].replace(tzinfo=UTC)
            zoned.append(tuple(cells))
        return zoned


class Tx(Db):
    """One write's view of the group's transaction."""

    def __init__(self, cursor: duckdb.DuckDBPyConnection, publish: Callable[[Event], None]) -> None:
        super().__init__(cursor)
        self._publish = publish
        self.callbacks: list[Callable[[], object]] = []
        self.writes = Writes()

    @property
    def has_written(self) -> bool:
        return bool(self.writes.words or self.writes.added_from)

    def run(self, sql: str, *params: object) -> int:
        """Execute a statement; gives the number of rows that it changed."""
        return int(self.value(sql, *params) or 0)

    def insert(self, table: str, row: msgspec.Struct | Mapping[str, object]) -> None:
        self._insert("INSERT", table, row)

    def upsert(self, table: str, row: msgspec.Struct | Mapping[str, object]) -> None:
        """Insert, or replace the row with the same primary key. For small tables."""
        self._insert("INSERT OR REPLACE", table, row)

    def insert_many(self, table: str, rows: Sequence[msgspec.Struct]) -> None:
        if len(rows) == 1:
            self.insert(table, rows[0])
        elif rows:
            columns = zip(*map(msgspec.structs.astuple, rows), strict=True)
            self.append(table, dict(zip(rows[0].__struct_fields__, columns, strict=True)))

    def append(self, table: str, columns: Mapping[str, Column]) -> None:
        """Hand whole columns over at once: by far the fastest way in. NaN becomes NULL."""
        # DuckDB finds this variable by its name, at less than half the cost of registering it.
        incoming = {name: _array(column) for name, column in columns.items()}
        times = incoming.get("ts")
        has_times = times is not None and times.size and times.dtype.kind == "M"
        self.writes.add_rows(table, incoming["ts"].min().item() if has_times else None)
        self.cursor.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")

    def next_id(self, sequence: str) -> int:
        return int(self.value(f"SELECT nextval('{sequence}')"))

    def after_commit(self, callback: Callable[[], object]) -> None:
        """Runs on the event loop once the write is durable, before its caller resumes."""
        self.callbacks.append(callback)

    def publish(self, event: Event) -> None:
        self.after_commit(lambda: self._publish(event))

    def _insert(self, verb: str, table: str, row: msgspec.Struct | Mapping[str, object]) -> None:
        cells = msgspec.structs.asdict(row) if isinstance(row, msgspec.Struct) else row
        names = ", ".join(f'"{name}"' for name in cells)
        marks = ", ".join("?" * len(cells))
        self.writes.add_rows(table, cells.get("ts") if verb == "INSERT" else None)
        self._bind_and_execute(f"{verb} INTO {table} ({names}) VALUES ({marks})", [*cells.values()])

    def _note(self, sql: str) -> None:
        if not sql.lstrip().startswith(_READING_STATEMENTS):
            self.writes.words |= words_of(sql)


def _array(column: Column) -> np.ndarray[Any, Any]:
    if isinstance(column, np.ndarray):
        return column
    sample = next((cell for cell in column if cell is not None), None)
    if isinstance(sample, datetime):
        return np.array([cell and naive_utc(cell) for cell in column], dtype="datetime64[us]")
    if isinstance(sample, float):
        return np.array(column, dtype=np.float64)
    return np.fromiter(column, dtype=object, count=len(column))
