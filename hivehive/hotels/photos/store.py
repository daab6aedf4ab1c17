"""Photo files and their rows, kept in step through any crash.

A file is written before its row. A row goes first, and leaves a note until its file has followed:
in `bin_moves` if the file goes to the bin, and in `photo_trash` if it is to be deleted. So a file
with neither a row nor a note is a photo to take in again. `trash.py` works off the notes.
"""

import asyncio
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import count
from pathlib import PurePath

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.hotels import names
from hivehive.hotels.edits import Author
from hivehive.hotels.events import CaptureStored
from hivehive.hotels.photos.captures import (
    Capture,
    find_capture,
)
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.early_dates import EarlyDates
from hivehive.hotels.photos.files import PhotoFiles, delete_files, write_new
from hivehive.hotels.photos.pictures import Frame
from hivehive.hotels.photos.redating import PhotoDates
from hivehive.hotels.photos.sidecars import Sidecar, write_date
from hivehive.hotels.photos.trash import Trash
from hivehive.hotels.register import HotelRegister


@dataclass(frozen=True)
class IncomingPhoto:
    """All that comes with a photo. `module_name` is for a module that is not known yet."""

    module_id: str
    sent_name: str
    received_at: datetime
    by_camera: bool = False
    module_name: str | None = None
    # What its sender wants to store in the same transaction, like a camera's telemetry.
    store_with: Callable[[Tx, Capture], None] | None = None
    # The first beats the date that the photo itself gives; the second stands in for it.
    taken: Dated | None = None
    file_time: datetime | None = None
    needs_own_date: bool = False
    # Where the file lay, as that may name its day.
    folder: PurePath = field(default_factory=PurePath)
    # Of the bytes as they were first sent, for a photo that has waited without its metadata.
    digest: int | None = None
    # Left out for a camera's photo, and where nobody knows.
    added_by: Author | None = None
    sidecar: Sidecar = field(default_factory=Sidecar)
    crop: Frame | None = None
    # The name to store it under, if visitors are not to see the one that was sent.
    public_name: str | None = None


class Photos(PhotoFiles):
    def __init__(
        self, store: Store, folder: DataFolder, register: HotelRegister, zone: tzinfo
    ) -> None:
        super().__init__(folder)
        self._store = store
        self._register = register
        self.trash = Trash(store, self)
        self.dates = PhotoDates(store, self, register, zone)
        self.early_dates = EarlyDates(store, self.dates.redate)

    async def add(
        self, draft: Capture, jpeg: bytes | None, incoming: IncomingPhoto
    ) -> tuple[Capture, bool]:
        """Store it durably under a free name. Gives the capture, and whether it is new."""
        async with self.lock:
            named, is_new = await self._store.read(lambda db: self._place(db, draft, jpeg))
            if not is_new:
                return await self._restore(named, jpeg), False
            path = self.path(draft.module_id, named.filename)
            is_written = jpeg is not None and await asyncio.to_thread(
                write_new, path, jpeg, draft.dated
            )
            try:
                return await self._store.write(lambda tx: self._insert(tx, named, incoming)), True
            except Exception:
                if is_written:
                    await asyncio.to_thread(delete_files, path)
                raise

    def copies(
        self, db: Db, digest: int | None, jpeg: bytes | None, module_id: str | None = None
    ) -> Iterator[Capture]:
        """The photos of a hotel, or of all, that are this very picture, under any name or date."""

        def is_same(capture: Capture) -> bool:
            with suppress(OSError):
                return self.read(capture.module_id, capture.filename) == jpeg
            return False

        sql = """FROM captures WHERE ($1 IS NULL OR module_id = $1)
                 AND (digest = $2 OR size_bytes = $3) ORDER BY id"""
        alike = db.all(Capture, sql, module_id, digest, jpeg and len(jpeg))
        digests = {digest, jpeg and digest_of(jpeg)}
        return (capture for capture in alike if capture.digest in digests or is_same(capture))

    def _place(self, db: Db, draft: Capture, jpeg: bytes | None) -> tuple[Capture, bool]:
        """The capture that holds this photo already, or the draft under a free name; and which.

        A camera's photo is new under each new name. Any other is new only once.
        """
        digest = draft.digest
        if draft.sent_name is None:
            namesake = find_capture(db, draft.filename)
            if namesake and namesake.module_id == draft.module_id:
                return namesake, False
        else:
            for copy in self.copies(db, draft.digest, jpeg, draft.module_id):
                # A file that was found without its row may have gained a number.
                sent_names = [copy.sent_name or copy.filename]
                if copy.sent_name is None:
                    sent_names.append(re.sub(r"-\d+\.jpg$", ".jpg", copy.filename))
                if draft.sent_name in sent_names or not draft.by_camera:
                    return copy, False
                # Photos with one digest count as one witness, even if their metadata differed.
                digest = copy.digest
        filename = self.free_name(db, draft, jpeg)
        return msgspec.structs.replace(draft, filename=filename, digest=digest), True

    def free_name(self, db: Db, draft: Capture, jpeg: bytes | None) -> str:
        def is_free(filename: str) -> bool:
            sql = """SELECT EXISTS (FROM captures WHERE filename = $1)
                         OR EXISTS (FROM bin_moves WHERE filename = $1)"""
            if db.value(sql, filename):
                return False
            path = self.path(draft.module_id, filename)
            return not path.exists() or jpeg is None or path.read_bytes() == jpeg

        if is_free(draft.filename):
            return draft.filename
        namesakes = db.value("SELECT count(*) FROM captures WHERE sent_name = ?", draft.filename)
        return next(filter(is_free, (names.numbered(draft.filename, n) for n in count(namesakes))))

    def _insert(self, tx: Tx, draft: Capture, incoming: IncomingPhoto) -> Capture:
        capture = msgspec.structs.replace(draft, id=tx.next_id("capture_ids"))
        module_id, filename = capture.module_id, capture.filename
        # This comes first, since a HighFive camera registers even a deleted hotel again.
        if incoming.store_with:
            incoming.store_with(tx, capture)
        if capture.file == "stored":
            self._register.count_photo(tx, module_id, incoming.module_name)
        else:  # The program that keeps the file counts it in a request of its own.
            self._register.ensure(tx, module_id)
        if not capture.by_camera:
            self._register.reach_back(tx, module_id, capture.taken_at)
        tx.insert("captures", capture)
        tx.publish(CaptureStored(module_id, filename, capture.taken_at))
        return capture

    async def _restore(self, capture: Capture, jpeg: bytes | None) -> Capture:
        """A photo that is sent again replaces its lost file."""
        if capture.file != "missing" or jpeg is None:
            return capture
        path = self.path(capture.module_id, capture.filename)
        await asyncio.to_thread(write_date, path, capture.dated)
        await asyncio.to_thread(write_durably, path, jpeg)
        await self._store.run("UPDATE captures SET file = 'stored' WHERE id = ?", capture.id)
        return msgspec.structs.replace(capture, file="stored")


def digest_of(image: bytes) -> int:
    return int.from_bytes(hashlib.sha256(image).digest()[:8], signed=True)
