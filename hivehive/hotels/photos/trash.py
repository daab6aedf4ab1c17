"""Files that follow their rows, by the notes that those leave: away, to the bin, or back."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import partial

from hivehive.core.db import Tx
from hivehive.core.errors import HiveError
from hivehive.core.store import Store
from hivehive.hotels.events import CaptureStored
from hivehive.hotels.photos.captures import (
    BIN_FOLDER,
    BIN_NAME,
)
from hivehive.hotels.photos.files import PhotoFiles

log = logging.getLogger(__name__)

# Uploads get their turn between two batches.
TRASH_BATCH = 500


class Trash:
    def __init__(self, store: Store, files: PhotoFiles) -> None:
        self._store = store
        self._files = files
        self._keepers = 0

    async def thin(self, capture_ids: Sequence[int]) -> int:
        """Drop the files, and keep all that was read from them. Gives the bytes freed."""
        chosen = "file = 'stored' AND id IN (SELECT unnest(?::BIGINT[]))"

        def thin(tx: Tx) -> int:
            ids = list(capture_ids)
            freed = tx.value(f"SELECT sum(size_bytes) FROM captures WHERE {chosen}", ids)
            self._trash(tx, chosen, ids)
            tx.run(f"UPDATE captures SET file = 'thinned' WHERE {chosen}", ids)
            return int(freed or 0)

        freed = await self._store.write(thin)
        await self.empty()
        return freed

    @asynccontextmanager
    async def keeping_files(self) -> AsyncIterator[None]:
        """Deleted photos keep their files meanwhile, for a backup whose database lists them."""
        self._keepers += 1
        try:
            yield
        finally:
            self._keepers -= 1
            await self.empty()

    async def empty(self) -> None:
        """What cannot be deleted now stays noted, for the next time."""
        try:
            while await self._empty_some():
                pass
        except (HiveError, OSError) as error:
            log.warning("Deleted photos still take room on the disk: %s", error)

    async def _empty_some(self) -> bool:
        async with self._files.lock:
            notes = await self._store.rows(
                f"""SELECT module_id, filename, (module_id, filename) IN
                        (SELECT (module_id, filename) FROM captures WHERE file = 'stored')
                    FROM (FROM photo_trash LIMIT {TRASH_BATCH})"""
            )
            if self._keepers or await self._files.is_away():
                return False
            if await self._move_some_to_bin():
                return True
            if notes:
                unwanted = [(module, name) for module, name, is_back in notes if not is_back]
                await asyncio.to_thread(self._files.unlink, unwanted)
                await self._store.run(
                    "DELETE FROM photo_trash WHERE module_id || filename IN (SELECT unnest(?))",
                    [module + name for module, name, _ in notes],
                )
            return bool(notes)

    async def _move_some_to_bin(self) -> bool:
        notes = await self._store.rows(f"FROM bin_moves LIMIT {TRASH_BATCH}")
        if notes:
            moves = [((module, name), (BIN_FOLDER, bin_name)) for module, name, bin_name in notes]
            await asyncio.to_thread(self._files.move, moves)
            sql = "DELETE FROM bin_moves WHERE bin_name IN (SELECT unnest(?))"
            await self._store.run(sql, [bin_name for _, _, bin_name in notes])
        return bool(notes)

    async def fetch_from_bin(self, module_id: str) -> int:
        """Give the hotel's missing photos their files, where the bin has them. Counts those."""
        after, fetched = -1, 0
        while True:
            async with self._files.lock:
                page = await self._store.rows(
                    f"""SELECT id, filename, {BIN_NAME} FROM captures WHERE module_id = ? AND id > ?
                        AND file = 'missing' ORDER BY id LIMIT {TRASH_BATCH}""",
                    module_id,
                    after,
                )
                if not page:
                    return fetched
                moves = [((BIN_FOLDER, binned), (module_id, name)) for _, name, binned in page]
                # A backup that is under way expects them in the bin.
                try:
                    moved = await asyncio.to_thread(self._files.move, moves, copy=self._keepers > 0)
                except OSError as error:
                    log.warning("Some photos stay in the bin until the next start: %s", error)
                    return fetched
                if moved:
                    await self._store.write(partial(_mark_stored, [name for _, name in moved]))
            after, fetched = page[-1][0], fetched + len(moved)

    def _trash(self, tx: Tx, condition: str, *params: object) -> None:
        chosen = f"SELECT module_id, filename FROM captures WHERE {condition}"
        tx.run(f"INSERT INTO photo_trash {chosen}", *params)


def _mark_stored(filenames: list[str], tx: Tx) -> None:
    photos = tx.rows(
        """UPDATE captures SET file = 'stored' WHERE filename IN (SELECT unnest(?))
           RETURNING module_id, filename, taken_at""",
        filenames,
    )
    if photos:  # One event is enough for a page to show them all.
        tx.publish(CaptureStored(*photos[-1]))
