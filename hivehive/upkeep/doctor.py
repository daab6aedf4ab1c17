"""The check-up of a station and its computer, with advice for each thing that is wrong.

The checks change nothing, and those that are plain functions block.
"""

import asyncio
import errno
import getpass
import glob
import os
import shlex
import socket
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import duckdb
import msgspec

from hivehive.core.clock import TIME_SERVICE, Clock
from hivehive.core.database import DatabaseDamaged, opening_error
from hivehive.core.db import Db
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder
from hivehive.core.migrations import format_version, known_migrations
from hivehive.core.wording import Message, code_of
from hivehive.devices.cameras import attached
from hivehive.devices.cameras.attempt import NoPhoto, find_program
from hivehive.devices.cameras.source import Source, stored_sources
from hivehive.devices.light_meter.archive import port_problem, recording_problems
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.resources import ASSETS
from hivehive.upkeep.backup.places import BackupFolder
from hivehive.upkeep.backup.restore import is_database_lost, way_back
from hivehive.upkeep.backup.save import JOB, Inventory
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
from hivehive.upkeep.disk import DiskReport, DiskWatch
from hivehive.upkeep.settings import BackupSettings
from hivehive.vision.errors import BadModel
from hivehive.web.routes import RouteGroup, route
from hivehive.web.settings import ServerSettings

