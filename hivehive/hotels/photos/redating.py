"""Giving stored photos another date."""

import asyncio
from contextlib import suppress
from datetime import UTC, tzinfo
from functools import partial

from hivehive.core.db import Db, Tx
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.hotels.edits import Edit, Signature, log_edit
from hivehive.hotels.history.regrouping import redate_photo
from hivehive.hotels.photos.captures import (
    Capture,
    get_capture,
)
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.files import PhotoFiles
from hivehive.hotels.photos.sidecars import write_date
from hivehive.hotels.register import HotelRegister


class PhotoDates:
    def __init__(
        self, store: Store, files: PhotoFiles, register: HotelRegister, zone: tzinfo
    ) -> None:
        self._store = store
        self._files = files
        self._register = register
        self._zone = zone

    async def redate(self, filename: str, taken: Dated, by: Signature | None = None) -> Capture:
        """Move a photo in time, with all that was read from it. What a person does is logged."""

        def redate(tx: Tx) -> Capture:
            capture = get_capture(tx, filename)
            redate_photo(tx, capture.module_id, capture.id, taken.at, self._zone)
            if by:
                old, new = (at.astimezone(UTC).isoformat() for at in (capture.taken_at, taken.at))
                edit = Edit("photo_dated", photo=filename, old=old, new=new)
                log_edit(tx, by, capture.module_id, edit)
            sql = (
                "UPDATE captures SET taken_at = ?, dated_by = ?, assumed_offset_s = ? WHERE id = ?"
            )
            tx.run(sql, *taken, capture.id)
            tx.run("DELETE FROM early_dates WHERE capture_id = ?", capture.id)
            self._register.reach_back(tx, capture.module_id, taken.at)
            return get_capture(tx, filename)

        async with self._files.lock:
            capture = await self._store.read(lambda db: get_capture(db, filename))
            if capture.file == "stored":
                await asyncio.to_thread(
                    write_date, self._files.path(capture.module_id, filename), taken
                )
            return await self._store.write(redate)

    async def follow_zone(self) -> None:
        """Times that came without a zone keep their day and hour when the station's is changed."""

        def moved(db: Db, table: str, key: str) -> dict[str, Dated]:
            rows = db.rows(
                f"""SELECT {key}, taken_at, dated_by, assumed_offset_s FROM {table}
                    WHERE assumed_offset_s IS NOT NULL"""
            )
            dates = ((name, Dated(*old), Dated(*old).in_zone(self._zone)) for name, *old in rows)
            return {name: new for name, old, new in dates if new != old}

        for table, key in (("waiting_photos", "id"), ("early_dates", "capture_id")):
            sql = f"UPDATE {table} SET taken_at = ?, assumed_offset_s = ? WHERE {key} = ?"
            dates = await self._store.read(partial(moved, table=table, key=key))
            for name, dated in dates.items():
                await self._store.run(sql, dated.at, dated.assumed_offset_s, name)
        dates = await self._store.read(lambda db: moved(db, "captures", "filename"))
        for filename, dated in dates.items():
            with suppress(NotFound):  # It was deleted meanwhile.
                await self.redate(filename, dated)
