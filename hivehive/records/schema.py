"""A model's table: its columns and rules, and creating or extending it.

A table only ever gains columns, and every column may be null in SQL. So a release opens the
data of any earlier one, and leaves alone what it does not declare. There are no indexes: the one
writer checks uniqueness and references itself.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import Enum, IntEnum
from typing import Any, NamedTuple

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, HiveError, Invalid
from hivehive.core.wording import Message
from hivehive.records.columns import Column, Type
from hivehive.web.access import Role

Row = dict[str, Any]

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


@dataclass(eq=False)
class Schema:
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
        # `RecordModel` fills this, and `Records` calls each with a `RecordChange`.
        self.triggers: dict[tuple[Stage, Operation], list[Callable[..., None]]] = defaultdict(list)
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

    def column(self, name: str) -> Column:
        """The column that a client names. An internal one looks like none."""
        if name not in self.public:
            raise Invalid(
                Message("Model '{model}' has no field {field!r}.", model=self.name, field=name[:64])
            )
        return self.public[name]

    def shown(self, row: Row) -> Row:
        return {name: row[name] for name in self.public}

    def accept_new(self, body: Mapping[str, object]) -> Row:
        """The values of a client's create."""
        for name in body:
            if not self.column(name).settable:
                raise Invalid(
                    Message("Field '{field}' is set by the server and must be omitted.", field=name)
                )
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
                raise Invalid(Message("Field '{field}' cannot be changed.", field=name))
        return changes

    def text_contains(self, word: str) -> Condition:
        """The usual search: the word stands somewhere in a text column, in either case."""
        texts = ["''", *(c.sql_name for c in self.public.values() if c.is_text)]
        return Condition(f"contains(lower(concat_ws(' ', {', '.join(texts)})), lower(?))", (word,))


class _ModelTable(msgspec.Struct):
    name: str
    columns: str
    last_id: int


def ensure_tables(tx: Tx, models: Iterable[Schema], now: datetime) -> None:
    made: dict[str, str] = dict(tx.rows("SELECT name, columns FROM record_models"))
    new = []
    for model in models:
        declared = {name: column.type.sql for name, column in model.columns.items()}
        if model.name in made:
            _extend(tx, model, declared, msgspec.json.decode(made[model.name]))
        else:
            _create(tx, model, now)
            new.append(_ModelTable(model.name, _json(declared), len(model.initial)))
    tx.insert_many("record_models", new)


def next_id(tx: Tx, model: Schema) -> int:
    """Never given twice, not even after a delete."""
    sql = "UPDATE record_models SET last_id = last_id + 1 WHERE name = ? RETURNING last_id"
    return int(tx.value(sql, model.name))


def _create(tx: Tx, model: Schema, now: datetime) -> None:
    columns = ", ".join(f"{c.sql_name} {c.type.sql}" for c in model.columns.values())
    tx.run(f"CREATE TABLE IF NOT EXISTS {model.table} ({columns})")
    if count := len(model.initial):
        given = {
            c.name: [row.get(c.name, c.default) for row in model.initial] for c in model.fields
        }
        tx.append(model.table, given | {"id": range(1, count + 1), "created_at": [now] * count})


def _extend(tx: Tx, model: Schema, declared: dict[str, str], stored: dict[str, str]) -> None:
    for name in declared.keys() & stored.keys():
        if declared[name] != stored[name]:
            raise HiveError(
                Message(
                    "The column {name} of the model {model} is stored as {stored}, but "
                    "declared as {declared}; a column of another type needs another name",
                    name=name,
                    model=model.name,
                    stored=stored[name],
                    declared=declared[name],
                )
            )
    added = [column for name, column in model.columns.items() if name not in stored]
    for column in added:
        tx.run(f"ALTER TABLE {model.table} ADD COLUMN {column.sql_name} {column.type.sql}")
    for column in added:
        if column.default is not None:
            tx.run(f"UPDATE {model.table} SET {column.sql_name} = ?", column.default)
    if added:
        sql = "UPDATE record_models SET columns = ? WHERE name = ?"
        tx.run(sql, _json(stored | declared), model.name)


def _json(columns: dict[str, str]) -> str:
    return msgspec.json.encode(columns).decode()
