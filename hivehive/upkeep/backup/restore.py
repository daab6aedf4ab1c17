"""Putting a backup's data in place. The archive is untrusted input. All of this blocks."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hivehive.core.errors import Conflict, StorageFull
from hivehive.core.files import make_directory
from hivehive.core.folder import DataFolder
from hivehive.core.identity import stored_station_id
from hivehive.core.moves import move_together
from hivehive.upkeep.backup.archive import ArchiveLabel, ArchiveReader, BadArchive, Member
from hivehive.upkeep.backup.damage import set_aside
from hivehive.upkeep.backup.vetting import require_known_format, vet_database
from hivehive.upkeep.contents import database_files, lasting_parts, readable_size, single_files

Progress = Callable[[int, int], None]

_DISK_BLOCK = 4096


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
                f"{folder.root} already holds data. Add --replace to move that aside, "
                "or name an empty folder with --data-dir"
            )
        staged = DataFolder(folder.scratch / "restored")
        try:
            stage(backup, parts, staged, progress)
            kept = put_in_place(staged, parts, folder, now)
            folder.first_visit.unlink(missing_ok=True)
        finally:
            shutil.rmtree(staged.root, ignore_errors=True)
    return kept


def parts_to_replace(backup: Verified, folder: DataFolder, *, database_only: bool) -> list[Path]:
    is_same_station = stored_station_id(folder) == backup.label.station_id
    if database_only and not is_same_station:
        raise Conflict(
            f"{folder.root} is not the data folder that this backup was made of; "
            "restore all of it, without --database-only"
        )
    parts = database_files(folder)
    if not (is_same_station and (database_only or not backup.label.with_photos)):
        parts += lasting_parts(folder)
    if mounted := next(filter(os.path.ismount, parts), None):
        raise Conflict(
            f"A drive is mounted at {mounted}, so that cannot be moved aside or replaced. "
            "Unmount it, or name another folder with --data-dir; nothing was changed"
        )
    return parts


def stage(backup: Verified, parts: list[Path], staged: DataFolder, progress: Progress) -> None:
    """Unpack and vet the parts beside the data, which a station may go on using."""
    _unpack(backup, {part.name for part in parts}, staged, progress)
    vet_database(staged.database)


def put_in_place(
    staged: DataFolder,
    parts: list[Path],
    folder: DataFolder,
    now: datetime,
    reason: str = "replaced",
) -> Path | None:
    """All parts or none. Gives where the data that was in the way has gone. Hold the lock."""
    pairs = ((staged.root / part.name, part) for part in parts)
    moves = [(source, part) for source, part in pairs if os.path.lexists(source)]
    if in_the_way := [part for part in parts if _holds_data(part)]:
        return set_aside(folder, reason, in_the_way, now, then=moves)
    move_together(folder.moves, moves)
    return None


def _holds_data(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() and not path.is_symlink() else os.path.lexists(path)


def _members(reader: ArchiveReader, folder: DataFolder) -> Iterator[tuple[str, Member]]:
    files = [file.name for file in (folder.database, *single_files(folder))]
    folders = [part.name for part in lasting_parts(folder) if part.name not in files]
    for member in reader.members():
        part, is_below, _ = member.name.partition("/")
        if part not in (folders if is_below else files):
            raise BadArchive(f"{member.name!r} has no place in a data folder")
        yield part, member


def _unpack(backup: Verified, parts: set[str], staged: DataFolder, progress: Progress) -> None:
    make_directory(staged.root)
    needed = sum(size for part, size in backup.disk_bytes.items() if part in parts)
    if needed > (free := shutil.disk_usage(staged.root).free):
        raise StorageFull(
            f"Restoring needs {readable_size(needed)}, but {readable_size(free)} are free; "
            "nothing was changed"
        )
    with backup.path.open("rb") as file:
        total = backup.path.stat().st_size
        for part, member in _members(ArchiveReader(file), staged):
            if part in parts:
                _write(member, os.path.join(staged.root, member.name))
            progress(file.tell(), total)
    # Syncing afterwards lets an SD card write many files in one go.
    for directory, _, names in os.walk(staged.root):
        _sync([directory, *(os.path.join(directory, name) for name in names)])
    progress(total, total)


def _write(member: Member, path: str) -> None:
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.writelines(member.content)
    except (FileExistsError, NotADirectoryError):
        raise BadArchive(f"it holds {member.name!r} twice") from None
    os.utime(path, (member.modified, member.modified))


def _sync(paths: Sequence[str]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
