from collections.abc import Sequence

import msgspec

from hivehive.accounts.feature import Accounts
from hivehive.accounts.modes import MODES
from hivehive.accounts.users import User
from hivehive.core.db import Tx
from hivehive.core.services import Core
from hivehive.core.worker import Worker
from hivehive.hotels.nests.feature import Nests
from hivehive.notebook import dictionary, repetition, slip_box
from hivehive.notebook.notes import follow_nests
from hivehive.notebook.routes import GlossaryRoutes, MarkdownRoutes
from hivehive.records.admin_routes import SuperAdminRoutes
from hivehive.records.core_plugin import USER, core_plugin
from hivehive.records.engine import Engine
from hivehive.records.history_limit import TRIM_EVERY_S, HistoryLimit
from hivehive.records.models import Operation
from hivehive.records.routes import DefinitionRoutes, ModelRoutes
from hivehive.web.access import Caller
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup

PLUGINS = [slip_box.PLUGIN, dictionary.PLUGIN, repetition.PLUGIN]


class Notebook(Feature):
    def __init__(self, core: Core, accounts: Accounts, nests: Nests) -> None:
        mode = MODES[accounts.settings.access_mode]
        self.engine = engine = Engine(core, mode, [core_plugin(accounts.users), *PLUGINS])
        self._rendering = Worker("markdown", core.counters)
        self._routes = [
            SuperAdminRoutes(core, accounts, engine),
            DefinitionRoutes(engine),
            *(ModelRoutes(engine, model) for model in engine.models.values()),
            MarkdownRoutes(mode.reads, self._rendering),
            GlossaryRoutes(core.store, self._rendering),
        ]
        accounts.users.listen(self._note_in_history)
        nests.on_merge(follow_nests)
        self.history_limit = HistoryLimit(core)
        core.jobs.every(TRIM_EVERY_S, self.history_limit.trim)

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.engine.open()

    async def close(self) -> None:
        self._rendering.close()

    def _note_in_history(self, tx: Tx, caller: Caller, user: User, reason: str) -> None:
        records = self.engine.records(tx, caller)
        records.reason = reason
        operation = Operation.CREATE if reason == "register" else Operation.UPDATE
        records.note_in_history(self.engine.models[USER], operation, msgspec.structs.asdict(user))
