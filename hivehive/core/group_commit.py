"""Many writes in one transaction, where one that fails does not fail its neighbours.

DuckDB has no savepoints. When a write fails after changing something, the group is rolled back
and the writes before and after it are run again as groups of their own.
"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckdb

from hivehive.core.database import Database, is_outage
from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.events import Event

BatchFunction = Callable[[Tx, list[Any]], Sequence[Any] | None]


@dataclass(slots=True)
class Write:
    """Writes with equal functions are handed to it together."""

    function: BatchFunction
    item: Any
    answer: asyncio.Future[Any]
    result: Any = None
    error: Exception | None = None


@dataclass(slots=True)
class GroupCommit:
    database: Database
    publish: Callable[[Event], None]
    callbacks: list[Callable[[], object]] = field(default_factory=list)
    # The words of every attempt, since a commit that reports a failure may still be on the disk.
    written: set[str] = field(default_factory=set)

    def run(self, writes: list[Write]) -> None:
        """Leaves a result or an error on every write. Blocks."""
        batches: dict[BatchFunction, list[Write]] = {}
        for write in writes:
            batches.setdefault(write.function, []).append(write)
        groups = [list(batches.values())]
        while groups:
            group = groups.pop()
            try:
                groups.extend(part for part in reversed(self._attempt(group)) if part)
            except HiveError as outage:
                for batch in group:
                    _fail(batch, outage)

    def _attempt(self, group: list[list[Write]]) -> list[list[list[Write]]]:
        """Commit the group, or give the smaller groups to try in its place."""
        callbacks: list[Callable[[], object]] = []
        with self.database.cursor() as cursor:
            cursor.begin()
            for index, batch in enumerate(group):
                tx = Tx(cursor, self.publish)
                try:
                    _apply(tx, batch)
                except Exception as error:
                    if is_outage(error):
                        raise
                    _fail(batch, error)
                    if len(batch) == 1 and isinstance(error, HiveError) and not tx.has_written:
                        continue
                    cursor.rollback()
                    middle = len(batch) // 2
                    halves = [[batch[:middle]], [batch[middle:]]] if middle else []
                    return [group[:index], *halves, group[index + 1 :]]
                callbacks += tx.callbacks
                self.written |= tx.words
            try:
                cursor.commit()
            except duckdb.Error as error:
                if is_outage(error):
                    raise
                writes = [write for batch in group for write in batch]
                _fail(writes, error)
                return [[[write]] for write in writes] if len(writes) > 1 else []
        self.callbacks += callbacks
        return []


def _apply(tx: Tx, batch: list[Write]) -> None:
    results = batch[0].function(tx, [write.item for write in batch])
    for write, result in zip(batch, results or [None] * len(batch), strict=True):
        write.result, write.error = result, None


def _fail(batch: list[Write], error: Exception) -> None:
    for write in batch:
        write.error = error
