"""Declaring a model. Its table, validation, routes and definition all derive from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec

from hivehive.records.records import RecordChange, Records
from hivehive.records.schema import Condition, Operation, Row, Schema, Stage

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


# Plugins that were written for the first release import it by this name.
Model = RecordModel
