"""The check-up of a station and its computer, with advice for each thing that is wrong.

The checks change nothing, and block. `examination.py` runs them all.
"""

import errno
import getpass
import glob
import os
import shlex
import socket
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Literal

import duckdb
import msgspec

from hivehive.core.clock import TIME_SERVICE
from hivehive.core.database import DatabaseDamaged, opening_error
from hivehive.core.db import Db
from hivehive.core.folder import DataFolder
from hivehive.core.migrations import format_version, known_migrations
from hivehive.core.wording import Message
from hivehive.devices.cameras import attached
from hivehive.devices.cameras.attempt import NoPhoto, find_program
from hivehive.devices.cameras.source import Source, stored_sources
from hivehive.devices.light_meter.archive import recording_problems
from hivehive.devices.light_meter.meter import port_problem
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.hotels.photos.captures import failed_photos
from hivehive.resources import ASSETS
from hivehive.upkeep.backup.inventory import Inventory
from hivehive.upkeep.backup.places import BackupFolder
from hivehive.upkeep.backup.restore import is_database_lost
from hivehive.upkeep.backup.save import JOB
from hivehive.upkeep.contents import (
    aside,
    bytes_in,
    database_files,
    files_in,
    inspecting,
    lasting_parts,
    read_every_row,
    readable_size,
)
from hivehive.upkeep.disk import DiskReport
from hivehive.web.settings import ServerSettings

Check = Literal[
    "clock", "disk", "database", "files", "backup", "model", "serial", "cameras", "ports"
]
Level = Literal["ok", "warning", "problem"]
BACKUP_OVERDUE = timedelta(days=8)
# No release is older than this.
EARLIEST_PLAUSIBLE = datetime(2026, 1, 1, tzinfo=UTC)
_SET_THE_CLOCK = Message(
    "Give the computer internet access and run `sudo timedatectl set-ntp true`. Without "
    "internet, fit a battery-backed clock."
)
_PROGRAM_FOR = {"rtsp": "ffmpeg", "webcam": "ffmpeg", "rpicam": "rpicam-still"}


class Finding(msgspec.Struct, frozen=True):
    """A check can have several. `advice` is null where there is nothing to do, and `code`
    names the message whatever its language.
    """

    check: Check
    level: Level
    message: Message
    advice: Message | None = None
    code: str | None = None

    def __post_init__(self) -> None:
        msgspec.structs.force_setattr(self, "code", self.code or self.message.code)


class Findings(msgspec.Struct):
    findings: list[Finding]


# The data folder


@dataclass
class DatabaseFacts:
    """What the database tells the other checks."""

    findings: list[Finding] = field(default_factory=list)
    latest_activity: datetime | None = None
    backup_failure: str | None = None
    sources: list[Source] = field(default_factory=list)


def read_closed_database(folder: DataFolder) -> DatabaseFacts:
    if is_database_lost(folder):
        raise DatabaseDamaged(Message("The database {path} is gone.", path=folder.database))
    if not os.path.exists(folder.database):
        message = Message(
            "No station that this user can see has run in {folder}.", folder=folder.root
        )
        return DatabaseFacts(
            [Finding("database", "warning", message, Message("Start it, or pass --data-dir."))]
        )
    try:
        with inspecting(folder.database) as db:
            return read_database(db, folder)
    except duckdb.Error as error:
        raise opening_error(error, folder.database) from error


def read_database(db: Db, folder: DataFolder) -> DatabaseFacts:
    found, newest = format_version(db), max(known_migrations())
    if found > newest:
        message = Message(
            "It has format {found}, but this HiveHive reads up to format {newest}.",
            found=found,
            newest=newest,
        )
        return DatabaseFacts(
            [Finding("database", "problem", message, Message("Install the newer release."))]
        )
    message = Message(
        "All {count:,} rows can be read (format {format}).", count=read_every_row(db), format=found
    )
    if found < newest:
        message = Message.join(" ", [message, Message("The next start upgrades it.")])
        return DatabaseFacts([Finding("database", "ok", message)])
    return DatabaseFacts(
        [Finding("database", "ok", message), _check_photos(db, folder), *_check_analyses(db)],
        db.value("SELECT greatest((SELECT max(last_seen) FROM devices), max(last_run)) FROM jobs"),
        db.value("SELECT last_message FROM jobs WHERE name = ? AND NOT last_success", JOB),
        stored_sources(db),
    )


def _check_analyses(db: Db) -> Iterator[Finding]:
    if failed := failed_photos(db):
        message = Message(
            "Photos that could not be analysed: {count}, like {name}.",
            count=len(failed),
            name=failed[0][1],
        )
        advice = Message("The station tries them again every hour. Their hotel's page says why.")
        yield Finding("model", "warning", message, advice)


