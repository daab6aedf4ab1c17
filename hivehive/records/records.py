"""Reading and writing records for one caller: validators, triggers, constraints and history."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Forbidden, Invalid, NotFound, Unauthorized
from hivehive.core.wording import Message
from hivehive.records.columns import OnDelete
from hivehive.records.queries import ListQuery, Page, all_of, equals, page_of
from hivehive.records.schema import Condition, Operation, Row, Schema, Stage, next_id
from hivehive.web.access import Caller

HISTORY = "history"

_NOT_PERMITTED = {
    "read": Message("You do not have permission to read this record."),
    "modify": Message("You do not have permission to modify this record."),
    "refer to": Message("You do not have permission to refer to this record."),
}


@dataclass
class RecordChange:
    """What a validator or trigger sees: `row` is the record as it will be, `old` as it was."""

    records: "Records"
    model: Schema
    operation: Operation
    row: Row
    old: Row = field(default_factory=dict)

    def touches(self, *names: str) -> bool:
        return any(self.row[name] != self.old.get(name) for name in names)

    def fire(self, stage: Stage) -> bool:
        """Run a stage's triggers; gives whether there were any."""
        triggers = self.model.triggers.get((stage, self.operation), ())
        for trigger in triggers:
            trigger(self)
        return bool(triggers)


