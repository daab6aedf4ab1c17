"""Checks of the data folder. They change nothing, and block."""

import getpass
import os
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import duckdb

from hivehive.core.database import DatabaseDamaged, opening_error
from hivehive.core.db import Db
from hivehive.core.folder import DataFolder
from hivehive.core.migrations import format_version, known_migrations
from hivehive.devices.cameras.source import Source, stored_sources
from hivehive.devices.light_meter.checks import recording_problems
from hivehive.upkeep.backup.backup_folder import BackupFolder
from hivehive.upkeep.backup.backups import JOB
from hivehive.upkeep.backup.damage import is_database_lost
from hivehive.upkeep.contents import (
    aside,
    bytes_in,
    database_files,
    files_in,
    lasting_parts,
    readable_size,
)
from hivehive.upkeep.doctor.wire import Finding
from hivehive.upkeep.integrity import inspecting, read_every_row

BACKUP_OVERDUE = timedelta(days=8)


@dataclass
class Stored:
    """What the database tells the other checks."""

    findings: list[Finding] = field(default_factory=list)
    latest_activity: datetime | None = None
    backup_failure: str | None = None
    sources: list[Source] = field(default_factory=list)


def read_closed_database(folder: DataFolder) -> Stored:
    if is_database_lost(folder):
        raise DatabaseDamaged(f"The database {folder.database} is gone.")
    if not os.path.exists(folder.database):
        message = f"No station that this user can see has run in {folder.root}."
        return Stored([Finding("database", "warning", message, "Start it, or pass --data-dir.")])
    try:
        with inspecting(folder.database) as db:
            return read_database(db, folder)
    except duckdb.Error as error:
        raise opening_error(error, folder.database) from error


def read_database(db: Db, folder: DataFolder) -> Stored:
    found, newest = format_version(db), max(known_migrations())
    if found > newest:
        message = f"It has format {found}, but this HiveHive reads up to format {newest}."
        return Stored([Finding("database", "problem", message, "Install the newer release.")])
    message = f"All {read_every_row(db):,} rows can be read (format {found})."
    if found < newest:
        return Stored([Finding("database", "ok", f"{message} The next start upgrades it.")])
    return Stored(
        [Finding("database", "ok", message), _check_photos(db, folder)],
        db.value("SELECT greatest((SELECT max(last_seen) FROM devices), max(last_run)) FROM jobs"),
        db.value("SELECT last_message FROM jobs WHERE name = ? AND NOT last_success", JOB),
        stored_sources(db),
    )


def _check_photos(db: Db, folder: DataFolder) -> Finding:
    total, bad, example = 0, 0, None
    sql = "SELECT module_id, filename, size_bytes FROM captures WHERE file != 'thinned'"
    for rows in db.batches(sql):
        total += len(rows)
        for module_id, filename, size in rows:
            path = os.path.join(folder.photos, module_id, filename)
            if not os.path.isfile(path) or os.path.getsize(path) < size:
                bad, example = bad + 1, example or path
    if not bad:
        return Finding("files", "ok", f"All {total:,} photos are there.")
    return Finding(
        "files",
        "warning",
        f"{bad:,} of {total:,} photos are missing or cut short, like {example}.",
        "Their nests' history is kept. Copy them back from a backup, which `tar` can unpack.",
    )


def check_folder(folder: DataFolder) -> Iterator[Finding]:
    places = [folder.root, folder.lock, *database_files(folder), *lasting_parts(folder)]
    root = shlex.quote(str(folder.root))
    if closed := [p for p in places if os.path.exists(p) and not os.access(p, os.R_OK | os.W_OK)]:
        yield Finding(
            "files",
            "problem",
            f"This user may not write to {closed[0]}.",
            f"Run this as the station's user, or `sudo chown -R {getpass.getuser()} {root}`. "
            "If the whole card has turned read-only, it is failing: copy the folder off it now.",
        )
        return
    keys = [path for path, status in files_in(folder.keys) if status.st_mode & 0o044]
    if any(not key.endswith("station-id") for key in keys) and folder.root.stat().st_mode & 0o011:
        message = "Other users of this computer can read the station's keys."
        yield Finding("files", "warning", message, f"Run `chmod 700 {root}`.")
    if problems := recording_problems(folder.recordings):
        more = f" (and {len(problems) - 1} more)" if problems[1:] else ""
        advice = "Copy the recording back from a backup, which `tar` can unpack."
        yield Finding("files", "warning", f"{problems[0]}{more}.", advice)
    if size := bytes_in(aside(folder)):
        message = f"{aside(folder)} holds {readable_size(size)} of damaged or replaced data."
        yield Finding("files", "warning", message, "Delete it once you no longer need it.")


def check_backups(destination: BackupFolder, failure: str | None, now: datetime) -> Finding:
    if problem := destination.problem():
        return Finding("backup", "problem", f"{problem}.", "No backup is made until then.")
    if failure:
        advice = "Mend that, then run the backup again from the dashboard."
        return Finding("backup", "problem", f"The last backup failed: {failure}.", advice)
    if not destination.with_photos:
        return Finding(
            "backup",
            "warning",
            "Scheduled backups hold no photos, and lie on the same disk as the data.",
            "Set backup.folder to a USB drive, or run `hivehive backup FILE` now and then.",
        )
    backups = destination.backups()
    if not backups or now - backups[0].created_at > BACKUP_OVERDUE:
        message = f"{destination.path} holds no backup from the last {BACKUP_OVERDUE.days} days."
        return Finding("backup", "warning", message, "Run one from the dashboard.")
    return Finding("backup", "ok", f"The newest is {destination.path / backups[0].name}.")
