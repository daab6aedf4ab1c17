"""Files of recordings and firmware that a manifest lists and the disk lacks. Like lost photos, they
fail every backup until they are back or their loss is accepted. What takes a `Db` blocks.
"""

from hivehive.cameras.firmware.releases import Releases
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.recorder.checks import listed_files
from hivehive.station.contents import size_or_zero


def lost_files(db: Db, folder: DataFolder) -> list[str]:
    """Their paths within the data folder."""
    lost = _absent(folder) - _accepted(db)
    # A recording may have been deleted, or a release replaced, while we looked.
    return sorted(lost and lost & _absent(folder))


def require_files(db: Db, folder: DataFolder) -> None:
    if lost := lost_files(db, folder):
        raise Conflict(
            f"Files of recordings or firmware are missing or cut short ({len(lost):,}), like "
            f"{folder.root / lost[0]}. Copy them back from a backup. If they are gone for good, "
            "accept the loss in the dashboard or with `hivehive backup --accept-lost FILE`"
        )


async def accept_lost_files(store: Store, folder: DataFolder) -> int:
    """Gives how many files backups will now go without."""
    if lost := await store.read(lambda db: lost_files(db, folder), patient=True):
        await store.run("INSERT INTO accepted_file_losses SELECT unnest(?::VARCHAR[])", lost)
    return len(lost)


async def expect_returned_files(store: Store, folder: DataFolder) -> None:
    """A file that has come back must be missed again if it goes a second time."""

    def returned(db: Db) -> list[str]:
        there = {path for path in _accepted(db) if (folder.root / path).exists()}
        return sorted(there and there - _absent(folder))

    def expect(tx: Tx) -> None:
        tx.run("DELETE FROM accepted_file_losses WHERE path IN (SELECT unnest(?))", back)

    if back := await store.read(returned, patient=True):
        await store.write(expect)


def _accepted(db: Db) -> set[str]:
    return {path for (path,) in db.rows("SELECT path FROM accepted_file_losses")}


def _absent(folder: DataFolder) -> set[str]:
    listed = [*listed_files(folder.recordings), *Releases(folder.firmware).listed_files()]
    return {
        str(path.relative_to(folder.root)) for path, size in listed if size_or_zero(path) < size
    }
