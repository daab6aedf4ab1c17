"""Deleting photos and hotels, bringing them back, and removing them for good.

Each is one transaction. The files follow it, by notes that it leaves for `photos/trash.py`.
"""

import asyncio
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Forbidden, NotFound
from hivehive.core.files import remove_partial_files
from hivehive.core.services import Core
from hivehive.hotels.bin.entries import KEPT_FOR, Entry, find_entries
from hivehive.hotels.bin.readings import take_out
from hivehive.hotels.bin.returning import return_hotel, return_photo
from hivehive.hotels.bin.rows import Tables
from hivehive.hotels.edits import Author, Edit, Signature, log_edit
from hivehive.hotels.events import CaptureRemoved, NestsMerged, NestsRevised
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.photos.captures import BIN_FOLDER, BIN_NAME, get_capture
from hivehive.hotels.photos.files import delete_files
from hivehive.hotels.photos.store import Photos
from hivehive.hotels.register import HotelRegister

T = TypeVar("T")

EXPIRE_EVERY_S = 3600
# A photo whose hotel was deleted later is listed again once that is back.
_LISTED = """kind IN ('photo', 'hotel') AND inside IS NULL AND deleted_at > $1
             AND ($2 IS NULL OR deleted_by = $2)"""


class Bin:
    """Where a method takes `only`, it acts only on what that author added or deleted."""

    def __init__(self, core: Core, register: HotelRegister, photos: Photos) -> None:
        self._store, self._clock, self._zone = core.store, core.clock, core.zone
        self._register = register
        self._photos = photos
        core.jobs.every(EXPIRE_EVERY_S, self.expire)

    async def page(self, only: Author | None, limit: int, offset: int) -> tuple[list[Entry], int]:
        """The latest deletions first, and how many there are in all."""
        params = self._oldest_kept(), only
        page = f"{_LISTED} ORDER BY id DESC LIMIT $3 OFFSET $4"
        return await self._store.read(
            lambda db: (
                find_entries(db, page, *params, limit, offset),
                db.value(f"SELECT count(*) FROM bin WHERE {_LISTED}", *params),
            )
        )

    async def cover(self, entry_id: int, only: Author | None) -> Path:
        """The file of the entry's photo, or of a hotel's latest."""

        sql = f"""SELECT {BIN_NAME} FROM binned_captures WHERE entry_id = ? AND file = 'stored'
                  ORDER BY taken_at DESC LIMIT 1"""
        if name := await self._store.read(
            lambda db: db.value(sql, self._listed(db, entry_id, only).id)
        ):
            return self._photos.path(BIN_FOLDER, name)
        raise NotFound("The photo is no longer stored")

    async def delete_photo(self, filename: str, by: Signature, only: Author | None = None) -> int:
        """With its telemetry, and all that was read in it or said of it. Gives its entry's id."""

        def delete(tx: Tx) -> int:
            photo = get_capture(tx, filename)
            if only and photo.added_by != only:
                raise Forbidden("Only an admin can delete a photo that someone else added")
            hotel_id = photo.module_id
            parts = tx.rows("SELECT layout_id FROM placements WHERE capture_id = ?", photo.id)
            entry = Entry(
                *(tx.next_id("bin_ids"), "photo", hotel_id, photo.id, filename, by.at, by.author),
                taken_at=photo.taken_at,
                photos=1,
                size_bytes=photo.size_bytes if photo.file == "stored" else 0,
                layout_ids=[layout_id for (layout_id,) in parts],
            )
            tables = Tables(tx)
            take_out(tx, tables, entry, tables.of_photo(photo.id, hotel_id, filename))
            _note_files(tx, entry)
            log_edit(tx, by, hotel_id, Edit("photo_deleted", None, filename, self._day(entry)))
            tx.publish(CaptureRemoved(hotel_id, filename))
            return entry.id

        return await self._write_and_tidy(delete)

    async def delete_hotel(self, hotel_id: str, by: Signature) -> int:
        """With its photos, holes, cameras and weather. Gives its entry's id."""

        def delete(tx: Tx) -> int:
            if not (hotel := self._register.stored(tx, hotel_id)):
                raise NotFound("Module not found")
            [(photos, size_bytes)] = tx.rows(
                """SELECT count(*), coalesce(sum(size_bytes) FILTER (file = 'stored'), 0)
                   FROM captures WHERE module_id = ?""",
                hotel_id,
            )
            # These keep waiting, for another hotel.
            sql = "UPDATE waiting_photos SET module_id = NULL WHERE module_id = ? RETURNING id"
            entry = Entry(
                *(tx.next_id("bin_ids"), "hotel", hotel_id, None, hotel.label, by.at, by.author),
                photos=photos,
                size_bytes=size_bytes,
                waiting_ids=[key for (key,) in tx.rows(sql, hotel_id)],
            )
            sql = "UPDATE bin SET inside = ? WHERE hotel_id = ? AND kind != 'hotel'"
            tx.run(f"{sql} AND inside IS NULL", entry.id, hotel_id)
            tx.insert("bin", entry)
            log_edit(tx, by, hotel_id, Edit("hotel_deleted"))
            tables = Tables(tx)
            rows = tables.of_hotel(hotel_id)
            tables.copy_to_bin(entry.id, rows)
            _note_files(tx, entry)
            self._register.remove(tx, hotel_id)
            tables.delete(rows)
            tx.publish(NestsRevised(hotel_id))
            return entry.id

        return await self._write_and_tidy(delete)

    async def restore(self, entry_id: int, by: Signature, only: Author | None) -> Entry:
        """Gives the entry, with its present name. Follow it with `Photos.fetch_from_bin`."""

        def restore(tx: Tx) -> Entry:
            entry = self._listed(tx, entry_id, only)
            hotel_id, tables = entry.hotel_id, Tables(tx)
            if entry.kind == "hotel":
                with self._register.restoring(tx, hotel_id):
                    return_hotel(tx, tables, entry, self._zone)
                name, edit = self._register.ensure(tx, hotel_id).label, Edit("hotel_restored")
            else:
                return_photo(tx, tables, entry, self._zone)
                name = tx.value("SELECT filename FROM captures WHERE id = ?", entry.subject_id)
                edit = Edit("photo_restored", None, name, self._day(entry))
            log_edit(tx, by, hotel_id, edit)
            # Holes may have other numbers or ids now.
            tx.publish(NestsMerged(hotel_id))
            tx.publish(NestsRevised(hotel_id))
            return replace(entry, name=name)

        async with self._photos.lock:  # No upload takes one of its names meanwhile.
            return await self._store.write(restore)

    async def purge(self, entry_id: int | None, by: Signature) -> None:
        """Remove one entry for good, or with None all of them."""

        def purge(tx: Tx) -> None:
            if entry_id is None:
                entries = find_entries(tx, "kind IN ('photo', 'hotel')")
            else:
                entries = [self._listed(tx, entry_id, None)]
            for entry in entries:
                if entry.kind == "photo" and entry.inside is None:
                    edit = Edit("photo_purged", None, entry.name, self._day(entry))
                    log_edit(tx, by, entry.hotel_id, edit)
            _purge(tx, [entry.id for entry in entries])

        await self._write_and_tidy(purge)

    async def expire(self) -> None:
        oldest = self._oldest_kept()
        if expired := await self._store.rows("SELECT id FROM bin WHERE deleted_at <= ?", oldest):
            await self._write_and_tidy(lambda tx: _purge(tx, [key for (key,) in expired]))

    async def sweep(self) -> None:
        """Delete files that the database does not know, as after it was restored from a backup.

        They get their 30 days too, counted from when they were moved to the bin.
        """
        folder, oldest = self._photos.folder / BIN_FOLDER, self._oldest_kept().timestamp()

        def sweep(db: Db) -> None:
            remove_partial_files(folder)
            sql = f"SELECT {BIN_NAME} FROM captures WHERE file = 'missing'"
            if db.value("SELECT count(*) FROM bin"):
                sql += f" UNION ALL SELECT {BIN_NAME} FROM binned_captures"
            known = {name for (name,) in db.rows(sql)}
            for file in folder.glob("*.jpg"):
                if file.name not in known and file.stat().st_ctime < oldest:
                    delete_files(file)

        if await asyncio.to_thread(folder.is_dir):
            async with self._photos.lock:
                await self._store.read(sweep, patient=True)

    async def _write_and_tidy(self, write: Callable[[Tx], T]) -> T:
        result = await self._store.write(write)
        await self._photos.trash.empty()
        return result

    def _listed(self, db: Db, entry_id: int, only: Author | None) -> Entry:
        for entry in find_entries(
            db, f"{_LISTED} AND id = $3", self._oldest_kept(), only, entry_id
        ):
            return entry
        raise NotFound("This is no longer in the bin")

    def _oldest_kept(self) -> datetime:
        return self._clock.now() - KEPT_FOR

    def _day(self, entry: Entry) -> date | None:
        return entry.taken_at.astimezone(self._zone).date() if entry.taken_at else None


