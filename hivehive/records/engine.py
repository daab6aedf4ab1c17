"""The models of every plugin, who may do what with them, and the way to their records."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from hivehive.accounts.modes import Mode
from hivehive.core.db import Db
from hivehive.core.services import Core
from hivehive.records.models import Operation, Plugin, RecordModel
from hivehive.records.records import Records
from hivehive.records.tables import ensure_tables
from hivehive.web.access import Caller, Role

T = TypeVar("T")


class Engine:
    def __init__(self, core: Core, mode: Mode, plugins: Sequence[Plugin]) -> None:
        self._store = core.store
        self._clock = core.clock
        self._zone = core.zone
        self.mode = mode
        self.plugins = plugins
        self.models = {model.name: model for plugin in plugins for model in plugin.models}
        if len(self.models) < sum(len(plugin.models) for plugin in plugins):
            raise ValueError("Two models have the same name")
        targets = {c.references for m in self.models.values() for c in m.fields if c.references}
        if unknown := targets - set(self.models):
            raise ValueError(f"No plugin has the referenced models {sorted(unknown)}")

    async def open(self) -> None:
        now = self._clock.now().replace(microsecond=0)
        await self._store.write(lambda tx: ensure_tables(tx, self.models.values(), now))

    def lowest_role(self, model: RecordModel, operation: Operation) -> Role:
        by_mode = self.mode.writes if operation.writes else self.mode.reads
        return max(by_mode, model.roles.get(operation, Role.GUEST))

    def permitted(self, model: RecordModel, caller: Caller) -> list[Operation]:
        return [op for op in model.operations if caller.role >= self.lowest_role(model, op)]

    async def read(self, caller: Caller, work: Callable[[Records], T]) -> T:
        return await self._store.read(lambda db: work(self.records(db, caller)))

    async def write(self, caller: Caller, work: Callable[[Records], T]) -> T:
        """All of the work is one transaction, with its triggers and its history."""
        return await self._store.write(lambda tx: work(self.records(tx, caller)))

    def records(self, db: Db, caller: Caller) -> Records:
        local_now = self._clock.now().astimezone(self._zone)
        return Records(db, self.models, caller, local_now)
