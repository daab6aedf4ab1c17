"""Making a backup, and restoring one."""

import argparse
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack, aclosing
from datetime import UTC, datetime
from pathlib import Path

from hivehive.cli.client import require_free_name
from hivehive.cli.commands import Commands, ProgressBar
from hivehive.core.drives import MOUNT_PLACES
from hivehive.core.errors import HiveError, Invalid
from hivehive.settings import Settings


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
    from hivehive.cli.client import require_station
    from hivehive.upkeep.backup.archive import read_back
    from hivehive.upkeep.backup.places import missing_bytes, no_room
    from hivehive.upkeep.backup.save import expected_bytes, new_archive
    from hivehive.upkeep.contents import readable_size

    folder = settings.station.folder()
    require_station(folder)
    path = _destination(arguments.file, settings, overwrite=arguments.force)
    expected = expected_bytes(folder, with_photos=True)
    if missing := missing_bytes(path.parent, expected, folder, settings.storage.reserve_mb):
        raise no_room(path.parent, missing)
    with new_archive(path) as file:
        with ProgressBar("Saving (MB)") as progress:
            archive = _archive(settings, path.parent, accept_lost=arguments.accept_lost)
            async with aclosing(archive) as chunks:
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
    from hivehive.upkeep.backup import restore as restoring
    from hivehive.upkeep.disk import require_data_drive

    folder = settings.station.folder()
    with ProgressBar("Checking (MB)") as progress:
        verified = restoring.verify(
            arguments.file, folder, lambda *sizes: progress(*map(_megabytes, sizes))
        )
    label = verified.label
    without = "" if label.with_photos else ", without photos"
    print(
        f"The backup is intact: station {label.station_id}, "
        f"{label.created_at:%Y-%m-%d %H:%M %Z}, {verified.files} files{without}."
    )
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
    print(f"Restored into {folder.root}. Start the station again.")
    if kept:
        print(f"What was there before is in {kept}; delete that once you are content.")


def _destination(given: Path, settings: Settings, *, overwrite: bool) -> Path:
    from hivehive.upkeep.backup.places import BackupFolder, is_on_own_drive, stamp
    from hivehive.upkeep.contents import database_files, lasting_parts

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


async def _archive(settings: Settings, spare: Path, *, accept_lost: bool) -> AsyncGenerator[bytes]:
    from hivehive.cli.client import running_server
    from hivehive.core.clock import Clock
    from hivehive.core.services import open_core
    from hivehive.upkeep.backup.restore import explaining_damage, guarding_database
    from hivehive.upkeep.backup.save import Inventory, snapshot

    folder, now = settings.station.folder(), datetime.now(UTC)
    async with AsyncExitStack() as stack:
        if server := running_server(settings):
            if accept_lost:
                await server.call("POST", "/api/lost-photos/accept")
            chunks = server.get("/api/backup")
        else:  # The core alone: a backup should not depend on the model, or repair anything.
            stack.enter_context(guarding_database(folder, settings.backup))
            opening = open_core(settings.station, settings.storage, Clock())
            store = (await stack.enter_async_context(opening)).store
            inventory = Inventory(folder)
            if accept_lost:
                await inventory.accept_losses(store)
            chunks = store.stream(
                lambda db: snapshot(db, inventory, now, with_photos=True, spare=spare)
            )
        stack.enter_context(explaining_damage(folder, settings.backup))
        async for chunk in await stack.enter_async_context(aclosing(chunks)):
            yield chunk


def _megabytes(count: int) -> int:
    return -(-count // 1_000_000)
