"""Wires backups, restores, the disk, the check-up, the settings page and the first visit."""

import asyncio
import shutil
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from hivehive.accounts.feature import Accounts
from hivehive.core.config import SettingsChanged
from hivehive.core.errors import StorageFull
from hivehive.core.files import remove_partial_files
from hivehive.core.folder import station_id
from hivehive.core.services import Core
from hivehive.devices.light_meter.feature import Recorder
from hivehive.hotels.feature import Hotels
from hivehive.measurements.devices import Devices
from hivehive.measurements.feature import Fleet
from hivehive.upkeep.backup.live_restore import Restores
from hivehive.upkeep.backup.places import DriveWorker
from hivehive.upkeep.backup.routes import BackupRoutes, RestoreRoutes
from hivehive.upkeep.backup.save import JOB, Backups
from hivehive.upkeep.disk import (
    CHECK_EVERY_S,
    THINNING_JOB,
    DiskRoutes,
    DiskWatch,
    DriveWatch,
    Thinning,
)
from hivehive.upkeep.doctor import Findings, read_database
from hivehive.upkeep.examination import DoctorRoutes, Examination
from hivehive.upkeep.first_visit import FirstVisit, FirstVisitRoutes
from hivehive.upkeep.launch import Launch
from hivehive.upkeep.setting_checks import SettingChecks
from hivehive.upkeep.settings import BackupSettings, DiskSettings
from hivehive.upkeep.settings_page import SettingsEditor, SettingsRoutes
from hivehive.upkeep.support import SupportFile
from hivehive.web.routes import Feature, RouteGroup

NIGHTLY, WEEKLY, BEFORE_BACKUP = "30 3 * * *", "30 3 * * 0", "0 3 * * *"
RECHECK_EVERY_S = 60


class Upkeep(Feature):
    """Backups, the disk and the doctor."""

    def __init__(
        self,
        core: Core,
        backup: BackupSettings,
        disk: DiskSettings,
        fleet: Fleet,
        hotels: Hotels,
        recorder: Recorder,
    ) -> None:
        self._folder = folder = core.folder
        reserve_mb = core.storage.reserve_mb

        backups = Backups(core, backup, hotels.photos)
        core.jobs.add(JOB, "Save a backup and delete the oldest", WEEKLY, backups.run_job)

        self.disk = DiskWatch(folder, core.clock, core.events, disk, reserve_mb)
        core.jobs.every(CHECK_EVERY_S, self.disk.check)
        core.jobs.every(CHECK_EVERY_S, DriveWatch(folder, core.events).check)
        core.counters.gauge("disk_free_bytes", self._free_bytes)

        thinner = Thinning(core.store, core.clock, hotels.photos, disk)
        core.jobs.add(
            THINNING_JOB, "Delete old photos that show no change", BEFORE_BACKUP, thinner.run_job
        )

        def plan_jobs(_: object = None) -> None:
            core.jobs.change_defaults(JOB, cron=NIGHTLY if backup.folder else WEEKLY)
            core.jobs.change_defaults(THINNING_JOB, enabled=disk.thin_after_days > 0)

        plan_jobs()
        core.events.on(SettingsChanged, plan_jobs)

        examination = Examination(
            folder,
            core.clock,
            core.zone,
            backup,
            recorder.settings,
            self.disk,
            lambda: core.store.read(lambda db: read_database(db, folder), patient=True),
            hotels.reader.model,
        )
        self.doctor = DoctorRoutes(examination)

        self._routes = [
            BackupRoutes(core, backups),
            DiskRoutes(self.disk),
            self.doctor,
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await asyncio.to_thread(remove_partial_files, self._folder.root, self._folder.keys)
        with suppress(StorageFull):  # Whatever needs the id asks again.
            await asyncio.to_thread(station_id, self._folder)

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._folder.root).free
        except OSError:  # Its drive is gone.
            return 0


class StationSetup(Feature):
    """The first visit, the settings page, restarts, restores and the support file."""

    def __init__(
        self,
        core: Core,
        settings: msgspec.Struct,
        backup: BackupSettings,
        launch: Launch[Any],
        accounts: Accounts,
        devices: Devices,
        examine: Callable[[], Awaitable[Findings]],
    ) -> None:
        self._drive_worker = drive_worker = DriveWorker(core.counters)
        checks = SettingChecks(core.folder, core.station, drive_worker)
        self._editor = editor = SettingsEditor(core, settings, launch, checks)
        self.first_visit = FirstVisit(core, accounts, devices, editor)
        self._restores = Restores(core, backup, launch, drive_worker)
        self._routes = [
            SettingsRoutes(core, editor, launch, drive_worker),
            SupportFile(core, editor, examine),
            FirstVisitRoutes(self.first_visit, editor, launch),
            RestoreRoutes(self._restores, self.first_visit, core.folder),
        ]
        core.jobs.every(RECHECK_EVERY_S, self._restores.forget_abandoned)
        # So that data ends the first visit for good, even if it is deleted before anyone visits.
        core.jobs.every(RECHECK_EVERY_S, self.first_visit.is_open)

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self._editor.open()
        await self.first_visit.open()

    async def start(self) -> None:
        await self._editor.start()
        await self._restores.clear()

    async def close(self) -> None:
        await self._restores.close()
        self._drive_worker.close()
        await self.first_visit.is_open()  # It saves that the admin key was used.
