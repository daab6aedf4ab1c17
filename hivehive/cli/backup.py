"""Making a backup, and restoring one."""

import argparse
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from hivehive.cli.client import connect, require_station
from hivehive.cli.commands import Commands, ProgressBar, require_free_name
from hivehive.core.clock import Clock
from hivehive.core.drives import MOUNT_PLACES
from hivehive.core.errors import HiveError, Invalid
from hivehive.core.services import Core, open_core
from hivehive.settings import Settings
from hivehive.upkeep.backup import restore as restoring
from hivehive.upkeep.backup.archive import read_back
from hivehive.upkeep.backup.places import (
    BackupFolder,
    is_on_own_drive,
    missing_bytes,
    no_room,
    stamp,
)
from hivehive.upkeep.contents import database_files, lasting_parts, readable_size
from hivehive.web.routes import Route


def register(commands: Commands) -> None:
    parser = commands.add("backup", "save all data in one file, also while serving", backup)
    parser.add_argument("file", type=Path, metavar="FILE", help="or a folder to put it in")
    parser.add_argument("--force", action="store_true", help="overwrite FILE if it exists")
    parser.add_argument(
        "--accept-lost", action="store_true", help="from now on, go without the missing files"
    )

    parser = commands.add("restore", "check a backup and put its data in place", restore)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--check", action="store_true", help="only compare its checksums")
    parser.add_argument("--replace", action="store_true", help="move existing data aside")
    parser.add_argument(
        "--database-only", action="store_true", help="leave photos and all other files as they are"
    )


async def backup(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.upkeep.backup.save import expected_bytes, new_archive

    folder = settings.station.folder()
    require_station(folder)
    path = _destination(arguments.file, settings, overwrite=arguments.force)
    expected = expected_bytes(folder, with_photos=True)
    if missing := missing_bytes(path.parent, expected, folder, settings.storage.reserve_mb):
        raise no_room(path.parent, missing)
    with new_archive(path) as file:
        async with connect(settings, opener=partial(_backups_alone, spare=path.parent)) as station:
            if arguments.accept_lost:
                await station.call("POST", "/api/lost-photos/accept")
            with ProgressBar("Saving (MB)") as progress:
                async with aclosing(station.stream("GET", "/api/backup")) as chunks:
                    async for chunk in chunks:
                        file.write(chunk)
                        progress(_megabytes(file.tell()), _megabytes(max(expected, file.tell())))
                progress(_megabytes(size := file.tell()), _megabytes(size))
        with ProgressBar("Checking (MB)") as progress:
            for done in read_back(file):
                progress(_megabytes(done), _megabytes(size))
            progress(_megabytes(size), _megabytes(size))
    print(f"Saved {path} ({readable_size(size)}). It holds the station's keys; keep it private.")


def restore(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.upkeep.disk import require_data_drive

    folder = settings.station.folder()
    with ProgressBar("Checking (MB)") as progress:
        verified = restoring.verify(
            arguments.file, folder, lambda *sizes: progress(*map(_megabytes, sizes))
        )
    label = verified.label
    print(
        f"The backup is intact: station {label.station_id}, "
        f"{label.created_at:%Y-%m-%d %H:%M %Z}, {verified.files} files."
    )
    if not label.with_photos:
        print("It holds the database, keys and settings, but no photos, recordings or firmware.")
    if arguments.check:
        return
    require_data_drive(settings.station)
    with ProgressBar("Restoring (MB)") as progress:
        kept = restoring.restore(
            verified,
            folder,
            datetime.now(UTC),
            lambda *sizes: progress(*map(_megabytes, sizes)),
            replace=arguments.replace,
            database_only=arguments.database_only,
        )
    what = "Restored" if label.with_photos else "Restored the database, but no photos,"
    print(f"{what} into {folder.root}. Start the station again.")
    if kept:
        print(f"What was there before is in {kept}; delete that once you are content.")


def _destination(given: Path, settings: Settings, *, overwrite: bool) -> Path:

    folder, path = settings.station.folder(), given.expanduser().resolve()
    if path.is_dir():
        # Not named like a scheduled backup, so that it is never pruned.
        path /= f"hivehive-{stamp(datetime.now(UTC))}.tar"
    drives = list(MOUNT_PLACES)
    if settings.backup.folder:
        drives.append(BackupFolder(folder, settings.backup).path.resolve())
    is_for_drive = settings.backup.require_mount and any(map(path.is_relative_to, drives))
    if is_for_drive and not is_on_own_drive(path.parent, folder):
        raise HiveError(
            f"{path.parent} is not on a drive of its own. Mount the drive, "
            "or set backup.require_mount = false if that is intended"
        )
    if not path.parent.is_dir():
        raise Invalid(f"There is no folder {path.parent}")
    own = (*database_files(folder), *lasting_parts(folder), folder.scratch, folder.lock)
    if any(map(path.is_relative_to, own)):
        raise Invalid(f"{path} lies within the station's own data; choose another place")
    require_free_name(path, overwrite)
    return path


@asynccontextmanager
async def _backups_alone(
    settings: Settings, spare: Path
) -> AsyncIterator[tuple[Core, list[Route]]]:
    """A stopped station is saved as it is, even if one of its features can no longer open."""
    from hivehive.upkeep.backup.routes import BackupRoutes
    from hivehive.upkeep.backup.save import Backups

    with restoring.guarding_database(settings.station.folder(), settings.backup):
        async with open_core(settings.station, settings.storage, Clock()) as core:
            backups = Backups(core, settings.backup, None, spare)
            yield core, list(BackupRoutes(core, backups).routes())


def _megabytes(count: int) -> int:
    return -(-count // 1_000_000)
