"""Looking into a database file without trusting it. Blocks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from hivehive.core.db import Db

# A file from elsewhere must not be able to read or write anything else on this computer.
_CONFINED: dict[str, str | bool | int | float | list[str]] = {
    "memory_limit": "128MiB",
    "threads": 1,
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}


@contextmanager
def inspecting(path: Path | str, *, read_only: bool = True) -> Iterator[Db]:
    with duckdb.connect(path, read_only=read_only, config=_CONFINED) as connection:
        yield Db(connection)


def read_every_row(db: Db) -> int:
    """Counts them. Reading makes the engine compare each block with its checksum."""
    tables = db.rows(
        "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    )
    quoted = ('"' + name.replace('"', '""') + '"' for (name,) in tables)
    return sum(db.value(f"SELECT count(*), max(hash(*COLUMNS(*))) FROM {name}") for name in quoted)
