"""Bringing rows and files together again, after a crash or a restore. No photo is deleted."""

import asyncio
import logging
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from hivehive.core.counters import Counters
from hivehive.core.db import Db
from hivehive.core.errors import HiveError, NotFound
from hivehive.core.files import PARTIAL_SUFFIX
from hivehive.core.store import Store
from hivehive.hotels import names
from hivehive.hotels.photos.captures import Capture
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.files import delete_files
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.sidecars import read_date, write_date
from hivehive.hotels.photos.store import IncomingPhoto, Photos

log = logging.getLogger(__name__)

# Uploads get their turn between two pages.
_DATES_AT_ONCE = 100


class Reconciler:
    def __init__(self, store: Store, counters: Counters, photos: Photos, intake: Intake) -> None:
        self._store = store
        self._counters = counters
        self._photos = photos
        self._intake = intake

    async def run(self) -> None:
        """It runs beside the uploads, so that a start takes no longer with many photos."""
        await self._photos.trash.empty()
        with_rows = await self._store.rows("SELECT DISTINCT module_id FROM captures")
        with_files = await asyncio.to_thread(_names_in, self._photos.folder)
        module_ids = with_files.union(module_id for (module_id,) in with_rows)
        for module_id in sorted(filter(names.MODULE_ID.fullmatch, module_ids)):
            for filename in await self._match_rows(module_id):
                await self._take_in(module_id, filename)
            await self._match_dates(module_id)
        await self._photos.dates.follow_zone()

    async def _match_rows(self, module_id: str) -> list[str]:
        """Gives the files that have no row."""
        async with self._photos.lock:
            lost, back, unknown = await self._store.read(
                lambda db: self._compare(db, module_id), patient=True
            )
            for state, ids in (("missing", lost), ("stored", back)):
                if ids:
                    sql = "UPDATE captures SET file = ? WHERE id IN (SELECT unnest(?))"
                    await self._store.run(sql, state, ids)
        # A photo was being brought back, or the database is from before its deletion.
        if (count := len(lost) - await self._photos.trash.fetch_from_bin(module_id)) > 0:
            self._counters.add("photos_lost", count)
            log.warning("%d photos of %s are missing from the disk", count, module_id)
        return unknown

    def _compare(self, db: Db, module_id: str) -> tuple[list[int], list[int], list[str]]:
        directory = self._photos.folder / module_id
        files = _names_in(directory)
        for partial in (name for name in files if name.endswith(PARTIAL_SUFFIX)):
            (directory / partial).unlink()
        rows = db.rows("SELECT id, filename, file FROM captures WHERE module_id = ?", module_id)
        trash = db.rows(
            """SELECT filename FROM photo_trash WHERE module_id = $1
               UNION ALL SELECT filename FROM bin_moves WHERE module_id = $1""",
            module_id,
        )
        unknown = files - {name for _, name, _ in rows} - {name for (name,) in trash}
        return (
            [key for key, name, state in rows if state == "stored" and name not in files],
            [key for key, name, state in rows if state == "missing" and name in files],
            sorted(filter(names.FILENAME.fullmatch, unknown)),
        )

    async def _match_dates(self, module_id: str) -> None:
        """Give a sidecar to each photo that lacks one. Where the database is older than the
        owner's last correction, the sidecar is right."""
        after = -1
        while True:
            async with self._photos.lock:
                page = await self._store.all(
                    Capture,
                    f"""SELECT * FROM captures WHERE module_id = ? AND id > ? AND file = 'stored'
                        ORDER BY id LIMIT {_DATES_AT_ONCE}""",
                    module_id,
                    after,
                )
                newer = await asyncio.to_thread(self._compare_dates, page)
            for filename, dated in newer.items():
                with suppress(NotFound):  # It was deleted meanwhile.
                    await self._photos.dates.redate(filename, dated)
            if len(page) < _DATES_AT_ONCE:
                return
            after = page[-1].id

    def _compare_dates(self, captures: list[Capture]) -> dict[str, Dated]:
        newer = {}
        for capture in captures:
            path = self._photos.path(capture.module_id, capture.filename)
            dated = read_date(path)
            if dated and dated != capture.dated and dated.by == "owner":
                newer[capture.filename] = dated
            elif dated != capture.dated and path.exists():
                write_date(path, capture.dated)
        return newer

    async def _take_in(self, module_id: str, filename: str) -> None:
        path = self._photos.path(module_id, filename)
        try:
            written = await file_time(path)
            incoming = IncomingPhoto(module_id, filename, written, file_time=written)
            capture, is_new = await self._intake.take_file(incoming, path, found=True)
            if capture.filename != filename:  # Its name was taken, so there is a copy now.
                await asyncio.to_thread(delete_files, path)
        except (HiveError, OSError) as error:
            log.warning("The unknown file %s was left as it is: %s", filename, error)
        else:
            self._counters.add("photos_found", is_new)


async def file_time(path: Path) -> datetime:
    return datetime.fromtimestamp((await asyncio.to_thread(path.stat)).st_mtime, UTC)


def _names_in(directory: Path) -> set[str]:
    return set(os.listdir(directory)) if directory.is_dir() else set()
