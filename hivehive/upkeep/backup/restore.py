"""Restoring a backup: verify it, unpack it beside the data, vet its database, swap it in.

The archive is untrusted input. Data that is replaced or damaged is never deleted, but moved into
`aside`. All of this blocks.
"""

import itertools
import os
import shlex
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import msgspec

from hivehive.core.database import DatabaseDamaged
from hivehive.core.db import Row
from hivehive.core.errors import Conflict, HiveError, NotFound, StorageFull
from hivehive.core.files import make_directory, move_together, sync_directory, write_durably
from hivehive.core.folder import DataFolder, stored_station_id
from hivehive.core.migrations import format_version, known_migrations
from hivehive.core.wording import Message
from hivehive.upkeep.backup.access import carry_access_over, mark_as_restored
from hivehive.upkeep.backup.archive import ArchiveLabel, ArchiveReader, BadArchive, Member
from hivehive.upkeep.backup.places import BackupFolder, stamp
from hivehive.upkeep.backup.wire import Restore, SetAside
from hivehive.upkeep.contents import (
    aside,
    bytes_in,
    database_files,
    inspecting,
    lasting_parts,
    read_every_row,
    readable_size,
    single_files,
)
from hivehive.upkeep.settings import BackupSettings

Progress = Callable[[int, int], None]

_DISK_BLOCK = 4096
# Full names, or a macro in the file could stand in for these functions.
_OBJECTS = """
    SELECT schema_name, name, kind FROM (
        SELECT database_name, schema_name, table_name AS name, 'table' AS kind
        FROM system.main.duckdb_tables()
        UNION ALL SELECT database_name, schema_name, view_name, 'view'
        FROM system.main.duckdb_views()
        UNION ALL SELECT database_name, schema_name, function_name, macro_definition
        FROM system.main.duckdb_functions()
        UNION ALL SELECT database_name, schema_name, trigger_name, sql
        FROM system.main.duckdb_triggers())
    WHERE database_name NOT IN ('system', 'temp')"""
_MIGRATIONS = ("main", "migrations", "table")


@dataclass(frozen=True)
class Verified:
    """An archive whose every checksum is right. `disk_bytes` is by top-level name."""

    path: Path
    label: ArchiveLabel
    files: int
    disk_bytes: dict[str, int]


def verify(path: Path, folder: DataFolder, progress: Progress) -> Verified:
    """Read the whole archive and write nothing."""
    disk_bytes: dict[str, int] = {}
    files = 0
    with path.open("rb") as file:
        reader, total = ArchiveReader(file), path.stat().st_size
        require_known_format(reader.label.data_format)
        for part, member in _members(reader, folder):
            disk_bytes[part] = disk_bytes.get(part, 0) + member.size + _DISK_BLOCK
            files += 1
            progress(file.tell(), total)
    progress(total, total)
    if folder.database.name not in disk_bytes:
        raise BadArchive("it holds no database")
    return Verified(path, reader.label, files, disk_bytes)


def restore(
    backup: Verified,
    folder: DataFolder,
    now: datetime,
    progress: Progress,
    *,
    replace: bool,
    database_only: bool,
) -> Path | None:
    """Gives the folder to which the data that was in the way has moved, if there was any."""
    with folder.held():
        parts = parts_to_replace(backup, folder, database_only=database_only)
        if not replace and any(map(_holds_data, parts)):
            raise Conflict(
                Message(
                    "{folder} already holds data. Add --replace to move that aside, or name an "
                    "empty folder with --data-dir",
                    folder=folder.root,
                )
            )
        staged = DataFolder(folder.scratch / "restored")
        try:
            stage(backup, parts, staged, progress)
            carry_access_over(folder, staged)
            place = new_place(folder, "replaced", now)
            put_in_place(staged, parts, folder, place)
        finally:
            shutil.rmtree(staged.root, ignore_errors=True)
    return place if place.exists() else None


def parts_to_replace(backup: Verified, folder: DataFolder, *, database_only: bool) -> list[Path]:
    is_same_station = stored_station_id(folder) == backup.label.station_id
    if database_only and not is_same_station:
        raise Conflict(
            Message(
                "{root} is not the data folder that this backup was made of; restore all of it, "
                "without --database-only",
                root=folder.root,
            )
        )
    parts = database_files(folder)
    if not (is_same_station and (database_only or not backup.label.with_photos)):
        parts += lasting_parts(folder)
    if mounted := next(filter(os.path.ismount, parts), None):
        raise Conflict(
            Message(
                "A drive is mounted at {folder}, so that cannot be moved aside or replaced. "
                "Unmount it, or name another folder with --data-dir; nothing was changed",
                folder=mounted,
            )
        )
    return parts


def stage(backup: Verified, parts: list[Path], staged: DataFolder, progress: Progress) -> None:
    """Unpack and vet the parts beside the data, which a station may go on using."""
    _unpack(backup, {part.name for part in parts}, staged, progress)
    vet_database(staged.database)


