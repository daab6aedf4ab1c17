"""Declaring a model. Its table, validation, routes and definition all derive from this."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, IntEnum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import msgspec

from hivehive.core.errors import Conflict, Invalid
from hivehive.records.columns import Column, Type
from hivehive.web.access import Role

if TYPE_CHECKING:
    from hivehive.records.records import Change, Records

Row = dict[str, Any]
Trigger = Callable[["Change"], None]
Scope = Literal["list", "create", "read"]
F = TypeVar("F", bound=Callable[..., Any])

_NAME = re.compile(r"[a-z][a-z0-9_]*")


class Operation(IntEnum):
    CREATE = 1
    READ = 2
    UPDATE = 3
    DELETE = 4
    LIST = 5

    @property
    def word(self) -> str:
        return self.name.lower()

    @property
    def writes(self) -> bool:
        return self not in READ_ONLY


READ_ONLY = (Operation.READ, Operation.LIST)


class Stage(Enum):
    VALIDATE = "validate"
    BEFORE = "before"
    INSTEAD_OF = "instead of"
    AFTER = "after"


class Condition(NamedTuple):
    sql: str
    params: tuple[object, ...] = ()


class NoOptions(msgspec.Struct):
    pass


@dataclass(frozen=True)
class Action:
    name: str
    label: str
    scope: Scope
    run: Callable[["Records", Row, Any], object]
    needs: Operation
    takes: type[msgspec.Struct]
    gives: Any
    file_field: str | None


@dataclass(eq=False)
class Model:
    """Every model also has the columns `id`, `created_at` and `updated_at`."""

    name: str
    fields: Sequence[Column]
    _: KW_ONLY
    title_column: str = "id"
    unique_together: Sequence[tuple[str, ...]] = ()
    operations: Sequence[Operation] = tuple(Operation)
    # The lowest role for an operation, on top of the access mode.
    roles: Mapping[Operation, Role] = field(default_factory=dict)
    # The column that holds a user's id. Only that user sees the record, and no history is kept,
    # unless `shown_to_admins`.
    owner: str | None = None
    shown_to_admins: bool = False
    # What a new table starts with; the ids count from 1.
    initial: Sequence[Row] = ()
    table: str = ""

    def __post_init__(self) -> None:
        self.table = self.table or f"record_{self.name}"
        columns = (
            Column("id", Type.INTEGER, auto=True, hidden=True),
            *self.fields,
            Column("created_at", Type.DATETIME, auto=True),
            Column("updated_at", Type.DATETIME, auto=True),
        )
        self.columns = {column.name: column for column in columns}
        self.public = {name: c for name, c in self.columns.items() if not c.internal}
        self.unique = [*((c.name,) for c in columns if c.unique), *self.unique_together]
        self.triggers: dict[tuple[Stage, Operation], list[Trigger]] = defaultdict(list)
        self.actions: dict[str, Action] = {}
        self.search: Callable[[str], Condition] = self.text_contains
        if len(self.columns) < len(columns):
            raise ValueError(f"{self.name} has two columns of one name")
        if wrong := [name for name in (self.name, *self.columns) if not _NAME.fullmatch(name)]:
            raise ValueError(f"Names must be snake_case: {wrong}")
        named = {self.title_column, self.owner or "id", *(n for key in self.unique for n in key)}
        if missing := named - set(self.columns):
            raise ValueError(f"{self.name} lacks the columns {sorted(missing)}")

    @property
    def keeps_history(self) -> bool:
        return self.owner is None or self.shown_to_admins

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

    def column(self, name: str) -> Column:
        """The column that a client names. An internal one looks like none."""
        if name not in self.public:
            raise Invalid(f"Model '{self.name}' has no field {name[:64]!r}.")
        return self.public[name]

    def shown(self, row: Row) -> Row:
        return {name: row[name] for name in self.public}

    def accept_new(self, body: Mapping[str, object]) -> Row:
        """The values of a client's create."""
        for name in body:
            if not self.column(name).settable:
                raise Invalid(f"Field '{name}' is set by the server and must be omitted.")
        return {
            name: column.accept(column.default if body.get(name) is None else body[name])
            for name, column in self.public.items()
            if column.settable
        }

    def accept_changes(self, body: Mapping[str, object], old: Row) -> Row:
        """The values of a client's update, which may repeat what it cannot change."""
        changes = {}
        for name, value in body.items():
            column = self.column(name)
            if column.mutable:
                changes[name] = column.accept(value)
            elif (None if value is None else column.operand(value)) != old[name]:
                if name == "updated_at":
                    raise Conflict("The record has been changed since you read it")
                raise Invalid(f"Field '{name}' cannot be changed.")
        return changes

    def text_contains(self, word: str) -> Condition:
        """The usual search: the word stands somewhere in a text column, in either case."""
        texts = ["''", *(c.sql_name for c in self.public.values() if c.is_text)]
        return Condition(f"contains(lower(concat_ws(' ', {', '.join(texts)})), lower(?))", (word,))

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
    models: Sequence[Model]
