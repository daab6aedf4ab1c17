"""Photos that the database lists and the disk lacks. They fail every backup until they are back,
or the owner has accepted their loss. What takes a `Db` blocks.
"""

import os
from collections.abc import Iterator
from typing import NamedTuple

from hivehive.cameras import names
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.station.contents import size_or_zero

# A photo without a size was only ever listed: another program keeps its file.
_KEPT = "file != 'thinned' AND size_bytes > 0"
_ACCEPTED = "id IN (FROM accepted_losses)"
_EXPECTED = f"{_KEPT} AND NOT {_ACCEPTED}"


class PhotoFile(NamedTuple):
    capture_id: int
    path: str
    is_whole: bool


def expected_photos(db: Db, folder: DataFolder) -> Iterator[PhotoFile]:
    return _photo_files(db, folder, _EXPECTED)


def lost_photos(db: Db, folder: DataFolder) -> list[int]:
    """Their capture ids."""
    absent = [photo.capture_id for photo in expected_photos(db, folder) if not photo.is_whole]
    if not absent:
        return []
    # Some may have been deleted or thinned while we looked.
    sql = f"SELECT id FROM captures WHERE {_EXPECTED} AND id IN (SELECT unnest(?::BIGINT[]))"
    return [capture_id for (capture_id,) in db.rows(sql, absent)]


def require_photos(db: Db, folder: DataFolder) -> None:
    if count := len(lost_photos(db, folder)):
        photos = "1 photo is" if count == 1 else f"{count:,} photos are"
        raise Conflict(
            f"{photos} missing from {folder.photos}, or cut short. Connect the drive, or copy "
            "what is missing back from a backup. If it is gone for good, accept the loss in the "
            "dashboard or with `hivehive backup --accept-lost FILE`"
        )


async def accept_lost_photos(store: Store, folder: DataFolder) -> int:
    """Gives how many photos backups will now go without. Their history stays."""
    lost = await store.read(lambda db: lost_photos(db, folder), patient=True)
    if lost:
        await store.run("INSERT INTO accepted_losses SELECT unnest(?::BIGINT[])", lost)
    return len(lost)


async def expect_returned_photos(store: Store, folder: DataFolder) -> None:
    """A photo that has come back must be missed again if it goes a second time."""

    def returned(db: Db) -> list[int]:
        return [photo.capture_id for photo in _photo_files(db, folder, _ACCEPTED) if photo.is_whole]

    def expect(tx: Tx) -> None:
        tx.run("DELETE FROM accepted_losses WHERE capture_id IN (SELECT unnest(?))", back)

    if back := await store.read(returned, patient=True):
        await store.write(expect)


def _photo_files(db: Db, folder: DataFolder, condition: str) -> Iterator[PhotoFile]:
    sql = f"SELECT id, module_id, filename, size_bytes FROM captures WHERE {condition}"
    for rows in db.batches(sql):
        for capture_id, module_id, filename, size in rows:
            # Never outside the folder, whatever a restored database holds.
            if names.MODULE_ID.fullmatch(module_id) and names.FILENAME.fullmatch(filename):
                path = os.path.join(folder.photos, module_id, filename)
                yield PhotoFile(capture_id, path, size_or_zero(path) >= size)
