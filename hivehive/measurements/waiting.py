"""Devices without a credential that wait for an admin's yes, and what they sent meanwhile.

Such a device has no row but those of its reports, so nothing else in the station can list it. A
yes hands the reports to the device's kind, oldest first, and each is deleted in the transaction
that stores it. Until the last one is gone, new reports queue behind them.

A report's photo lies among the waiting photos, with a copy of its row beside it, so that it
outlasts the restore of an older database.
"""

import asyncio
import logging
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, HiveError, Invalid, NotFound, TooLarge
from hivehive.core.events import Event
from hivehive.core.files import write_durably
from hivehive.core.folder import MEGABYTE
from hivehive.core.services import Core
from hivehive.core.tasks import cancel_all
from hivehive.core.wording import Message
from hivehive.measurements.devices import DeviceAdded, Devices
from hivehive.measurements.refusals import Refusals
from hivehive.web.routes import Feature

log = logging.getLogger(__name__)

# A sender is an address on the network.
MAX_DEVICES, MAX_DEVICES_OF_SENDER = 200, 50
MAX_BYTES, MAX_BYTES_OF_SENDER = 300 * MEGABYTE, 100 * MEGABYTE
# Each device may keep this much, however much others have sent.
ALWAYS_KEPT_BYTES = MEGABYTE
# A smaller report counts as this much, which bounds the rows too.
LEAST_REPORT_BYTES = 2000
# Long enough to leave the guide for a device's own app or Wi-Fi.
EXPECTED_FOR_S = 10 * 60
# After this, the reply to a yes goes out and the rest is stored in the background.
ACCEPT_WAITS_S = 5
RETRY_EVERY_S = 60

NO_ROOM = Message("There is no more room for what waiting devices send")
_DISPLACED = Message("Too many devices are waiting, so one of them was forgotten")
_NOT_WAITING = Message("This device no longer waits")
_PHOTO = re.compile(r"device-[0-9a-f]{32}\.jpg")


class WaitingDevicesChanged(Event, frozen=True):
    name = "waiting_devices_changed"


class Report(msgspec.Struct, frozen=True, kw_only=True):
    """`content` is JSON that only its kind reads. It must hold no secret and no exact position."""

    waiting_id: str
    kind: str
    name: str | None = None
    address: str
    received_at: datetime
    content: str
    photo: str | None = None
    size_bytes: int = 0


class WaitingDevice(msgspec.Struct, rename="camel"):
    """`hotelName` is of a hotel that exists already, whose camera this would become."""

    id: str
    kind: str
    name: str | None
    hotel_name: str | None
    addresses: list[str]
    first_at: datetime
    last_at: datetime
    reports: int
    photos: int


# Stores a report with its photo, and calls the third argument in the same transaction.
Taker = Callable[[Report, bytes | None, Callable[[Tx], None]], Awaitable[None]]