def put_in_place(source: DataFolder, parts: list[Path], folder: DataFolder, place: Path) -> None:
    """Move what is in the way to `place`, and the source's parts in. Hold the lock.

    That is one step, as half a data folder does not start. The two marks belong to their data.
    """
    parts = [*parts, folder.first_visit, folder.untried_restore]
    away = [(part, place / part.name) for part in parts if _holds_data(part)]
    if away:
        make_directory(place)
    pairs = ((source.root / part.name, part) for part in parts)
    move_together(folder.moves, away + [pair for pair in pairs if os.path.lexists(pair[0])])


def new_place(folder: DataFolder, reason: str, now: datetime) -> Path:
    names = (f"{reason}-{stamp(now)}" + (f"-{n}" if n else "") for n in itertools.count())
    return next(aside(folder) / name for name in names if not (aside(folder) / name).exists())


def _holds_data(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() and not path.is_symlink() else os.path.lexists(path)


def _members(reader: ArchiveReader, folder: DataFolder) -> Iterator[tuple[str, Member]]:
    files = [file.name for file in (folder.database, *single_files(folder))]
    folders = [part.name for part in lasting_parts(folder) if part.name not in files]
    for member in reader.members():
        part, is_below, _ = member.name.partition("/")
        if part not in (folders if is_below else files):
            raise BadArchive(Message("{name!r} has no place in a data folder", name=member.name))
        yield part, member


def _unpack(backup: Verified, parts: set[str], staged: DataFolder, progress: Progress) -> None:
    make_directory(staged.root)
    needed = sum(size for part, size in backup.disk_bytes.items() if part in parts)
    if needed > (free := shutil.disk_usage(staged.root).free):
        raise StorageFull(
            Message(
                "Restoring needs {needed}, but {free} are free; nothing was changed",
                needed=readable_size(needed),
                free=readable_size(free),
            )
        )
    with backup.path.open("rb") as file:
        total = backup.path.stat().st_size
        for part, member in _members(ArchiveReader(file), staged):
            if part in parts:
                _write(member, os.path.join(staged.root, member.name))
            progress(file.tell(), total)
    # Syncing afterwards lets an SD card write many files in one go.
    for directory, _, names in os.walk(staged.root):
        for name in (*names, "."):
            sync_directory(os.path.join(directory, name))  # It does the same for a file.
    progress(total, total)


def _write(member: Member, path: str) -> None:
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.writelines(member.content)
    except (FileExistsError, NotADirectoryError):
        raise BadArchive(Message("it holds {name!r} twice", name=member.name)) from None
    os.utime(path, (member.modified, member.modified))


# Vetting: a database from an archive must be whole, and bring data but no SQL


def vet_database(path: Path) -> None:
    try:
        with inspecting(path, read_only=False) as db:
            objects = set(db.rows(_OBJECTS))
            if _MIGRATIONS not in objects:
                raise BadArchive("its database is not a station's")
            require_known_format(version := format_version(db))
            expected, views = _schema_of(version)
            # The notebook makes plain tables of its own, outside the migrations.
            extra = {found for found in objects - expected if found[::2] != ("main", "table")}
            if odd := extra | (expected - objects):
                name = min(name for _, name, _ in odd)
                raise BadArchive(
                    Message("its database differs from a station's at {name!r}", name=name)
                )
            # Rewritten rather than compared: a newer engine may spell the same view differently.
            for (view,) in views:
                db.cursor.execute(view.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1))
            read_every_row(db)
            mark_as_restored(db)
            db.cursor.execute("CHECKPOINT")
    except duckdb.Error as error:
        reason = str(error).splitlines()[0]
        raise BadArchive(Message("its database cannot be read ({reason})", reason=reason)) from None


def require_known_format(version: int) -> None:
    if version > (newest := max(known_migrations())):
        raise BadArchive(
            Message(
                "it has format {found}, but this HiveHive reads up to format {newest}; install "
                "the newer release",
                found=version,
                newest=newest,
            )
        )


def _schema_of(version: int) -> tuple[set[Row], list[Row]]:
    with inspecting(":memory:", read_only=False) as db:
        for number, sql in known_migrations().items():
            if number <= version:
                db.cursor.execute(sql)
        views = db.rows("SELECT sql FROM duckdb_views() WHERE NOT internal ORDER BY view_oid")
        return {_MIGRATIONS, *db.rows(_OBJECTS)}, views


# A restore from the browser, whose owner may have no terminal: it is undone if it cannot start


class _Undoing(msgspec.Struct):
    """The name of the folder in `aside` with the old data, and of the parts that were replaced."""

    kept: str
    parts: list[str]


