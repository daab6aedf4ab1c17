"""A HighFive data folder, of any age, read without changing it."""

import gzip
import json
import os
import shutil
import tarfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import duckdb

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.vision.photo import PHOTO_SUFFIXES

DATABASE = "app.duckdb"
SIDECAR_SUFFIX = ".log.json"
MAX_SIDECAR_BYTES = 1024 * 1024


class Sidecar(NamedTuple):
    mac: str | None
    received_at: datetime | None
    payload: bytes


class HighFiveFolder:
    def __init__(self, db: Db, images: Path, database: Path | None) -> None:
        self.db = db
        self.images = images
        self.database = database
        listed = "FROM duckdb_columns() JOIN duckdb_tables() USING (database_oid, table_oid)"
        self._columns = set(db.rows(f"SELECT duckdb_tables.table_name, column_name {listed}"))

    def table(self, name: str, columns: Mapping[str, str]) -> str:
        """SQL for the table with these columns and types; null for what an older one lacks."""
        present = {column for table, column in self._columns if table == name}
        cells = ", ".join(
            f"try_cast({column if column in present else 'NULL'} AS {kind}) AS {column}"
            for column, kind in columns.items()
        )
        return f"(SELECT {cells} {f'FROM {name}' if present else 'WHERE false'})"

    def count(self, name: str) -> int:
        return int(self.db.value(f"SELECT count(*) FROM {self.table(name, {'id': 'VARCHAR'})}"))

    def photo_names(self) -> set[str]:
        files = self.images.glob("[!.]*")
        return {file.name for file in files if file.suffix.lower() in PHOTO_SUFFIXES}

    def sidecar(self, photo_name: str) -> Sidecar | None:
        try:
            with (self.images / (photo_name + SIDECAR_SUFFIX)).open("rb") as file:
                text = file.read(MAX_SIDECAR_BYTES)
        except OSError:
            return None
        try:
            decoded = text.decode(json.detect_encoding(text), errors="replace")
            fields: dict[str, Any] = {**json.loads(decoded)}
        except (ValueError, TypeError, RecursionError):
            return Sidecar(None, None, text)
        if "payload" not in fields:  # The old form is flat; the server's own fields begin with _.
            payload = {key: value for key, value in fields.items() if key[:1] != "_"}
            fields = {key[1:]: fields.get(key) for key in ("_mac", "_received_at")}
            fields["payload"] = payload
        mac, payload_text = fields.get("mac"), json.dumps(fields["payload"]).encode()
        return Sidecar(str(mac) if mac else None, _time(fields.get("received_at")), payload_text)


@contextmanager
def open_source(path: Path, scratch: Path) -> Iterator[HighFiveFolder]:
    """`path` is the data folder, its app.duckdb, or a tar archive of it."""
    work = scratch / "highfive"
    (work / "images").mkdir(parents=True)
    try:
        folder = _folder(path, work)
        database = _database(folder, work)
        if database is None and not (folder / "images").is_dir():
            raise Invalid(
                Message(
                    "{path} is no HighFive data folder: it has no {database} and no images",
                    path=path,
                    database=DATABASE,
                )
            )
        with _connect(database, work) as connection:
            yield HighFiveFolder(Db(connection), folder / "images", database)
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise Invalid(
            Message("{path} is neither a data folder nor a sound tar archive of one", path=path)
        ) from error
    except duckdb.Error as error:
        if "Could not set lock" in str(error):
            raise Invalid(
                Message(
                    "{database} is in use; stop HighFive first, or copy its folder",
                    database=DATABASE,
                )
            ) from None
        raise Invalid(
            Message(
                "{path} cannot be read: {reason}", path=DATABASE, reason=str(error).splitlines()[0]
            )
        ) from error
    finally:
        shutil.rmtree(work)


def _folder(path: Path, work: Path) -> Path:
    if path.is_dir():
        return path
    if path.name == DATABASE:
        return path.parent
    with tarfile.open(path) as archive:
        for member in archive:
            name = PurePosixPath(member.name)
            is_image = name.parent.name == "images"
            is_wanted = is_image or name.name in (DATABASE, f"{DATABASE}.wal")
            if is_wanted and member.isfile() and (content := archive.extractfile(member)):
                copy = (work / "images" if is_image else work) / name.name
                with copy.open("wb") as file:
                    shutil.copyfileobj(content, file)
                os.utime(copy, (member.mtime, member.mtime))
    return work


def _time(text: object) -> datetime | None:
    try:
        moment = datetime.fromisoformat(str(text))
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _database(folder: Path, work: Path) -> Path | None:
    """The live one, or else the newest backup."""
    if (folder / DATABASE).is_file():
        return folder / DATABASE
    backup = max(folder.glob("backups/highfive_backup_*.duckdb.gz"), default=None)
    if backup is None:
        return None
    with gzip.open(backup) as packed, (work / backup.stem).open("wb") as file:
        shutil.copyfileobj(packed, file)
    return work / backup.stem


def _connect(database: Path | None, work: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        database or ":memory:",
        read_only=database is not None,
        config={
            "memory_limit": "256MiB",
            "threads": 1,
            "temp_directory": str(work / "spill"),
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        },
    )
    connection.execute("SET enable_external_access = false")
    return connection
