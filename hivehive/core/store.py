"""The way to the database: one writer that commits in groups, and a small pool for reads.

A write that fails must not fail the others in its group, and DuckDB has no savepoints. So when one
fails after changing something, the group is rolled back, and the writes before and after it run
again as groups of their own.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar, overload

import duckdb

from hivehive.core.cache import Cache
from hivehive.core.counters import Counters
from hivehive.core.database import Database, StorageSettings, is_outage
from hivehive.core.db import Db, Row, Tx, Writes
from hivehive.core.errors import HiveError, Unavailable
from hivehive.core.events import Event, Events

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
    # Of every attempt to commit, since one that reports a failure may still be on the disk.
    written: Writes = field(default_factory=Writes)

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
                self.written.update(tx.writes)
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


log = logging.getLogger(__name__)

T = TypeVar("T")
Item = TypeVar("Item")

READ_THREADS = 3
MAX_WAITING_READS = 256
# After a group of so many writes, the writer waits a moment for their senders to come back.
BUSY_GROUP = 4
GATHER_AT_MOST_S = 0.02


class Store:
    def __init__(
        self, database: Database, settings: StorageSettings, events: Events, counters: Counters
    ) -> None:
        self._database = database
        self._settings = settings
        self._events = events
        self._counters = counters
        self._write_thread = ThreadPoolExecutor(1, "writer")
        self._read_threads = ThreadPoolExecutor(READ_THREADS, "reader")
        self._queue: list[Write] = []
        self._writer: asyncio.Task[None] | None = None
        self._gathered = asyncio.Event()
        self._gathering = 0
        self._waiting_reads = 0
        self._closing = False
        self._listeners: list[tuple[set[str], Callable[[], None]]] = []
        self._caches: list[Cache] = []
        counters.gauge("write_queue_length", lambda: len(self._queue))

    async def close(self) -> None:
        """Commit all that waits, then close the file."""
        self._closing = True
        self._gathered.set()
        if self._writer:
            await self._writer
        await asyncio.get_running_loop().run_in_executor(self._write_thread, self._database.close)
        self._write_thread.shutdown(wait=False)
        self._read_threads.shutdown(wait=False)

    async def write(self, function: Callable[[Tx], T]) -> T:
        """Run the function in a transaction on the writer's thread; returns once it is durable.

        It runs again if a neighbour in its group fails, so it must act only through its `Tx`:
        change memory in `tx.after_commit`. Cancelling the caller does not cancel the write.
        """
        result: T = await self._enqueue(lambda tx, _: [function(tx)], None)
        return result

    @overload
    async def write_batched(
        self, function: Callable[[Tx, list[Item]], None], item: Item
    ) -> None: ...
    @overload
    async def write_batched(
        self, function: Callable[[Tx, list[Item]], Sequence[T]], item: Item
    ) -> T: ...
    async def write_batched(self, function: BatchFunction, item: Any) -> Any:
        """Like `write`, for hot paths: one call of `function` gets every item that waits for it,
        and gives one result for each, or None. Pass a function or a bound method, not a lambda.
        """
        return await self._enqueue(function, item)

    async def run(self, sql: str, *params: object) -> int:
        """A write of one statement; gives the number of rows changed."""
        return await self.write(lambda tx: tx.run(sql, *params))

    async def between_writes(self, function: Callable[[Db], T]) -> T:
        """Run on the writer's thread outside any transaction, as a checkpoint must.

        It must change no row, since caches would not hear of that.
        """

        def call() -> T:
            with self._database.cursor() as cursor:
                return function(Db(cursor))

        return await asyncio.get_running_loop().run_in_executor(self._write_thread, call)

    async def read(self, function: Callable[[Db], T], *, patient: bool = False) -> T:
        """Run the function in the read pool. Only a `patient` read may pass the time limit."""
        if self._waiting_reads >= MAX_WAITING_READS or self._closing:
            self._counters.add("reads_refused")
            raise Unavailable("The station is busy; try again shortly", "DATABASE_ERROR")
        running: list[duckdb.DuckDBPyConnection] = []

        def call() -> T:
            with self._database.cursor() as cursor:
                running.append(cursor)
                return function(Db(cursor))

        self._waiting_reads += 1
        try:
            async with asyncio.timeout(None if patient else self._settings.read_timeout_s):
                return await asyncio.get_running_loop().run_in_executor(self._read_threads, call)
        except TimeoutError:
            self._counters.add("reads_timed_out")
            for cursor in running:
                with suppress(duckdb.ConnectionException):
                    cursor.interrupt()
            raise Unavailable("The query took too long", "DATABASE_ERROR") from None
        finally:
            self._waiting_reads -= 1

    def cache(self, limit: int) -> Cache:
        """A cache for so many results. Make it once, when the feature is built."""
        self._caches.append(cache := Cache(self.read, limit))
        return cache

    async def rows(self, sql: str, *params: object) -> list[Row]:
        return await self.read(lambda db: db.rows(sql, *params))

    async def value(self, sql: str, *params: object) -> Any:
        return await self.read(lambda db: db.value(sql, *params))

    async def all(self, shape: Callable[..., T], sql: str, *params: object) -> list[T]:
        return await self.read(lambda db: db.all(shape, sql, *params))

    async def one(self, shape: Callable[..., T], sql: str, *params: object) -> T | None:
        return await self.read(lambda db: db.one(shape, sql, *params))

    def on_write(self, tables: set[str], listener: Callable[[], None]) -> None:
        """Call the listener after each commit that may have changed one of these tables."""
        self._listeners.append((tables, listener))

    async def stream(self, produce: Callable[[Db], Generator[T]]) -> AsyncGenerator[T]:
        """Step a generator off the loop, so that a slow download holds no thread of the pool.

        Wrap it in `contextlib.aclosing`, and bound how many run at once.
        """

        def steps() -> Generator[tuple[T]]:
            with self._database.cursor() as cursor:
                yield from ((piece,) for piece in produce(Db(cursor)))

        pieces, thread = steps(), ThreadPoolExecutor(1, "stream")
        try:
            while step := await asyncio.wrap_future(thread.submit(next, pieces, None)):
                yield step[0]
        finally:
            thread.submit(pieces.close)
            thread.shutdown(wait=False)

    def _enqueue(self, function: BatchFunction, item: object) -> asyncio.Future[Any]:
        if len(self._queue) >= self._settings.write_queue or self._closing:
            self._counters.add("writes_refused")
            raise Unavailable("The station is busy; try again shortly", "DATABASE_ERROR")
        write = Write(function, item, asyncio.get_running_loop().create_future())
        self._queue.append(write)
        if len(self._queue) == self._gathering:
            self._gathered.set()
        if self._writer is None:
            self._writer = asyncio.create_task(self._drain(), name="writer")
        return write.answer

    async def _drain(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while self._queue:
                writes, self._queue = self._queue, []
                group = GroupCommit(self._database, self._events.publish)
                try:
                    await loop.run_in_executor(self._write_thread, group.run, writes)
                except Exception as error:  # Whatever happened, no caller may wait for ever.
                    for write in writes:
                        write.error = error
                self._counters.add("commits")
                self._counters.add("writes", len(writes))
                for cache in self._caches:
                    cache.invalidate(group.written)
                for tables, listener in self._listeners:
                    if tables & (group.written.words | group.written.added_from.keys()):
                        listener()
                self._answer(writes, group.callbacks)
                if len(writes) >= BUSY_GROUP and not self._closing:
                    await self._gather(len(self._queue) + len(writes))
        finally:
            self._writer = None

    async def _gather(self, count: int) -> None:
        """Else busy clients split into two groups that take turns, at twice the commits."""
        self._gathering = min(count, self._settings.write_queue)
        self._gathered.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(GATHER_AT_MOST_S):
                await self._gathered.wait()

    def _answer(self, writes: list[Write], callbacks: list[Callable[[], object]]) -> None:
        for callback in callbacks:
            try:
                callback()
            except Exception:
                log.exception("A step after a commit failed")
        for write in writes:
            if write.answer.cancelled():
                continue
            if write.error:
                write.answer.set_exception(write.error)
            else:
                write.answer.set_result(write.result)
