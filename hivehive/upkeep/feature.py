import asyncio
import shutil
from collections.abc import Sequence
from contextlib import suppress

from hivehive.core.config import SettingsChanged
from hivehive.core.errors import StorageFull
from hivehive.core.files import remove_partial_files
from hivehive.core.identity import station_id
from hivehive.core.services import Core
from hivehive.devices.light_meter.feature import Recorder
from hivehive.hotels.feature import Hotels
from hivehive.hotels.nests.feature import Nests
from hivehive.measurements.feature import Fleet
from hivehive.upkeep.backup.backup_folder import BackupFolder
from hivehive.upkeep.backup.backups import JOB, Backups
from hivehive.upkeep.backup.inventory import Inventory
from hivehive.upkeep.backup.routes import BackupRoutes
from hivehive.upkeep.disk import thinning
from hivehive.upkeep.disk.drives import DriveWatch
from hivehive.upkeep.disk.routes import DiskRoutes
from hivehive.upkeep.disk.watch import CHECK_EVERY_S, DiskWatch
from hivehive.upkeep.doctor.data import read_database
from hivehive.upkeep.doctor.examination import Examination
from hivehive.upkeep.doctor.routes import DoctorRoutes
from hivehive.upkeep.settings import BackupSettings, DiskSettings
from hivehive.web.downloads import Downloads
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

NIGHTLY, WEEKLY, BEFORE_BACKUP = "30 3 * * *", "30 3 * * 0", "0 3 * * *"


class Upkeep(Feature):
    """Backups, the disk and the doctor."""

    def __init__(
        self,
        core: Core,
        backup: BackupSettings,
        disk: DiskSettings,
        fleet: Fleet,
        nests: Nests,
        hotels: Hotels,
        recorder: Recorder,
    ) -> None:
        self._folder = folder = core.folder
        reserve_mb, downloads = core.storage.reserve_mb, Downloads(core.counters)

        destination = BackupFolder(folder, backup)
        inventory = Inventory(folder, recorder.recording_ids)
        backups = Backups(core.store, inventory, core.clock, core.events, destination, reserve_mb)
        core.jobs.add(JOB, "Save a backup and delete the oldest", WEEKLY, backups.run_job)

        self.disk = DiskWatch(folder, core.clock, core.events, disk, reserve_mb)
        core.jobs.every(CHECK_EVERY_S, self.disk.check)
        core.jobs.every(CHECK_EVERY_S, DriveWatch(folder, core.events).check)
        core.counters.gauge("disk_free_bytes", self._free_bytes)

        thinner = thinning.Thinning(core.store, core.clock, hotels.photos, disk)
        core.jobs.add(
            thinning.JOB, "Delete old photos that show no change", BEFORE_BACKUP, thinner.run_job
        )

        def plan_jobs(_: object = None) -> None:
            core.jobs.change_defaults(JOB, cron=NIGHTLY if backup.folder else WEEKLY)
            core.jobs.change_defaults(thinning.JOB, enabled=disk.thin_after_days > 0)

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
            nests.model.get,
        )
        self.doctor = DoctorRoutes(examination)

        self._routes = [
            BackupRoutes(backups, destination, core.jobs, downloads),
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
