"""The files that a whole backup must hold, and which of them are lost.

The database lists the photos, and manifests list the files of recordings and firmware. A listed
file that is missing or cut short is lost, and fails every backup until it is back or the owner has
accepted its loss. A function that takes a `Db` blocks.
"""

import asyncio
import os
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hivehive.core.db import Db
from hivehive.core.errors import Conflict
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.highfive.firmware import Releases
from hivehive.devices.light_meter.archive import listed_files
from hivehive.hotels import names
from hivehive.upkeep.backup.wire import Losses
from hivehive.upkeep.contents import (
    size_or_zero,
)


class ListedFile(NamedTuple):
    """`key` names it among the accepted losses: a photo's id, or a path in the data folder."""

    key: int | str
    path: str
    is_whole: bool


class _Listing(NamedTuple):
    """The files of one kind that should exist, and the table of those whose loss was accepted."""

    files: Callable[[Db], Iterator[ListedFile]]
    table: str
    column: str

    def accepted(self, db: Db) -> set[int | str]:
        return {key for (key,) in db.rows(f"SELECT {self.column} FROM {self.table}")}

    def lost(self, db: Db) -> list[int | str]:
        lost = self._absent(db) - self.accepted(db)
        # Some may have been deleted, thinned or replaced on purpose while they were being checked.
        return sorted(lost and lost & self._absent(db))

    def count_lost(self, db: Db) -> int:
        """Without a list of them, since a lost drive takes every file."""
        accepted = self.accepted(db)
        return sum(not (file.is_whole or file.key in accepted) for file in self.files(db))

    def returned(self, db: Db) -> list[int | str]:
        if not (accepted := self.accepted(db)):
            return []
        return [file.key for file in self.files(db) if file.is_whole and file.key in accepted]

    def _absent(self, db: Db) -> set[int | str]:
        return {file.key for file in self.files(db) if not file.is_whole}


class Inventory:
    """The files that a whole backup must hold."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        # The database has memory for one copy at a time.
        self.copying = threading.Lock()
        # Counting looks at every file, and must leave the other readers their threads.
        self._counting = asyncio.Lock()
        self._listings = (
            _Listing(self.photos, "accepted_losses", "capture_id"),
            _Listing(self._other_files, "accepted_file_losses", "path"),
        )

    def photos(self, db: Db) -> Iterator[ListedFile]:
        # A photo without a size was only ever listed: another program keeps its file.
        sql = """SELECT id, module_id, filename, size_bytes FROM captures
                 WHERE file != 'thinned' AND size_bytes > 0"""
        for rows in db.batches(sql):
            for capture_id, module_id, filename, size in rows:
                # Never outside the folder, whatever a restored database holds.
                if names.MODULE_ID.fullmatch(module_id) and names.FILENAME.fullmatch(filename):
                    path = os.path.join(self.folder.photos, module_id, filename)
                    yield ListedFile(capture_id, path, size_or_zero(path) >= size)

    def paths(self, db: Db) -> set[str]:
        """Of the photos that are there, and of the last file in each other folder.

        A recording is deleted as a whole, and years of its chunks' names would not fit in memory.
        """
        others = (file.path for file in self._other_files(db) if file.is_whole)
        last = {os.path.dirname(path): path for path in others}
        return {file.path for file in self.photos(db) if file.is_whole} | set(last.values())

    def require_no_loss(self, db: Db) -> None:
        photos, others = (listing.lost(db) for listing in self._listings)
        if count := len(photos):
            raise Conflict(
                Message.plural(
                    "1 photo is missing from {folder}, or cut short. Connect the drive, or copy "
                    "what is missing back from a backup. If it is gone for good, accept the loss "
                    "in the dashboard or with `hivehive backup --accept-lost FILE`",
                    "{count:,} photos are missing from {folder}, or cut short. Connect the drive, "
                    "or copy what is missing back from a backup. If it is gone for good, accept "
                    "the loss in the dashboard or with `hivehive backup --accept-lost FILE`",
                    count,
                    folder=self.folder.photos,
                )
            )
        if count := len(others):
            raise Conflict(
                Message(
                    "Files of recordings or firmware are missing or cut short ({count:,}), like "
                    "{example}. Copy them back from a backup. If they are gone for good, accept "
                    "the loss in the dashboard or with `hivehive backup --accept-lost FILE`",
                    count=count,
                    example=self.folder.root / str(others[0]),
                )
            )

    async def count_losses(self, store: Store) -> Losses:
        counts = []
        async with self._counting:
            for listing in self._listings:
                counts.append(await store.read(listing.count_lost, patient=True))
        return Losses(*counts)

    async def accept_losses(self, store: Store) -> Losses:
        """Gives how many files backups will now go without. The nests' history stays."""
        counts = []
        for listing in self._listings:
            if lost := await store.read(listing.lost, patient=True):
                await store.run(f"INSERT INTO {listing.table} SELECT unnest(?)", lost)
            counts.append(len(lost))
        return Losses(*counts)

    async def expect_returned(self, store: Store) -> None:
        """A file that has come back must be missed again if it goes a second time."""
        for listing in self._listings:
            if back := await store.read(listing.returned, patient=True):
                sql = f"DELETE FROM {listing.table} WHERE {listing.column} IN (SELECT unnest(?))"
                await store.run(sql, back)

    def _other_files(self, db: Db) -> Iterator[ListedFile]:
        folder, recording_ids = self.folder, [key for (key,) in db.rows("FROM recordings")]
        for path, size in (
            *listed_files(folder.recordings, recording_ids),
            *Releases(folder.firmware).listed_files(),
        ):
            yield ListedFile(
                str(path.relative_to(folder.root)), str(path), size_or_zero(path) >= size
            )
