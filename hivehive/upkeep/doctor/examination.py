"""All the checks together. A running station and the command differ only in how they look."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING, get_args

from hivehive.core.clock import Clock
from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.upkeep.backup.backup_folder import BackupFolder
from hivehive.upkeep.backup.damage import way_back
from hivehive.upkeep.disk.watch import DiskWatch
from hivehive.upkeep.doctor import data, machine
from hivehive.upkeep.doctor.cameras import check_cameras
from hivehive.upkeep.doctor.wire import Check, Finding
from hivehive.upkeep.settings import BackupSettings
from hivehive.vision.errors import BadModel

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
    read_database: Callable[[], Awaitable[data.Stored]]
    load_model: Callable[[], Awaitable["Model"]]

    async def findings(self) -> list[Finding]:
        stored = await self._stored()
        found = [*stored.findings, await self._disk(), await self._model()]
        found += await asyncio.to_thread(self._look_around, stored)
        return sorted(found, key=lambda finding: get_args(Check).index(finding.check))

    async def _stored(self) -> data.Stored:
        try:
            return await self.read_database()
        except DatabaseDamaged as error:
            advice = await asyncio.to_thread(way_back, self.folder, self.backup)
            finding = Finding("database", "problem", error.message, f"Stop the station. {advice}")
        except HiveError as error:
            finding = Finding("database", "problem", error.message, "See to the other findings.")
        return data.Stored([finding])

    async def _disk(self) -> Finding:
        try:
            report = await self.disk.report()
            if report.drive_problem:
                return Finding("disk", "problem", report.message, "Check its cable and power.")
            return machine.check_disk(report)
        except OSError as error:
            message = f"{error.filename} cannot be read: {error.strerror}."
            return Finding("disk", "problem", message, "Run this as the station's user.")

    async def _model(self) -> Finding:
        try:
            return Finding("model", "ok", f"{(await self.load_model()).version} loads and runs.")
        except (HiveError, BadModel) as error:
            advice = "Empty the setting nests.model, or install HiveHive again."
            return Finding("model", "problem", str(error), advice)

    def _look_around(self, stored: data.Stored) -> list[Finding]:
        now = self.clock.now()
        return [
            machine.check_clock(now, self.zone, stored.latest_activity),
            *data.check_folder(self.folder),
            *machine.check_dashboard(),
            data.check_backups(BackupFolder(self.folder, self.backup), stored.backup_failure, now),
            machine.check_serial(self.recorder),
            *check_cameras(stored.sources),
        ]