def _check_photos(db: Db, folder: DataFolder) -> Finding:
    total, bad, example = 0, 0, None
    for photo in Inventory(folder).photos(db):
        total += 1
        if not photo.is_whole:
            bad, example = bad + 1, example or photo.path
    if not bad:
        return Finding(
            "files",
            "ok",
            Message.plural(
                "The one photo is there.", "All {count:,} photos are there.", count=total
            ),
        )
    return Finding(
        "files",
        "warning",
        Message(
            "{bad:,} of {count:,} photos are missing or cut short, like {example}.",
            bad=bad,
            count=total,
            example=example,
        ),
        Message(
            "Their nests' history is kept. Copy them back from a backup, which `tar` can unpack."
        ),
    )


def check_folder(folder: DataFolder) -> Iterator[Finding]:
    places = [folder.root, folder.lock, *database_files(folder), *lasting_parts(folder)]
    root = shlex.quote(str(folder.root))
    if closed := [p for p in places if os.path.exists(p) and not os.access(p, os.R_OK | os.W_OK)]:
        yield Finding(
            "files",
            "problem",
            Message("This user may not write to {path}.", path=closed[0]),
            Message(
                "Run this as the station's user, or `sudo chown -R {user} {folder}`. If the whole "
                "card has turned read-only, it is failing: copy the folder off it now.",
                user=getpass.getuser(),
                folder=root,
            ),
        )
        return
    keys = [path for path, status in files_in(folder.keys) if status.st_mode & 0o044]
    if any(not key.endswith("station-id") for key in keys) and folder.root.stat().st_mode & 0o011:
        message = Message("Other users of this computer can read the station's keys.")
        yield Finding(
            "files", "warning", message, Message("Run `chmod 700 {folder}`.", folder=root)
        )
    if first := next(problems := recording_problems(folder.recordings), None):
        more = sum(1 for _ in problems)
        message = Message(
            "{problem} (and {count} more)." if more else "{problem}.",
            problem=first,
            count=more,
        )
        advice = Message("Copy the recording back from a backup, which `tar` can unpack.")
        yield Finding("files", "warning", message, advice)
    if size := bytes_in(aside(folder)):
        message = Message(
            "{folder} holds {size} of damaged or replaced data.",
            folder=aside(folder),
            size=readable_size(size),
        )
        yield Finding("files", "warning", message, Message("Delete it once you no longer need it."))


def check_backups(destination: BackupFolder, failure: str | None, now: datetime) -> Finding:
    if problem := destination.problem():
        return Finding(
            "backup",
            "problem",
            Message("{reason}.", reason=problem),
            Message("No backup is made until then."),
        )
    if failure:
        advice = Message("Mend that, then run the backup again from the dashboard.")
        return Finding(
            "backup",
            "problem",
            Message("The last backup failed: {reason}.", reason=Message.restore(failure)),
            advice,
        )
    if not destination.with_photos:
        return Finding(
            "backup",
            "warning",
            Message("Scheduled backups hold no photos, and lie on the same disk as the data."),
            Message(
                "Set backup.folder to a USB drive, or run `hivehive backup FILE` now and then."
            ),
        )
    backups = destination.backups()
    if not backups or now - backups[0].created_at > BACKUP_OVERDUE:
        message = Message(
            "{folder} holds no backup from the last {days} days.",
            folder=destination.path,
            days=BACKUP_OVERDUE.days,
        )
        return Finding("backup", "warning", message, Message("Run one from the dashboard."))
    return Finding(
        "backup", "ok", Message("The newest is {path}.", path=destination.path / backups[0].name)
    )


# The computer and the installation


def check_clock(now: datetime, zone: tzinfo, latest_activity: datetime | None) -> Finding:
    time = Message("{time:%Y-%m-%d %H:%M %Z}", time=now.astimezone(zone))
    if now < EARLIEST_PLAUSIBLE:
        message = Message("It says {time}, which cannot be.", time=time)
        return Finding("clock", "problem", message, _SET_THE_CLOCK)
    if latest_activity and latest_activity - now > timedelta(hours=1):
        message = Message(
            "It says {time}, but the station was already at work on {later:%Y-%m-%d %H:%M}.",
            time=time,
            later=latest_activity.astimezone(zone),
        )
        return Finding("clock", "problem", message, _SET_THE_CLOCK)
    if TIME_SERVICE.is_dir() and not (TIME_SERVICE / "synchronized").exists():
        message = Message(
            "It says {time}, and no time server has confirmed that since the boot.", time=time
        )
        return Finding("clock", "warning", message, _SET_THE_CLOCK)
    return Finding("clock", "ok", Message("It says {time}.", time=time))


