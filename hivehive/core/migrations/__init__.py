"""Numbered SQL files, applied in order. Append only: a released file never changes.

The highest number applied is the data folder's format version.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path

from hivehive.core.database import Database
from hivehive.core.db import Db
from hivehive.core.errors import HiveError
from hivehive.core.files import replacing
from hivehive.core.folder import DataFolder
from hivehive.core.wording import Message


def known_migrations() -> dict[int, str]:
    files = sorted(Path(__file__).parent.glob("*.sql"))
    return {int(file.name.partition("_")[0]): file.read_text("utf-8") for file in files}


def format_version(db: Db) -> int:
    """0 for a new database."""
    if not db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'migrations'"):
        return 0
    return int(db.value("SELECT max(number) FROM migrations") or 0)


def migrate(database: Database, folder: DataFolder, migrations: Mapping[int, str]) -> None:
    """Bring the database to the newest format, all or nothing, after copying it aside."""
    with database.cursor() as cursor:
        found, newest = format_version(Db(cursor)), max(migrations)
        if found > newest:
            raise HiveError(
                Message(
                    "The data in {root} has format {found}, but this HiveHive reads up to format "
                    "{newest}; install the newer release",
                    root=folder.root,
                    found=found,
                    newest=newest,
                )
            )
        if found == newest:
            return
        if found:
            cursor.execute("CHECKPOINT")
            copy = folder.backups / f"before-upgrade-from-format-{found}.duckdb"
            with folder.database.open("rb") as source, replacing(copy, 0o600) as target:
                shutil.copyfileobj(source, target)
        cursor.begin()
        cursor.execute("CREATE TABLE IF NOT EXISTS migrations (number INTEGER NOT NULL)")
        for number in sorted(n for n in migrations if n > found):
            cursor.execute(migrations[number])
            cursor.execute(f"INSERT INTO migrations VALUES ({number})")
        cursor.commit()
