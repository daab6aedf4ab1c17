"""Photos that wait for a hotel, a date or someone's consent. They change no nest meanwhile.

As with all photos, a file is written before its row, and a row is deleted before its file.
"""

import asyncio
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, NotFound
from hivehive.core.events import Event
from hivehive.core.files import write_durably
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.store import Store
from hivehive.hotels.dating import DatedBy
from hivehive.hotels.wire import hotels as wire
from hivehive.measurements.devices import Device

# For each link, and for all who come without one, so that no class crowds out the owner.
MAX_WAITING = 200
MAX_WAITING_MB = 1000

_ID = re.compile(r"[0-9a-f]{32}")
_NOT_FOUND = "This photo no longer waits"


class WaitingChanged(Event, frozen=True):
    name = "waiting_changed"
    public = True


class Waiting(msgspec.Struct, frozen=True):
    id: str
    name: str
    digest: int
    size_bytes: int
    received_at: datetime
    sender: Literal["editor", "visitor", "link"]
    link_id: int | None
    link_label: str | None
    module_id: str | None
    taken_at: datetime | None
    dated_by: DatedBy | None
    saved_at: datetime | None
    findings: str

    def view(self) -> wire.WaitingPhoto:
        fields = {name: getattr(self, name) for name in wire.WaitingPhoto.__struct_fields__}
        fields["findings"] = msgspec.json.decode(self.findings, type=wire.PhotoFindings)
        return wire.WaitingPhoto(**fields)


class WaitingPhotos:
    def __init__(self, store: Store, folder: DataFolder) -> None:
        self._store = store
        self._data = folder
        self._folder = folder.photos / "waiting"

    def path(self, photo_id: str) -> Path:
        """Never outside the folder, whatever a restored database holds."""
        if not _ID.fullmatch(photo_id):
            raise NotFound(_NOT_FOUND)
        return self._folder / f"{photo_id}.jpg"

    async def all(self) -> list[Waiting]:
        sql = "SELECT * FROM waiting_photos ORDER BY received_at, name, id"
        return await self._store.all(Waiting, sql)

    async def get(self, photo_id: str) -> Waiting:
        sql = "SELECT * FROM waiting_photos WHERE id = ?"
        if photo := await self._store.one(Waiting, sql, photo_id):
            return photo
        raise NotFound(_NOT_FOUND)

    async def add(self, photo: Waiting, jpeg: bytes) -> Waiting:
        """Gives the one that waits already, if its sender sent the same bytes before."""

        def insert(tx: Tx) -> Waiting:
            theirs = "FROM waiting_photos WHERE sender = ? AND link_id IS NOT DISTINCT FROM ?"
            sender = photo.sender, photo.link_id
            if same := tx.one(Waiting, f"SELECT * {theirs} AND digest = ?", *sender, photo.digest):
                return same
            [(count, size_bytes)] = tx.rows(f"SELECT count(*), sum(size_bytes) {theirs}", *sender)
            if count >= MAX_WAITING or (size_bytes or 0) >= MAX_WAITING_MB * MEGABYTE:
                raise Conflict("Too many photos are waiting; they must be added or discarded first")
            tx.insert("waiting_photos", photo)
            tx.publish(WaitingChanged())
            return photo

        await asyncio.to_thread(write_durably, self.path(photo.id), jpeg)
        try:
            kept = await self._store.write(insert)
        except Exception:
            await self._unlink(photo.id)
            raise
        if kept is not photo:
            await self._unlink(photo.id)
        return kept

    async def remove(self, photo_id: str) -> None:
        def remove(tx: Tx) -> None:
            tx.run("DELETE FROM waiting_photos WHERE id = ?", photo_id)
            tx.publish(WaitingChanged())

        await self._store.write(remove)
        await self._unlink(photo_id)

    def forget(self, tx: Tx, hotel: Device) -> None:
        """Its photos keep waiting, for another hotel."""
        tx.run("UPDATE waiting_photos SET module_id = NULL WHERE module_id = ?", hotel.id)

    async def sweep(self) -> None:
        """Before any request: delete the files that a power cut left without a row."""
        if await self._data.drive_problem(self._data.photos):
            return
        rows = await self._store.rows("SELECT id FROM waiting_photos")
        wanted = {f"{photo_id}.jpg" for (photo_id,) in rows}

        def sweep() -> None:
            with suppress(OSError):
                for file in self._folder.iterdir():
                    if file.name not in wanted:
                        file.unlink()

        await asyncio.to_thread(sweep)

    async def _unlink(self, photo_id: str) -> None:
        with suppress(OSError):  # The next start sweeps it up.
            await asyncio.to_thread(self.path(photo_id).unlink)