class WaitingDevices(Feature):
    """Open it after the devices. `has_owner` says whether there is somebody to ask."""

    def __init__(
        self, core: Core, devices: Devices, refusals: Refusals, has_owner: Callable[[], bool]
    ) -> None:
        self._core, self._store = core, core.store
        self._devices = devices
        self._refusals = refusals
        self._has_owner = has_owner
        self._takers: dict[str, Taker] = {}
        self._ids: set[str] = set()
        self._expected_until: dict[str, float] = {}
        self._taking: asyncio.Task[None] | None = None
        core.events.on(DeviceAdded, lambda _: self._take_soon())
        core.jobs.every(RETRY_EVERY_S, self.start)

    def add_kind(self, kind: str, taker: Taker) -> None:
        self._takers[kind] = taker

    async def open(self) -> None:
        with suppress(HiveError, OSError):  # On a full disk, a later start does it.
            await self._reconcile()
        rows = await self._store.rows("SELECT DISTINCT waiting_id FROM waiting_reports")
        self._ids = {device_id for (device_id,) in rows}

    async def start(self) -> None:
        self._take_soon()

    async def close(self) -> None:
        await cancel_all([self._taking] if self._taking else [])

    def expect(self, kind: str, for_s: float = EXPECTED_FOR_S) -> None:
        """The next new device of this kind is taken at once."""
        if kind not in self._takers:
            raise NotFound("Devices of this kind never wait")
        self._expected_until[kind] = self._core.clock.monotonic() + for_s

    async def must_wait(self, device_id: str, kind: str, *, always_ask: bool = False) -> bool:
        """Whether this device's report goes to `keep`."""
        if device_id in self._ids:
            return True
        if self._devices.is_accepted(device_id):
            return False
        if always_ask:
            return True
        if self._core.clock.monotonic() < self._expected_until.pop(kind, float("-inf")):
            await self._store.write(lambda tx: self._devices.answer(tx, device_id, "yes"))
            return False
        return self._has_owner()

    async def keep(self, report: Report, photo: bytes | None = None) -> bool:
        """False if there is no room for it, which is counted as a refusal."""
        report = msgspec.structs.replace(
            report,
            photo=f"device-{secrets.token_hex(16)}.jpg" if photo else None,
            size_bytes=max(LEAST_REPORT_BYTES, len(report.content) + len(photo or b"")),
        )
        try:
            if photo:
                await self._core.folder.require_room(self._core.storage.reserve_mb)
                await asyncio.to_thread(self._write_files, report, photo)
            unneeded = await self._store.write(lambda tx: self._insert(tx, report))
        except Exception:
            await self._delete_files([report])
            raise
        await self._delete_files(unneeded)
        if self._devices.is_accepted(report.waiting_id):
            self._take_soon()
        return report not in unneeded

    async def all(self) -> list[WaitingDevice]:
        """Those that have sent most come first."""
        found = await self._store.all(
            WaitingDevice,
            """SELECT waiting_id AS id, min(kind) AS kind, arg_max(name, id) AS name,
                   (SELECT coalesce(h.display_name, h.name) FROM hotels h
                    WHERE h.id = waiting_id) AS hotel_name,
                   list_sort(list(DISTINCT address))[:5] AS addresses,
                   min(received_at) AS first_at, max(received_at) AS last_at,
                   count(*) AS reports, count(photo) AS photos
               FROM waiting_reports GROUP BY waiting_id ORDER BY reports DESC, waiting_id""",
        )
        return [device for device in found if not self._devices.is_accepted(device.id)]

    async def newest_photo(self, device_id: str) -> Path:
        sql = "SELECT arg_max(photo, id) FROM waiting_reports WHERE waiting_id = ?"
        return self._path(await self._store.value(sql, device_id))

    async def accept(self, device_id: str) -> None:
        def accept(tx: Tx) -> None:
            if device_id not in self._ids:
                raise NotFound(_NOT_WAITING)
            self._devices.answer(tx, device_id, "yes")
            tx.publish(WaitingDevicesChanged())

        await self._store.write(accept)
        self._take_soon()
        if self._taking:
            await asyncio.wait([self._taking], timeout=ACCEPT_WAITS_S)

    async def refuse(self, device_id: str) -> None:
        """Delete what it sent. If it reports again, it waits again."""

        def refuse(tx: Tx) -> list[Report]:
            if device_id not in self._ids or self._devices.is_accepted(device_id):
                raise NotFound(_NOT_WAITING)
            self._devices.answer(tx, device_id, "no")
            return self._forget(tx, device_id)

        await self._delete_files(await self._store.write(refuse))

    def _insert(self, tx: Tx, report: Report) -> list[Report]:
        """Gives the reports whose photos are not needed, among them this one if it is not kept."""
        device_id, address = report.waiting_id, report.address
        [(total, of_sender, of_device)] = tx.rows(
            """SELECT coalesce(sum(size_bytes), 0),
                   coalesce(sum(size_bytes) FILTER (address = ?), 0),
                   coalesce(sum(size_bytes) FILTER (waiting_id = ?), 0) FROM waiting_reports""",
            address,
            device_id,
        )
        room = max(
            min(MAX_BYTES - total, MAX_BYTES_OF_SENDER - of_sender), ALWAYS_KEPT_BYTES - of_device
        )
        if report.size_bytes > room:
            tx.after_commit(lambda: self._note_loss(device_id, NO_ROOM, address))
            return [report]
        displaced = [] if of_device else self._make_room(tx, address)
        tx.insert("waiting_reports", report)
        tx.after_commit(lambda: self._ids.add(device_id))
        if not of_device or report.photo:
            tx.publish(WaitingDevicesChanged())
        return displaced

    def _make_room(self, tx: Tx, address: str) -> list[Report]:
        """A new device always gets in. It displaces the least heard of the most crowded sender."""
        devices = tx.rows(
            """SELECT waiting_id, sender FROM (
                   SELECT waiting_id, arg_min(address, id) AS sender, count(*) AS reports,
                       max(id) AS last
                   FROM waiting_reports GROUP BY 1)
               ORDER BY count(*) OVER (PARTITION BY sender) DESC, reports, last"""
        )
        own = [(device_id, sender) for device_id, sender in devices if sender == address]
        is_crowding = len(own) >= MAX_DEVICES_OF_SENDER
        if not is_crowding and len(devices) < MAX_DEVICES:
            return []
        device_id, sender = own[0] if is_crowding else devices[0]
        tx.after_commit(lambda: self._note_loss(device_id, _DISPLACED, sender))
        return self._forget(tx, device_id)

    def _forget(self, tx: Tx, device_id: str, up_to: datetime | None = None) -> list[Report]:
        """Delete its reports, and give those that have a photo."""
        theirs = (
            "FROM waiting_reports WHERE waiting_id = ? AND received_at <= coalesce(?, received_at)"
        )
        sql = f"SELECT * EXCLUDE id {theirs} AND photo IS NOT NULL"
        with_photos = tx.all(Report, sql, device_id, up_to)
        tx.run(f"DELETE {theirs}", device_id, up_to)
        tx.after_commit(lambda: self._ids.discard(device_id))
        tx.publish(WaitingDevicesChanged())
        return with_photos

    def _note_loss(self, device_id: str, reason: Message, address: str) -> None:
        self._core.counters.add("waiting_reports_dropped")
        self._refusals.note(device_id, reason, address)

    def _next_accepted(self) -> str | None:
        return next(filter(self._devices.is_accepted, self._ids), None)

    def _take_soon(self) -> None:
        if (self._taking is None or self._taking.done()) and self._next_accepted():
            self._taking = asyncio.create_task(self._take_all())

    async def _take_all(self) -> None:
        try:
            while device_id := self._next_accepted():
                sql = "FROM waiting_reports WHERE waiting_id = ? ORDER BY id LIMIT 1"
                rows: list[dict[str, Any]] = await self._store.all(dict, sql, device_id)
                for row in rows:
                    await self._take(row.pop("id"), Report(**row))
        except (HiveError, OSError) as error:
            log.warning("What an accepted device sent is stored later: %s", error)

    async def _take(self, report_id: int, report: Report) -> None:
        done = partial(self._strike, report_id=report_id, device_id=report.waiting_id)
        try:
            photo = None
            if report.photo:  # Without its drive, the photo would be taken for lost.
                await self._core.folder.require_room(self._core.storage.reserve_mb)
                photo = await asyncio.to_thread(self._path(report.photo).read_bytes)
            await self._takers[report.kind](report, photo, done)
        except (FileNotFoundError, NotFound):  # A restore brought back a row that was taken.
            await self._store.write(done)
        except (Invalid, TooLarge, Conflict) as error:
            self._note_loss(report.waiting_id, error.message, report.address)
            await self._store.write(done)
        await self._delete_files([report])

    def _strike(self, tx: Tx, report_id: int, device_id: str) -> None:
        tx.run("DELETE FROM waiting_reports WHERE id = ?", report_id)
        if not tx.rows("SELECT 1 FROM waiting_reports WHERE waiting_id = ? LIMIT 1", device_id):
            tx.after_commit(lambda: self._ids.discard(device_id))

    async def _reconcile(self) -> None:
        """After a restore, photos that have no row wait again, and what was refused goes again."""
        listed = {photo for (photo,) in await self._store.rows("SELECT photo FROM waiting_reports")}
        found = await asyncio.to_thread(self._reports_in_files, listed)

        def mend(tx: Tx) -> list[Report]:
            for report in found:
                tx.insert("waiting_reports", report)
            refused = tx.rows(
                """SELECT DISTINCT a.id, answered_at FROM device_answers a JOIN waiting_reports
                   ON waiting_id = a.id AND answer = 'no' AND received_at <= answered_at"""
            )
            return [report for answer in refused for report in self._forget(tx, *answer)]

        if listed or found:
            await self._delete_files(await self._store.write(mend))

    def _reports_in_files(self, listed: set[str | None]) -> list[Report]:
        found = []
        for note in self._core.folder.waiting.glob("device-*.json"):
            if note.with_suffix(".jpg").name not in listed:
                with suppress(msgspec.DecodeError, UnicodeError):
                    found.append(msgspec.json.decode(note.read_bytes(), type=Report))
        return sorted(found, key=lambda report: report.received_at)

    def _path(self, photo: str | None) -> Path:
        """Never outside the folder, whatever a restored database holds."""
        if not photo or not _PHOTO.fullmatch(photo):
            raise NotFound(_NOT_WAITING)
        return self._core.folder.waiting / photo

    def _write_files(self, report: Report, photo: bytes) -> None:
        path = self._path(report.photo)
        write_durably(path.with_suffix(".json"), msgspec.json.encode(report))
        write_durably(path, photo)

    async def _delete_files(self, reports: list[Report]) -> None:
        for report in reports:
            with suppress(NotFound, OSError):
                path = self._path(report.photo)
                for file in (path, path.with_suffix(".json")):
                    await asyncio.to_thread(file.unlink, missing_ok=True)
