"""Declaring models and plugins, and the engine that holds them all.

A model's table, validation, routes and definition all derive from its declaration.
"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec

from hivehive.accounts.settings import Mode
from hivehive.core.db import Db
from hivehive.core.services import Core
from hivehive.records.records import RecordChange, Records
from hivehive.records.schema import Condition, Operation, Row, Schema, Stage, ensure_tables
from hivehive.web.access import Caller, Role

T = TypeVar("T")


__all__ = ["Action", "NoOptions", "Operation", "Plugin", "RecordModel", "Scope"]

Trigger = Callable[[RecordChange], None]
Scope = Literal["list", "create", "read"]
F = TypeVar("F", bound=Callable[..., Any])


class NoOptions(msgspec.Struct):
    pass


@dataclass(frozen=True)
class Action:
    name: str
    label: str
    scope: Scope
    run: Callable[[Records, Row, Any], object]
    needs: Operation
    takes: type[msgspec.Struct]
    gives: Any
    file_field: str | None


class RecordModel(Schema):
    """A schema, and the means to declare its triggers and actions."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.actions: dict[str, Action] = {}

    def validator(self, *operations: Operation) -> Callable[[Trigger], Trigger]:
        """Declare a function that raises to refuse an operation."""
        return self._on(Stage.VALIDATE, operations)

    def before(self, *operations: Operation) -> Callable[[Trigger], Trigger]:
        """Declare a function that runs before a write, and may alter `change.row`."""
        return self._on(Stage.BEFORE, operations)

    def instead_of(self, *operations: Operation) -> Callable[[Trigger], Trigger]:
        """Declare a function that does a write in the engine's place."""
        return self._on(Stage.INSTEAD_OF, operations)

    def after(self, *operations: Operation) -> Callable[[Trigger], Trigger]:
        """Declare a function that runs after a write, in its transaction."""
        return self._on(Stage.AFTER, operations)

    def instead_of_search(self, search: Callable[[str], Condition]) -> Callable[[str], Condition]:
        """Declare which records a word of `q` finds."""
        self.search = search
        return search

    def action(
        self,
        scope: Scope,
        label: str,
        *,
        needs: Operation = Operation.READ,
        takes: type[msgspec.Struct] = NoOptions,
        gives: Any = None,
        file_field: str | None = None,
    ) -> Callable[[F], F]:
        """Declare `function(records, row, options)` as the action of that name.

        It is open to whoever may do `needs`, and can write if that does. `row` is empty outside
        the read scope. Without `gives`, it gives a record. A text file may be sent in place of
        JSON, as the option `file_field`.
        """

        def declare(function: F) -> F:
            name = function.__name__
            if name in self.actions:
                raise ValueError(f"{self.name} has two actions named {name}")
            self.actions[name] = Action(
                name, label, scope, function, needs, takes, gives, file_field
            )
            return function

        return declare

    def _on(self, stage: Stage, operations: Sequence[Operation]) -> Callable[[Trigger], Trigger]:
        if stage is not Stage.VALIDATE and not all(operation.writes for operation in operations):
            raise ValueError("Only validators run on reads")

        def declare(trigger: Trigger) -> Trigger:
            for operation in operations:
                self.triggers[stage, operation].append(trigger)
            return trigger

        return declare


class Plugin(NamedTuple):
    name: str
    group: str
    models: Sequence[RecordModel]


class Engine:
    """Holds the models of every plugin, and says who may do what with their records."""

    def __init__(self, core: Core, mode: Mode, plugins: Sequence[Plugin]) -> None:
        self._store = core.store
        self._clock = core.clock
        self._zone = core.zone
        self._reading = asyncio.Lock()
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
        # One at a time, as a read of long texts can take most of the database's memory.
        async with self._reading:
            return await self._store.read(lambda db: work(self.records(db, caller)))

    async def write(self, caller: Caller, work: Callable[[Records], T]) -> T:
        """All of the work is one transaction, with its triggers and its history."""
        return await self._store.write(lambda tx: work(self.records(tx, caller)))

    def records(self, db: Db, caller: Caller) -> Records:
        local_now = self._clock.now().astimezone(self._zone)
        return Records(db, self.models, caller, local_now)
