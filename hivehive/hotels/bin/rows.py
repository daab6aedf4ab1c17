"""Moving rows to the bin and back, so that no query has to skip deleted ones.

Each table has a twin, `binned_TABLE`, with the further column `entry_id`. A row belongs to whatever
its columns name, such as a `capture_id` or a `nest_id`, so a new table needs no code here.

The twins follow a column or a table that a migration adds. A migration that changes or rewrites a
column must do the same to the twin.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.hotels.history.changes import id_list

PREFIX = "binned_"

# Where a table has another word than the rest for whose row it is.
_OWN_WORD = {
    ("hotels", "module_id"): "id",
    ("devices", "module_id"): "hotel_id",
    ("captures", "capture_id"): "id",
    ("layouts", "layout_id"): "id",
    ("nest_merges", "nest_id"): "new_id",
}
_OWNERS = ("module_id", "device_id", "capture_id", "layout_id", "nest_id")
# These name a hotel, but are the station's. So are the notebook's tables, and the bin's own.
_OF_STATION = re.compile(
    f"photo_trash|waiting_photos|inbox_folders|refusals|bin|(record_|bin_|{PREFIX}).*"
)
# It names photos, but is worked out from all of them together.
_NOT_OF_PHOTO = ("nest_changes",)
# The log stays with the hotel, and the rest is worked out again.
_NOT_OF_PART = ("edits", "nest_changes", "detections")
# What makes two rows the same, in tables without a primary key that a hotel can fill twice.
_SAME_ROW = {
    "measurements": ("device_id", "ts", "metric", "source"),
    "opening_forecasts": ("module_id", "made_on"),
    "reported_progress": ("nest_id", "day"),
}

# For each table, the condition that picks some of its rows.
Selection = Mapping[str, str]


class _Column(NamedTuple):
    type: str
    default: str | None


class Tables:
    """The tables whose rows can belong to a hotel, as this transaction sees them."""

    def __init__(self, tx: Tx) -> None:
        self._tx = tx
        self._columns = columns_by_table(tx)
        self.names = [
            name
            for name in self._columns
            if not _OF_STATION.fullmatch(name) and any(self._key(name, owner) for owner in _OWNERS)
        ]
        self._make_twins()

    def of_hotel(self, hotel_id: str) -> Selection:
        """With its cameras, and the weather that is measured under its own id."""
        hotel = _text(hotel_id)
        cameras = self._tx.rows("SELECT id FROM devices WHERE hotel_id = ?", hotel_id)
        ids = {
            "module_id": f"({hotel})",
            "device_id": f"({', '.join([hotel, *(_text(key) for (key,) in cameras)])})",
        }
        for owner, table in zip(_OWNERS[2:], ("captures", "layouts", "nests"), strict=True):
            ids[owner] = f"(SELECT id FROM {table} WHERE module_id = {hotel})"
        # Those that name the hotel come last, as the others find their rows through them.
        names = sorted(self.names, key=lambda name: self._key(name, "module_id") is not None)
        return self._select(names, ids)

    def of_photo(self, capture_id: int, hotel_id: str, filename: str) -> Selection:
        names = [name for name in self.names if name not in _NOT_OF_PHOTO]
        reported = f"module_id = {_text(hotel_id)} AND filename = {_text(filename)}"
        return {
            **self._select(names, {"capture_id": id_list([capture_id])}),
            "reported_detections": reported,
        }

    def of_part(self, layout_id: int, nest_ids: Collection[int]) -> Selection:
        """A row that names a photo and a part is the photo's."""
        part, holes = id_list([layout_id]), id_list(nest_ids)
        names = [name for name in self.names if name not in _NOT_OF_PART]
        without_photo = [name for name in names if not self._key(name, "capture_id")]
        return {
            **self._select(names, {"nest_id": holes}),
            **self._select(without_photo, {"layout_id": part}),
            "layout_events": f"layout_id IN {part} OR other_id IN {part}",
        }

    def copy_to_bin(self, entry_id: int, rows: Selection) -> None:
        for table, condition in rows.items():
            self._tx.run(
                f"""INSERT INTO {PREFIX}{table} BY NAME
                    SELECT {entry_id} AS entry_id, * FROM {table} WHERE {condition}"""
            )

    def delete(self, rows: Selection) -> None:
        for table, condition in rows.items():
            self._tx.run(f"DELETE FROM {table} WHERE {condition}")

    def bring_back(self, entry_id: int) -> None:
        """Where a row has been made again meanwhile, the one from the bin holds."""
        keys = _primary_keys(self._tx)
        for table in self._holding(entry_id):
            names = [f'"{name}"' for name in self._columns[table]]
            binned = f"SELECT {', '.join(names)} FROM {PREFIX}{table} WHERE entry_id = {entry_id}"
            if same := _SAME_ROW.get(table):
                equal = " AND ".join(f'{table}."{name}" = b."{name}"' for name in same)
                self._tx.run(f"DELETE FROM {table} USING ({binned}) b WHERE {equal}")
            sql = f"INSERT INTO {table} BY NAME {binned}"
            if key := keys.get(table):
                rest = (f'"{name}"' for name in self._columns[table] if name not in key)
                merged = ", ".join(f"{name} = coalesce(excluded.{name}, {name})" for name in rest)
                sql += f" ON CONFLICT DO UPDATE SET {merged}"
            self._tx.run(sql)
        self.discard([entry_id])

    def discard(self, entry_ids: Collection[int]) -> None:
        which = id_list(entry_ids)
        for table in (name for name in self._columns if name.startswith(PREFIX)):
            self._tx.run(f"DELETE FROM {table} WHERE entry_id IN {which}")
        self._tx.run(f"DELETE FROM bin_holes WHERE entry_id IN {which}")
        self._tx.run(f"DELETE FROM bin WHERE id IN {which}")

    def twins_with(self, entry_id: int, *columns: str) -> list[tuple[str, str]]:
        """Each twin that holds rows of the entry, with each of these columns that it has."""
        return [
            (PREFIX + table, column)
            for table in self._holding(entry_id)
            for column in columns
            if column in self._columns[table]
        ]

    def _holding(self, entry_id: int) -> list[str]:
        tests = (f"EXISTS (FROM {PREFIX}{name} WHERE entry_id = {entry_id})" for name in self.names)
        [found] = self._tx.rows(f"SELECT {', '.join(tests)}")
        return [name for name, holds in zip(self.names, found, strict=True) if holds]

    def _key(self, table: str, owner: str) -> str | None:
        column = _OWN_WORD.get((table, owner), owner)
        return column if column in self._columns[table] else None

    def _select(self, names: list[str], ids: Mapping[str, str]) -> Selection:
        """Each table goes by the first of the owners that it has a column for."""
        chosen: dict[str, str] = {}
        for name in names:
            for owner, among in ids.items():
                if column := self._key(name, owner):
                    chosen.setdefault(name, f"{column} IN {among}")
        return chosen

    def _make_twins(self) -> None:
        for name in self.names:
            twin, columns = PREFIX + name, self._columns[name]
            if twin not in self._columns:
                empty = f"SELECT 0::BIGINT AS entry_id, * FROM {name} LIMIT 0"
                self._tx.run(f"CREATE TABLE {twin} AS {empty}")
                self._columns[twin] = columns
            for column in columns.keys() - self._columns[twin].keys():
                kind, default = columns[column]
                self._tx.run(
                    f'ALTER TABLE {twin} ADD COLUMN "{column}" {kind} DEFAULT {default or "NULL"}'
                )


def columns_by_table(db: Db) -> dict[str, dict[str, _Column]]:
    """Only plain names, whatever a restored database holds."""
    tables: dict[str, dict[str, _Column]] = {}
    for table, column, *details in db.rows(
        r"""SELECT table_name, column_name, data_type, column_default FROM duckdb_columns()
            WHERE table_oid IN (SELECT table_oid FROM duckdb_tables() WHERE NOT temporary)
                AND regexp_full_match(table_name || column_name, '\w+')
            ORDER BY table_name, column_index"""
    ):
        tables.setdefault(table, {})[column] = _Column(*details)
    return tables


def _primary_keys(db: Db) -> dict[str, list[str]]:
    sql = """SELECT table_name, constraint_column_names FROM duckdb_constraints()
             WHERE constraint_type = 'PRIMARY KEY'"""
    return dict(db.rows(sql))


def _text(value: str) -> str:
    """As an SQL literal."""
    return "'" + value.replace("'", "''") + "'"