Check = Literal[
    "clock", "disk", "database", "files", "backup", "model", "serial", "cameras", "ports"
]
Level = Literal["ok", "warning", "problem"]
BACKUP_OVERDUE = timedelta(days=8)
# No release is older than this.
EARLIEST_PLAUSIBLE = datetime(2026, 1, 1, tzinfo=UTC)
_SET_THE_CLOCK = (
    "Give the computer internet access and run `sudo timedatectl set-ntp true`. "
    "Without internet, fit a battery-backed clock."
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
        msgspec.structs.force_setattr(self, "code", self.code or code_of(self.message))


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
        raise DatabaseDamaged(f"The database {folder.database} is gone.")
    if not os.path.exists(folder.database):
        message = f"No station that this user can see has run in {folder.root}."
        return DatabaseFacts(
            [Finding("database", "warning", message, "Start it, or pass --data-dir.")]
        )
    try:
        with inspecting(folder.database) as db:
            return read_database(db, folder)
    except duckdb.Error as error:
        raise opening_error(error, folder.database) from error


def read_database(db: Db, folder: DataFolder) -> DatabaseFacts:
    found, newest = format_version(db), max(known_migrations())
    if found > newest:
        message = f"It has format {found}, but this HiveHive reads up to format {newest}."
        return DatabaseFacts(
            [Finding("database", "problem", message, "Install the newer release.")]
        )
    message = f"All {read_every_row(db):,} rows can be read (format {found})."
    if found < newest:
        return DatabaseFacts([Finding("database", "ok", f"{message} The next start upgrades it.")])
    return DatabaseFacts(
        [Finding("database", "ok", message), _check_photos(db, folder)],
        db.value("SELECT greatest((SELECT max(last_seen) FROM devices), max(last_run)) FROM jobs"),
        db.value("SELECT last_message FROM jobs WHERE name = ? AND NOT last_success", JOB),
        stored_sources(db),
    )


def _check_photos(db: Db, folder: DataFolder) -> Finding:
    total, bad, example = 0, 0, None
    for photo in Inventory(folder).photos(db):
        total += 1
        if not photo.is_whole:
            bad, example = bad + 1, example or photo.path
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


# The computer and the installation


def check_clock(now: datetime, zone: tzinfo, latest_activity: datetime | None) -> Finding:
    says = f"It says {now.astimezone(zone):%Y-%m-%d %H:%M %Z}"
    if now < EARLIEST_PLAUSIBLE:
        return Finding("clock", "problem", f"{says}, which cannot be.", _SET_THE_CLOCK)
    if latest_activity and latest_activity - now > timedelta(hours=1):
        later = f"{latest_activity.astimezone(zone):%Y-%m-%d %H:%M}"
        message = f"{says}, but the station was already at work on {later}."
        return Finding("clock", "problem", message, _SET_THE_CLOCK)
    if TIME_SERVICE.is_dir() and not (TIME_SERVICE / "synchronized").exists():
        message = f"{says}, and no time server has confirmed that since the boot."
        return Finding("clock", "warning", message, _SET_THE_CLOCK)
    return Finding("clock", "ok", f"{says}.")


def check_disk(report: DiskReport) -> Finding:
    if report.state == "ok":
        return Finding("disk", "ok", report.message)
    return Finding(
        "disk",
        "problem" if report.state == "full" else "warning",
        report.message,
        "Delete what you can spare, set disk.thin_after_days, or move to a larger disk.",
    )


def check_dashboard() -> Iterator[Finding]:
    if not any((ASSETS / "vendor").glob("*")):
        message = f"The dashboard's libraries are missing from {ASSETS}."
        yield Finding("files", "problem", message, "Install HiveHive again, or use `make run`.")


def check_serial(settings: RecorderSettings) -> Finding:
    allow = f"Run `sudo usermod -aG dialout {getpass.getuser()}` and log in again."
    if problem := port_problem(settings):
        is_device = Path(settings.port).is_char_device()
        advice = allow if is_device else "Set recorder.port to an entry of /dev/serial/by-id."
        return Finding("serial", "problem", problem, advice)
    if settings.port:
        return Finding("serial", "ok", f"The light meter's port, {settings.port}, can be used.")
    for port in sorted(glob.glob("/dev/ttyUSB*") + glob.glob("/dev/ttyACM*")):
        if not os.access(port, os.R_OK | os.W_OK):
            message = f"This user may not open {port}, should that be a light meter."
            return Finding("serial", "warning", message, allow)
    return Finding("serial", "ok", "No light meter is set up.")


def check_ports(settings: ServerSettings) -> Iterator[Finding]:
    """For a station that is not running: whether it could listen."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    for port in sorted({settings.port, *settings.extra_ports, settings.tls_port} - {0}):
        try:
            socket.create_server((settings.host, port), family=family).close()
        except OSError as error:
            advice = {
                errno.EADDRINUSE: f"`sudo ss -ltnp sport = :{port}` shows which program has it.",
                errno.EACCES: "Choose a port above 1023, or run it by `hivehive service`.",
            }.get(error.errno or 0, "Set server.host to 0.0.0.0.")
            reason = str(error.strerror).partition(" (")[0]
            message = f"Cannot listen on {settings.host}, port {port}: {reason}."
            yield Finding("ports", "problem", message, advice)
        else:
            yield Finding("ports", "ok", f"Port {port} is free; the station is not running.")
    if settings.host.startswith(("localhost", "127.", "::1")):
        message = f"On {settings.host}, devices reach the station only through a proxy."
        yield Finding("ports", "warning", message, "Set server.host to 0.0.0.0.")


# The cameras that the station asks for photos


def check_cameras(sources: Sequence[Source]) -> list[Finding]:
    troubles = [*_programs(sources), *_access(sources), *_failures(sources)]
    webcams = len(attached.find_webcams())
    message = f"Cameras that the station asks: {len(sources)}. USB webcams found: {webcams}."
    return troubles or [Finding("cameras", "ok", message)]


def _programs(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if program := _PROGRAM_FOR.get(source.camera.address.way):
            try:
                find_program(program)
            except NoPhoto as missing:
                message = f"The camera {source.name} needs {program}."
                yield Finding("cameras", "problem", message, f"{missing.message}.")


def _access(sources: Sequence[Source]) -> Iterator[Finding]:
    ways = {source.camera.address.way for source in sources}
    nodes = attached.video_nodes()
    if "rpicam" in ways:
        nodes += sorted(attached.DEVICES.glob("dma_heap/*"))
    if closed := [node for node in nodes if not os.access(node, os.R_OK | os.W_OK)]:
        yield Finding(
            "cameras",
            "problem" if ways & {"rpicam", "webcam"} else "warning",
            f"This user may not open {closed[0]}, which a Pi camera or a webcam needs.",
            f"Run `sudo usermod -aG video {getpass.getuser()}` and log in again. "
            "For the service, write its unit again with `hivehive service`.",
        )


def _failures(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if source.failure and source.failure.cause != "program_missing":
            message = f"The camera {source.name} gives no photo: {source.failure.message}."
            yield Finding("cameras", "warning", message, "Try it from its page under Devices.")


# All checks together


if TYPE_CHECKING:
    from hivehive.vision.model import Model


@dataclass(frozen=True)
class Examination:
    folder: DataFolder
    clock: Clock
    zone: tzinfo
    backup: BackupSettings
    recorder: RecorderSettings
    disk: DiskWatch
    read_database: Callable[[], Awaitable[DatabaseFacts]]
    load_model: Callable[[], Awaitable["Model"]]

    async def findings(self) -> list[Finding]:
        stored = await self._database()
        found = [*stored.findings, await self._disk(), await self._model()]
        found += await asyncio.to_thread(self._check_the_rest, stored)
        return sorted(found, key=lambda finding: get_args(Check).index(finding.check))

    async def _database(self) -> DatabaseFacts:
        try:
            return await self.read_database()
        except DatabaseDamaged as error:
            advice = await asyncio.to_thread(way_back, self.folder, self.backup)
            finding = Finding("database", "problem", error.message, f"Stop the station. {advice}")
        except HiveError as error:
            finding = Finding("database", "problem", error.message, "See to the other findings.")
        return DatabaseFacts([finding])

    async def _disk(self) -> Finding:
        try:
            report = await self.disk.report()
            if report.drive_problem:
                return Finding("disk", "problem", report.message, "Check its cable and power.")
            return check_disk(report)
        except OSError as error:
            message = f"{error.filename} cannot be read: {error.strerror}."
            return Finding("disk", "problem", message, "Run this as the station's user.")

    async def _model(self) -> Finding:
        try:
            return Finding("model", "ok", f"{(await self.load_model()).version} loads and runs.")
        except (HiveError, BadModel) as error:
            advice = "Empty the setting nests.model, or install HiveHive again."
            return Finding("model", "problem", str(error), advice)

    def _check_the_rest(self, stored: DatabaseFacts) -> list[Finding]:
        now = self.clock.now()
        return [
            check_clock(now, self.zone, stored.latest_activity),
            *check_folder(self.folder),
            *check_dashboard(),
            check_backups(BackupFolder(self.folder, self.backup), stored.backup_failure, now),
            check_serial(self.recorder),
            *check_cameras(stored.sources),
        ]


class DoctorRoutes(RouteGroup):
    title = "Doctor"

    def __init__(self, examination: Examination) -> None:
        self._examination = examination
        self._one_at_a_time = asyncio.Lock()

    @route("GET", "/api/doctor")
    async def doctor(self) -> Findings:
        """Check the station and say what to do. It reads the whole database."""
        async with self._one_at_a_time:
            return Findings(await self._examination.findings())
