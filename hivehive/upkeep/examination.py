"""Running all of the doctor's checks, for a station's route or for the command."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING, get_args

from hivehive.core.clock import Clock
from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder
from hivehive.core.wording import Message
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.upkeep.backup.places import BackupFolder
from hivehive.upkeep.backup.restore import way_back
from hivehive.upkeep.disk import DiskWatch
from hivehive.upkeep.doctor import (
    Check,
    DatabaseFacts,
    Finding,
    Findings,
    check_backups,
    check_cameras,
    check_clock,
    check_dashboard,
    check_disk,
    check_folder,
    check_serial,
)
from hivehive.upkeep.settings import BackupSettings
from hivehive.vision.errors import BadModel
from hivehive.web.routes import RouteGroup, route

if TYPE_CHECKING:
    from hivehive.vision.model import Model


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
            finding = Finding(
                "database",
                "problem",
                error.message,
                Message("Stop the station. {advice}", advice=advice),
            )
        except HiveError as error:
            finding = Finding(
                "database", "problem", error.message, Message("See to the other findings.")
            )
        return DatabaseFacts([finding])

    async def _disk(self) -> Finding:
        try:
            report = await self.disk.report()
            if report.drive_problem:
                return Finding(
                    "disk", "problem", report.message, Message("Check its cable and power.")
                )
            return check_disk(report)
        except OSError as error:
            message = Message(
                "{path} cannot be read: {reason}.",
                path=error.filename,
                reason=Message.of(error.strerror),
            )
            return Finding("disk", "problem", message, Message("Run this as the station's user."))

    async def _model(self) -> Finding:
        try:
            return Finding(
                "model",
                "ok",
                Message("{model} loads and runs.", model=(await self.load_model()).version),
            )
        except (HiveError, BadModel) as error:
            advice = Message("Empty the setting nests.model, or install HiveHive again.")
            return Finding("model", "problem", Message.of(error), advice)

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