@dataclass
class Swap:
    restore: Restore
    folder: DataFolder
    staged: DataFolder
    parts: list[Path]
    now: datetime

    def do(self) -> None:
        """How to undo it moves in with the data, so that it is known after a crash too."""
        try:
            with self.folder.held():
                place = new_place(self.folder, "replaced", self.now)
                undoing = _Undoing(place.name, [part.name for part in self.parts])
                write_durably(self.staged.untried_restore, msgspec.json.encode(undoing))
                carry_access_over(self.folder, self.staged)
                put_in_place(self.staged, self.parts, self.folder, place)
                self.restore.kept_in = str(place)
        except (HiveError, OSError) as error:
            self.fail(error.message if isinstance(error, HiveError) else Message.of(error.strerror))

    def fail(self, reason: str) -> None:
        self.restore.kept_in = None
        self.restore.fail(
            Message(
                "The station did not start on that backup, and kept its data: {reason}",
                reason=reason,
            )
        )

    def finish(self) -> None:
        if not self.restore.error:
            self.restore.stage = "done"


def undo_untried_restore(folder: DataFolder, now: datetime) -> bool:
    """Gives whether there was one."""
    if not os.path.exists(folder.untried_restore):
        return False
    with folder.held():
        undoing = msgspec.json.decode(folder.untried_restore.read_bytes(), type=_Undoing)
        kept = DataFolder(aside(folder) / undoing.kept)
        if not kept.database.exists():
            return False
        parts = [folder.root / name for name in undoing.parts]
        put_in_place(kept, parts, folder, new_place(folder, "unusable", now))
        kept.root.rmdir()
    return True


# A damaged or missing database: keep what there is, and never begin again in silence


@contextmanager
def guarding_database(folder: DataFolder, settings: BackupSettings) -> Iterator[None]:
    """Wrap whatever opens the data folder, from outside its lock. Blocks briefly."""
    folder.recover()
    if is_database_lost(folder):
        said = [
            Message("A station has run in {folder}, but its database is gone.", folder=folder.root)
        ]
        if aside(folder).exists():
            said.append(Message("See what was kept in {folder}.", folder=aside(folder)))
        raise HiveError(Message.join(" ", [*said, way_back(folder, settings)]))
    try:
        yield
    except DatabaseDamaged as damage:
        try:
            with folder.held():
                kept = str(_set_database_aside(folder))
        except (OSError, HiveError):
            kept = "its place"
        raise HiveError(
            Message(
                "{damage}. It is kept in {folder}, and no photo was touched. {advice}",
                damage=damage.message.rstrip(".!"),
                folder=kept,
                advice=way_back(folder, settings),
            )
        ) from damage


def is_database_lost(folder: DataFolder) -> bool:
    try:
        has_run = stored_station_id(folder) is not None or aside(folder).exists()
        return has_run and not folder.database.exists()
    except PermissionError:
        return False  # Opening the folder will say so.


def way_back(folder: DataFolder, settings: BackupSettings) -> Message:
    """What the owner can do, naming the newest backup."""
    places = (BackupFolder(folder, settings), BackupFolder(folder, BackupSettings()))
    found = [
        (b.created_at, destination.path / b.name)
        for destination in places
        for b in destination.backups()
    ]
    command = f"hivehive restore --data-dir {shlex.quote(str(folder.root))} --database-only"
    if folder.database.exists():
        command += " --replace"
    if not found:
        return Message(
            "There is no backup in {folder}. If you have one elsewhere, run `{command} FILE`. "
            "Otherwise move the data folder away to begin again, and bring its photos back "
            "with `hivehive import photos`.",
            folder=places[0].path,
            command=command,
        )
    made, path = max(found)
    return Message(
        "The newest backup is from {time:%Y-%m-%d %H:%M} UTC; restore it with `{command} {file}`.",
        time=made,
        command=command,
        file=shlex.quote(str(path)),
    )


def _set_database_aside(folder: DataFolder) -> Path:
    """Hold the lock."""
    make_directory(place := new_place(folder, "damaged", datetime.now(UTC)))
    files = filter(os.path.lexists, database_files(folder))
    move_together(folder.moves, [(file, place / file.name) for file in files])
    return place


def list_set_aside(folder: DataFolder) -> list[SetAside]:
    found = (
        SetAside(place.name, bytes_in(place), datetime.fromtimestamp(place.stat().st_mtime, UTC))
        for place in _places(folder)
    )
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def delete_set_aside(folder: DataFolder, name: str) -> None:
    """A link in it to another drive is removed, but not followed."""
    place = next((place for place in _places(folder) if place.name == name), None)
    if place is None:
        raise NotFound("Nothing of that name was set aside")
    shutil.rmtree(place)
    with suppress(OSError):
        aside(folder).rmdir()


def _places(folder: DataFolder) -> list[Path]:
    entries = aside(folder).glob("*")
    return [e for e in entries if e.is_dir() and not e.is_symlink() and e.name.isprintable()]
