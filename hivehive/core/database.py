"""The DuckDB file: opening it within a Pi's means, and again after it has failed."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import duckdb
from msgspec import Meta

from hivehive.core.config import Section, Trait
from hivehive.core.errors import HiveError, StorageFull, Unavailable
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.core.wording import Message

log = logging.getLogger(__name__)

# What the engine writes first, so no whole database is smaller.
HEADER_BYTES = 3 * 4096
# After these the engine refuses every statement until the file is opened again.
_FATAL = (duckdb.FatalException, duckdb.InternalException)
_OUTAGES = (
    *_FATAL,
    duckdb.IOException,
    duckdb.ConnectionException,
    duckdb.OutOfMemoryException,
    duckdb.InterruptException,
)


class StorageSettings(Section, frozen=True):
    """The database and the disk."""

    memory_limit_mb: Annotated[int, Meta(ge=64, description="Memory for the database")] = 112
    threads: Annotated[int, Meta(ge=1, description="Threads for one query")] = 1
    write_queue: Annotated[
        int,
        Meta(ge=1, description="Writes that may wait; more are answered with 503"),
        Trait.AT_ONCE,
    ] = 1024
    checkpoint_mb: Annotated[
        int, Meta(ge=1, description="The write-ahead log is folded into the database at this size")
    ] = 16
    read_timeout_s: Annotated[
        float, Meta(gt=0, description="A query that takes longer is stopped")
    ] = 20.0
    reserve_mb: Annotated[
        int, Meta(ge=0, description="With less free disk, photos are refused and readings go on")
    ] = 200
    notebook_history_mb: Annotated[
        int, Meta(ge=1, description="Of each user; past it, their oldest history entries go")
    ] = 50


class DatabaseDamaged(Unavailable):
    pass


class Database:
    def __init__(self, folder: DataFolder, settings: StorageSettings) -> None:
        self._folder = folder
        self._settings = settings
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._failed = False
        self._in_use: set[duckdb.DuckDBPyConnection] = set()
        self._guard = threading.Condition()

    def open(self) -> None:
        try:
            self._connection = self._connect()
        except duckdb.Error as error:
            raise opening_error(error, self._folder.database) from error

    def close(self) -> None:
        with self._guard:
            self._failed = False
            self._disconnect()

    @contextmanager
    def cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """A cursor for this thread. Outages leave the block as domain errors."""
        try:
            cursor = self._take_cursor()
            try:
                yield cursor
            finally:
                cursor.close()
                with self._guard:
                    self._in_use.discard(cursor)
                    self._guard.notify_all()
        except duckdb.InterruptException as error:  # By a time limit or a shutdown: no failure.
            raise Unavailable("The database is unavailable", "DATABASE_ERROR") from error
        except duckdb.Error as error:
            if not is_outage(error):
                raise
            if isinstance(error, _FATAL) or "has been invalidated" in str(error):
                self._failed = True
            log.error("The database failed: %s", str(error).splitlines()[0])
            if is_damage(error):
                raise DatabaseDamaged(
                    "The database is damaged", "DATABASE_ERROR", damaged=True
                ) from error
            if is_full(error):
                raise StorageFull("The disk is full; nothing was stored") from error
            raise Unavailable("The database is unavailable", "DATABASE_ERROR") from error

    def _take_cursor(self) -> duckdb.DuckDBPyConnection:
        with self._guard:
            if self._failed:
                self._disconnect()
            if self._failed:  # Another thread may have reopened it while this one waited.
                if not self._folder.is_reachable():  # Or a new, empty database would be made.
                    raise Unavailable("The database's drive is missing", "DATABASE_ERROR")
                self._connection = self._connect()
                self._failed = False
                log.warning("The database is open again")
            if self._connection is None:
                raise Unavailable("The database is closed", "DATABASE_ERROR")
            cursor = self._connection.cursor()
            self._in_use.add(cursor)
            return cursor

    def _disconnect(self) -> None:
        connection = self._connection
        for cursor in self._in_use:
            try:
                cursor.interrupt()
            except duckdb.ConnectionException:
                continue  # Its thread has just closed it.
        self._guard.wait_for(lambda: not self._in_use or self._connection is not connection, 5)
        if connection is not None and self._connection is connection:
            self._connection = None
            connection.close()

    def _connect(self) -> duckdb.DuckDBPyConnection:
        connection = duckdb.connect(
            self._folder.database,
            config={
                "memory_limit": f"{self._settings.memory_limit_mb}MiB",
                "threads": self._settings.threads,
                "checkpoint_threshold": f"{self._settings.checkpoint_mb}MiB",
                "temp_directory": str(self._folder.scratch / "database"),
                "autoinstall_known_extensions": False,
            },
        )
        connection.execute("SET GLOBAL TimeZone = 'UTC'")
        return connection


def opening_error(error: duckdb.Error, path: Path) -> HiveError:
    reason = str(error).splitlines()[0]
    if "Could not set lock" in reason:
        return FolderInUse(Message("The database {path} is open in another program", path=path))
    if is_full(error) or "Permission denied" in reason or "Read-only" in reason:
        return HiveError(
            Message("Cannot write to the database {path}: {reason}", path=path, reason=reason)
        )
    is_short_of_means = isinstance(error, duckdb.OutOfMemoryException)
    if is_short_of_means or "version number" in reason or "Too many open files" in reason:
        return HiveError(
            Message("Cannot open the database {path}: {reason}", path=path, reason=reason)
        )
    return DatabaseDamaged(
        Message("The database {path} cannot be read: {reason}", path=path, reason=reason)
    )


def is_full(error: BaseException) -> bool:
    return "No space left" in str(error) or "quota exceeded" in str(error)


def is_damage(error: BaseException) -> bool:
    """A bad block shows only when a statement reads it, not when the file is opened."""
    return "Corrupt database file" in str(error)


def is_outage(error: BaseException) -> bool:
    """Whether the database failed, rather than one statement."""
    if not isinstance(error, duckdb.Error):
        return False
    return isinstance(error, _OUTAGES) or is_full(error) or is_damage(error)
