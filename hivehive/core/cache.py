"""Results of slow reads, each kept until a write touches a table that it was read from.

No writer has to announce anything. `Db` notes the words of every statement that it runs, and the
store hands the words of each group of writes to every cache before it answers the writers. A word
that only looks like a table's name, or a write that fails, costs a needless read and no more.

Sensors write all the time, so there is one refinement. `Tx` also notes the earliest `ts` of the
rows that it inserts, and a read that ignores rows from that time on outlasts them.
"""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from datetime import datetime
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from hivehive.core.db import Db, Writes, words_of

P = ParamSpec("P")
T = TypeVar("T")


class _Sources(NamedTuple):
    """What a result was read from."""

    tables: frozenset[str]
    ignored_from: datetime

    def outlasts(self, writes: Writes) -> bool:
        return self.tables.isdisjoint(writes.words) and all(
            earliest >= self.ignored_from
            for table, earliest in writes.added_from.items()
            if table in self.tables
        )


class _Entry(NamedTuple):
    result: Any
    sources: _Sources


class Cache:
    """Made by `Store.cache`. Past its limit, the result that was used longest ago makes room."""

    def __init__(
        self, read: Callable[[Callable[[Db], _Entry]], Awaitable[_Entry]], limit: int
    ) -> None:
        self._read = read
        self._limit = limit
        self._entries: dict[Hashable, _Entry] = {}
        # Results share few sources, so a commit checks these rather than every entry.
        self._sources: set[_Sources] = set()
        # One read at a time, so that a crowd of visitors neither repeats work nor fills the pool.
        self._reading = asyncio.Lock()
        self._written_meanwhile = Writes()
        self._schema: dict[str, frozenset[str]] = {}

    async def read(
        self, function: Callable[Concatenate[Db, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Give `function(db, *args, **kwargs)`, which callers share and must not change.

        The function may use only the database and its arguments, which must be hashable. Pass it
        whatever else matters, such as today's date or a setting.
        """
        key = function, args, tuple(kwargs.items())

        def work(db: Db) -> _Entry:
            result = function(db, *args, **kwargs)
            return _Entry(result, _Sources(self._tables_read(db), db.ignored_from))

        entry = self._entries.get(key) or await self._fill(key, work)
        if key in self._entries:
            self._entries[key] = self._entries.pop(key)
        result: T = entry.result
        return result

    def invalidate(self, written: Writes) -> None:
        """Drop every result that these writes may have changed."""
        if self._reading.locked():
            self._written_meanwhile.update(written)
        if outdated := {sources for sources in self._sources if not sources.outlasts(written)}:
            self._sources -= outdated
            self._entries = {k: e for k, e in self._entries.items() if e.sources not in outdated}

    async def _fill(self, key: Hashable, work: Callable[[Db], _Entry]) -> _Entry:
        async with self._reading:
            if key in self._entries:
                return self._entries[key]
            self._written_meanwhile = Writes()
            entry = await self._read(work)
            if entry.sources.outlasts(self._written_meanwhile):
                self._entries[key] = entry
                if len(self._entries) > self._limit:
                    del self._entries[next(iter(self._entries))]
                self._sources = {entry.sources for entry in self._entries.values()}
            return entry

    def _tables_read(self, db: Db) -> frozenset[str]:
        """Those that its statements name, and those behind the views that they name."""
        named = set(db.words)
        # Only migrations change the schema, and they run before the store opens.
        self._schema = schema = self._schema or {
            name.lower(): words_of(definition)
            for name, definition in db.rows(
                """SELECT table_name, '' FROM duckdb_tables()
                   UNION ALL SELECT view_name, sql FROM duckdb_views() WHERE NOT internal"""
            )
        }
        tables: set[str] = set()
        while found := (named & schema.keys()) - tables:
            tables |= found
            named.update(*(schema[name] for name in found))
        return frozenset(tables)
