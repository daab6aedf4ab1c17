"""Making sure that a database from an archive is whole, and brings data but no SQL. Blocks."""

from pathlib import Path

import duckdb

from hivehive.core.db import Row
from hivehive.core.migrations import format_version, known_migrations
from hivehive.upkeep.backup.archive import BadArchive
from hivehive.upkeep.integrity import inspecting, read_every_row

# Full names, or a macro in the file could stand in for these functions.
_OBJECTS = """
    SELECT schema_name, name, kind FROM (
        SELECT database_name, schema_name, table_name AS name, 'table' AS kind
        FROM system.main.duckdb_tables()
        UNION ALL SELECT database_name, schema_name, view_name, 'view'
        FROM system.main.duckdb_views()
        UNION ALL SELECT database_name, schema_name, function_name, macro_definition
        FROM system.main.duckdb_functions()
        UNION ALL SELECT database_name, schema_name, trigger_name, sql
        FROM system.main.duckdb_triggers())
    WHERE database_name NOT IN ('system', 'temp')"""
_MIGRATIONS = ("main", "migrations", "table")


def vet_database(path: Path) -> None:
    try:
        with inspecting(path, read_only=False) as db:
            objects = set(db.rows(_OBJECTS))
            if _MIGRATIONS not in objects:
                raise BadArchive("its database is not a station's")
            require_known_format(version := format_version(db))
            expected, views = _schema_of(version)
            # The notebook makes plain tables of its own, outside the migrations.
            extra = {found for found in objects - expected if found[::2] != ("main", "table")}
            if odd := extra | (expected - objects):
                name = min(name for _, name, _ in odd)
                raise BadArchive(f"its database differs from a station's at {name!r}")
            # Rewritten rather than compared: a newer engine may spell the same view differently.
            for (view,) in views:
                db.cursor.execute(view.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1))
            read_every_row(db)
            db.cursor.execute("CHECKPOINT")
    except duckdb.Error as error:
        reason = str(error).splitlines()[0]
        raise BadArchive(f"its database cannot be read ({reason})") from None


def require_known_format(version: int) -> None:
    if version > (newest := max(known_migrations())):
        raise BadArchive(
            f"it has format {version}, but this HiveHive reads up to format {newest}; "
            "install the newer release"
        )


def _schema_of(version: int) -> tuple[set[Row], list[Row]]:
    with inspecting(":memory:", read_only=False) as db:
        for number, sql in known_migrations().items():
            if number <= version:
                db.cursor.execute(sql)
        views = db.rows("SELECT sql FROM duckdb_views() WHERE NOT internal ORDER BY view_oid")
        return {_MIGRATIONS, *db.rows(_OBJECTS)}, views