class Records:
    """Takes values as they are stored. Check a client's with `Schema.accept_new` first, or with
    `accept_changes`."""

    def __init__(
        self, db: Db, models: Mapping[str, Schema], caller: Caller, local_now: datetime
    ) -> None:
        self.db = db
        self.caller = caller
        self.local_now = local_now.replace(microsecond=0)
        self.now = self.local_now.astimezone(UTC)
        self.reason: str | None = None  # For the history.
        self.models = models

    @property
    def tx(self) -> Tx:
        if not isinstance(self.db, Tx):
            raise TypeError("An action that writes must say so with `needs`")
        return self.db

    def find(self, model: Schema, **values: object) -> list[Row]:
        """The records with these values, whoever owns them."""
        return self._rows(model, all_of(equals(model.columns[n], v) for n, v in values.items()))

    def get(
        self, model: Schema, record_id: int, purpose: Literal["read", "modify", "refer to"] = "read"
    ) -> Row:
        rows = self.find(model, id=record_id)
        if not rows:
            raise NotFound(
                Message(
                    "No record with id={id} in model '{model}'.", id=record_id, model=model.name
                )
            )
        owner = self._owner_column(model)
        if owner and rows[0][owner] != (self.caller.user_id or 0):
            raise Forbidden(_NOT_PERMITTED[purpose])
        RecordChange(self, model, Operation.READ, rows[0]).fire(Stage.VALIDATE)
        return rows[0]

    def page(self, model: Schema, query: ListQuery, conditions: Iterable[Condition]) -> Page[Row]:
        RecordChange(self, model, Operation.LIST, {}).fire(Stage.VALIDATE)
        if owner := self._owner_column(model):
            conditions = [*conditions, equals(model.columns[owner], self.caller.user_id or 0)]
        return page_of(self.db, model, query, conditions)

    def create(self, model: Schema, values: Row) -> Row:
        row = {name: column.default for name, column in model.columns.items()} | values
        if model.owner:
            if self.caller.user_id is None:
                raise Unauthorized("These records need a login")
            if row[model.owner] not in (None, self.caller.user_id):
                raise Forbidden("You can create this record only for yourself.")
            row[model.owner] = self.caller.user_id
        change = RecordChange(self, model, Operation.CREATE, row)
        self._validate(change)
        row |= {"id": next_id(self.tx, model), "created_at": self.now}
        return self._write(change, lambda: self.tx.insert(model.table, row))

    def update(self, model: Schema, old: Row, values: Row) -> Row:
        change = RecordChange(self, model, Operation.UPDATE, old | values, old)
        self._validate(change)
        if change.row == old:
            return old
        change.row["updated_at"] = self.now

        def store() -> None:
            cells = {n: value for n, value in change.row.items() if value != old[n]}
            if columns := ", ".join(f'"{name}" = ?' for name in cells):
                sql = f"UPDATE {model.table} SET {columns} WHERE id = ?"
                self.tx.run(sql, *cells.values(), old["id"])

        return self._write(change, store)

    def delete(self, model: Schema, rows: Sequence[Row]) -> None:
        changes = [RecordChange(self, model, Operation.DELETE, row, row) for row in rows]
        for stage in (Stage.VALIDATE, Stage.BEFORE):
            for change in changes:
                change.fire(stage)
        ids = [change.row["id"] for change in changes if not change.fire(Stage.INSTEAD_OF)]
        for row in rows:
            self.note_in_history(model, Operation.DELETE, row)
        if ids:
            listed = ", ".join(map(str, ids))
            self.tx.run(f"DELETE FROM {model.table} WHERE id IN ({listed})")
            self._handle_references(model, listed)
        for change in changes:
            change.fire(Stage.AFTER)

    def note_in_history(self, model: Schema, operation: Operation, row: Row) -> None:
        if model.keeps_history:
            history = self.models[HISTORY]
            entry = {
                "id": next_id(self.tx, history),
                "user_id": self.caller.user_id,
                "table_name": model.name,
                "record_id": row["id"],
                "operation": int(operation),
                "data_json": msgspec.json.encode(model.shown(row)).decode(),
                "reason": self.reason,
                "created_at": self.now,
            }
            self.tx.insert(history.table, entry)

    def _owner_column(self, model: Schema) -> str | None:
        """The column that must hold the caller's id, if any."""
        return None if model.shown_to_admins and self.caller.is_admin else model.owner

    def _rows(self, model: Schema, where: Condition) -> list[Row]:
        names = ", ".join(column.sql_name for column in model.columns.values())
        sql = f"SELECT {names} FROM {model.table} WHERE {where.sql} ORDER BY id"
        return self.db.dicts(sql, *where.params)

    def _validate(self, change: RecordChange) -> None:
        for name, column in change.model.columns.items():
            value = change.row[name]
            if column.references and value is not None and change.touches(name):
                try:
                    self.get(self.models[column.references], value, "refer to")
                except NotFound as error:
                    raise Invalid(
                        Message(
                            "Field '{field}' is not valid: {problem}",
                            field=name,
                            problem=error.message,
                        )
                    ) from None
        change.fire(Stage.VALIDATE)

    def _write(self, change: RecordChange, store: Callable[[], None]) -> Row:
        change.fire(Stage.BEFORE)
        if not change.fire(Stage.INSTEAD_OF):
            self._require_unique(change)
            store()
        self.note_in_history(change.model, change.operation, change.row)
        change.fire(Stage.AFTER)
        return change.row

    def _require_unique(self, change: RecordChange) -> None:
        model, row = change.model, change.row
        for names in model.unique:
            if not change.touches(*names) or all(row[name] is None for name in names):
                continue
            same = " AND ".join(
                f"{c.comparable} IS NOT DISTINCT FROM {'lower(?::VARCHAR)' if c.is_text else '?'}"
                for c in (model.columns[name] for name in names)
            )
            sql = f"SELECT count(*) FROM {model.table} WHERE id != ? AND {same}"
            if self.db.value(sql, row["id"], *(row[name] for name in names)):
                raise Conflict(
                    Message(
                        "A {model} with this {fields} already exists",
                        model=model.name,
                        fields=" and ".join(names),
                    )
                )

    def _handle_references(self, deleted: Schema, ids: str) -> None:
        """Delete, clear or refuse for each record that references a deleted one."""
        self.reason = self.reason or f"Deleted {deleted.name} {ids}"[:200]
        for model in self.models.values():
            for column in model.fields:
                if column.references != deleted.name:
                    continue
                where = Condition(f"{column.sql_name} IN ({ids})")
                if column.on_delete is OnDelete.CASCADE:
                    self.delete(model, self._rows(model, where))
                elif column.on_delete is OnDelete.CLEAR:
                    for row in self._rows(model, where):
                        self.update(model, row, {column.name: None})
                elif count := self.db.value(
                    f"SELECT count(*) FROM {model.table} WHERE {where.sql}"
                ):
                    raise Conflict(
                        Message(
                            "This {model} is still the {field} of {count} record(s) in model "
                            "'{other}'; move or delete those first",
                            model=deleted.name,
                            field=column.name,
                            count=count,
                            other=model.name,
                        )
                    )