def check_disk(report: DiskReport) -> Finding:
    if report.state == "ok":
        return Finding("disk", "ok", report.message)
    return Finding(
        "disk",
        "problem" if report.state == "full" else "warning",
        report.message,
        Message("Delete what you can spare, set disk.thin_after_days, or move to a larger disk."),
    )


def check_dashboard() -> Iterator[Finding]:
    if not any((ASSETS / "vendor").glob("*")):
        message = Message("The dashboard's libraries are missing from {folder}.", folder=ASSETS)
        yield Finding(
            "files", "problem", message, Message("Install HiveHive again, or use `make run`.")
        )


def check_serial(settings: RecorderSettings) -> Finding:
    allow = Message(
        "Run `sudo usermod -aG dialout {user}` and log in again.", user=getpass.getuser()
    )
    if problem := port_problem(settings):
        is_device = Path(settings.port).is_char_device()
        advice = (
            allow if is_device else Message("Set recorder.port to an entry of /dev/serial/by-id.")
        )
        return Finding("serial", "problem", problem, advice)
    if settings.port:
        return Finding(
            "serial",
            "ok",
            Message("The light meter's port, {port}, can be used.", port=settings.port),
        )
    for port in sorted(glob.glob("/dev/ttyUSB*") + glob.glob("/dev/ttyACM*")):
        if not os.access(port, os.R_OK | os.W_OK):
            message = Message(
                "This user may not open {port}, should that be a light meter.", port=port
            )
            return Finding("serial", "warning", message, allow)
    return Finding("serial", "ok", Message("No light meter is set up."))


def check_ports(settings: ServerSettings) -> Iterator[Finding]:
    """For a station that is not running: whether it could listen."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    for port in sorted({settings.port, *settings.extra_ports, settings.tls_port} - {0}):
        try:
            socket.create_server((settings.host, port), family=family).close()
        except OSError as error:
            advice = {
                errno.EADDRINUSE: Message(
                    "`sudo ss -ltnp sport = :{port}` shows which program has it.", port=port
                ),
                errno.EACCES: Message("Choose a port above 1023, or run it by `hivehive service`."),
            }.get(error.errno or 0, Message("Set server.host to 0.0.0.0."))
            reason = Message.of(str(error.strerror).partition(" (")[0])
            message = Message(
                "Cannot listen on {host}, port {port}: {reason}.",
                host=settings.host,
                port=port,
                reason=reason,
            )
            yield Finding("ports", "problem", message, advice)
        else:
            yield Finding(
                "ports",
                "ok",
                Message("Port {port} is free; the station is not running.", port=port),
            )
    if settings.host.startswith(("localhost", "127.", "::1")):
        message = Message(
            "On {host}, devices reach the station only through a proxy.", host=settings.host
        )
        yield Finding("ports", "warning", message, Message("Set server.host to 0.0.0.0."))


# The cameras that the station asks for photos


def check_cameras(sources: Sequence[Source]) -> list[Finding]:
    troubles = [*_programs(sources), *_access(sources), *_failures(sources)]
    webcams = len(attached.find_webcams())
    message = Message(
        "Cameras that the station asks: {cameras}. USB webcams found: {webcams}.",
        cameras=len(sources),
        webcams=webcams,
    )
    return troubles or [Finding("cameras", "ok", message)]


def _programs(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if program := _PROGRAM_FOR.get(source.camera.address.way):
            try:
                find_program(program)
            except NoPhoto as missing:
                message = Message(
                    "The camera {camera} needs {program}.", camera=source.name, program=program
                )
                yield Finding(
                    "cameras", "problem", message, Message("{reason}.", reason=missing.message)
                )


def _access(sources: Sequence[Source]) -> Iterator[Finding]:
    ways = {source.camera.address.way for source in sources}
    nodes = attached.video_nodes()
    if "rpicam" in ways:
        nodes += sorted(attached.DEVICES.glob("dma_heap/*"))
    if closed := [node for node in nodes if not os.access(node, os.R_OK | os.W_OK)]:
        yield Finding(
            "cameras",
            "problem" if ways & {"rpicam", "webcam"} else "warning",
            Message(
                "This user may not open {path}, which a Pi camera or a webcam needs.",
                path=closed[0],
            ),
            Message(
                "Run `sudo usermod -aG video {user}` and log in again. For the service, write its "
                "unit again with `hivehive service`.",
                user=getpass.getuser(),
            ),
        )


def _failures(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if source.failure and source.failure.cause != "program_missing":
            message = Message(
                "The camera {camera} gives no photo: {reason}.",
                camera=source.name,
                reason=source.failure.message,
            )
            yield Finding(
                "cameras", "warning", message, Message("Try it from its page under Devices.")
            )