def _note_files(tx: Tx, entry: Entry) -> None:
    tx.run(
        f"""INSERT INTO bin_moves SELECT module_id, filename, {BIN_NAME} FROM binned_captures
            WHERE entry_id = ? AND file != 'thinned'""",
        entry.id,
    )


def _purge(tx: Tx, entry_ids: list[int]) -> None:
    """With all that lies inside them, their photos' former readings, and the parts that no other
    photo in the bin shows."""
    tables = Tables(tx)
    whole = f"coalesce(id IN {id_list(entry_ids)} OR inside IN {id_list(entry_ids)}, false)"
    chosen = f"""{whole} OR kind = 'reading' AND subject_id IN (
        SELECT id FROM binned_captures WHERE entry_id IN (SELECT id FROM bin WHERE {whole}))"""
    rows = tx.rows(
        f"""SELECT id FROM bin WHERE {chosen} OR kind = 'part'
            AND subject_id NOT IN (SELECT unnest(layout_ids) FROM bin WHERE NOT ({chosen}))"""
    )
    ids = [key for (key,) in rows]
    files = f"SELECT {BIN_NAME} AS name FROM binned_captures WHERE entry_id IN {id_list(ids)}"
    tx.run(f"INSERT INTO photo_trash SELECT '{BIN_FOLDER}', name FROM ({files})")
    unmoved = f"FROM bin_moves WHERE bin_name IN ({files})"
    tx.run(f"INSERT INTO photo_trash SELECT module_id, filename {unmoved}")
    tx.run(f"DELETE {unmoved}")
    tables.discard(ids)
