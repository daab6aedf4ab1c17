"""The files that a whole backup must hold, and which of them the disk lacks.

The database lists the photos, and manifests list the files of recordings and firmware. One that
is missing or cut short is lost. It fails every backup until it is back, or the owner has accepted
its loss. What takes a `Db` blocks.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.devices.highfive.firmware import Releases
from hivehive.devices.light_meter.checks import listed_files
from hivehive.hotels import names
from hivehive.upkeep.backup.wire import Losses
from hivehive.upkeep.contents import size_or_zero

# A photo without a size was only ever listed: another program keeps its file.
_KEPT = "file != 'thinned' AND size_bytes > 0"
_ACCEPTED = "id IN (FROM accepted_losses)"
_EXPECTED = f"{_KEPT} AND NOT {_ACCEPTED}"


class PhotoFile(NamedTuple):
    capture_id: int
    path: str
    is_whole: bool


class _Files(NamedTuple):
    """Photos by their capture ids, and the others by their paths within the data folder."""

    photos: list[int]
    others: list[str]

    def counted(self) -> Losses:
        return Losses(len(self.photos), len(self.others))


class Inventory:
    """`recording_ids` gives the recordings that a running station knows of."""

    def __init__(
        self, folder: DataFolder, recording_ids: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self.folder = folder
        self._recording_ids = recording_ids

    def expected_photos(self, db: Db) -> Iterator[PhotoFile]:
        return self._photos(db, _EXPECTED)

    def require_no_loss(self, db: Db) -> None:
        lost = self._lost(db)
        if count := len(lost.photos):
            photos = "1 photo is" if count == 1 else f"{count:,} photos are"
            raise Conflict(
                f"{photos} missing from {self.folder.photos}, or cut short. Connect the drive, or "
                "copy what is missing back from a backup. If it is gone for good, accept the loss "
                "in the dashboard or with `hivehive backup --accept-lost FILE`"
            )
        if count := len(lost.others):
            raise Conflict(
                f"Files of recordings or firmware are missing or cut short ({count:,}), like "
                f"{self.folder.root / lost.others[0]}. Copy them back from a backup. If they are "
                "gone for good, accept the loss in the dashboard or with "
                "`hivehive backup --accept-lost FILE`"
            )

    async def count_losses(self, store: Store) -> Losses:
        return (await store.read(self._lost, patient=True)).counted()

    async def accept_losses(self, store: Store) -> Losses:
        """Gives how many files backups will now go without. The nests' history stays."""
        lost = await store.read(self._lost, patient=True)

        def accept(tx: Tx) -> None:
            tx.run("INSERT INTO accepted_losses SELECT unnest(?::BIGINT[])", lost.photos)
            tx.run("INSERT INTO accepted_file_losses SELECT unnest(?::VARCHAR[])", lost.others)

        if lost.photos or lost.others:
            await store.write(accept)
        return lost.counted()

    async def expect_returned(self, store: Store) -> None:
        """A file that has come back must be missed again if it goes a second time."""
        back = await store.read(self._returned, patient=True)

        def expect(tx: Tx) -> None:
            sql = "DELETE FROM accepted_losses WHERE capture_id IN (SELECT unnest(?::BIGINT[]))"
            tx.run(sql, back.photos)
            sql = "DELETE FROM accepted_file_losses WHERE path IN (SELECT unnest(?::VARCHAR[]))"
            tx.run(sql, back.others)

        if back.photos or back.others:
            await store.write(expect)

    def _lost(self, db: Db) -> _Files:
        photos = [photo.capture_id for photo in self.expected_photos(db) if not photo.is_whole]
        others = self._absent_others() - _accepted_others(db)
        # Some may have been deleted, thinned or replaced on purpose while we looked.
        if photos:
            sql = (
                f"SELECT id FROM captures WHERE {_EXPECTED} AND id IN (SELECT unnest(?::BIGINT[]))"
            )
            photos = [capture_id for (capture_id,) in db.rows(sql, photos)]
        if others:
            others &= self._absent_others()
        return _Files(photos, sorted(others))

    def _returned(self, db: Db) -> _Files:
        photos = [photo.capture_id for photo in self._photos(db, _ACCEPTED) if photo.is_whole]
        others = {path for path in _accepted_others(db) if (self.folder.root / path).exists()}
        if others:
            others -= self._absent_others()
        return _Files(photos, sorted(others))

    def _photos(self, db: Db, condition: str) -> Iterator[PhotoFile]:
        sql = f"SELECT id, module_id, filename, size_bytes FROM captures WHERE {condition}"
        for rows in db.batches(sql):
            for capture_id, module_id, filename, size in rows:
                # Never outside the folder, whatever a restored database holds.
                if names.MODULE_ID.fullmatch(module_id) and names.FILENAME.fullmatch(filename):
                    path = os.path.join(self.folder.photos, module_id, filename)
                    yield PhotoFile(capture_id, path, size_or_zero(path) >= size)

    def _absent_others(self) -> set[str]:
        folder = self.folder
        listed = [
            *listed_files(folder.recordings, self._recording_ids()),
            *Releases(folder.firmware).listed_files(),
        ]
        return {
            str(path.relative_to(folder.root)) for path, size in listed if size_or_zero(path) < size
        }


def _accepted_others(db: Db) -> set[str]:
    return {path for (path,) in db.rows("SELECT path FROM accepted_file_losses")}
