from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import msgspec

from hivehive.accounts.feature import Accounts
from hivehive.core.services import Core
from hivehive.upkeep.doctor.wire import Findings
from hivehive.upkeep.settings import BackupSettings
from hivehive.upkeep.setup.checks import SettingChecks
from hivehive.upkeep.setup.drives import DriveWorker
from hivehive.upkeep.setup.editor import SettingsEditor
from hivehive.upkeep.setup.first_visit import FirstVisit
from hivehive.upkeep.setup.launch import Launch
from hivehive.upkeep.setup.restores import Restores
from hivehive.upkeep.setup.routes import FirstVisitRoutes, RestoreRoutes, SettingsRoutes
from hivehive.upkeep.setup.support import SupportFile
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

LOOK_EVERY_S = 60


class StationSetup(Feature):
    """The first visit, the settings page, restarts, restores and the support file."""

    def __init__(
        self,
        core: Core,
        settings: msgspec.Struct,
        backup: BackupSettings,
        launch: Launch[Any],
        accounts: Accounts,
        examine: Callable[[], Awaitable[Findings]],
    ) -> None:
        self._drive_worker = drive_worker = DriveWorker(core.counters)
        checks = SettingChecks(core.folder, core.station, drive_worker)
        self._editor = editor = SettingsEditor(core, settings, launch, checks)
        self.first_visit = FirstVisit(core, accounts, editor)
        self._restores = Restores(core, backup, launch, drive_worker)
        self._routes = [
            SettingsRoutes(core, editor, launch, drive_worker, SupportFile(core, editor, examine)),
            FirstVisitRoutes(self.first_visit, editor, launch),
            RestoreRoutes(self._restores, self.first_visit, core.folder),
        ]
        core.jobs.every(LOOK_EVERY_S, self._restores.forget_abandoned)
        # So that data closes the door for good even if it is deleted before anyone visits.
        core.jobs.every(LOOK_EVERY_S, self.first_visit.is_open)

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
