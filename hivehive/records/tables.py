"""Making the tables that models declare.

A table only ever gains columns, and every column may be null in SQL. So a release opens the
data of any earlier one, and leaves alone what it does not declare. There are no indexes: the one
writer checks uniqueness and references itself.
"""

from collections.abc import Iterable
from datetime import datetime

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.records.schema import Schema


class _Made(msgspec.Struct):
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
            new.append(_Made(model.name, _json(declared), len(model.initial)))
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
                f"The column {name} of the model {model.name} is stored as {stored[name]}, but "
                f"declared as {declared[name]}; a column of another type needs another name"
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
