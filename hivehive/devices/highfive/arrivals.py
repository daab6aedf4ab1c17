"""What a camera sends is stored at once, or kept while the camera waits for an admin's yes."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Forbidden, StorageFull, Unavailable
from hivehive.core.services import Core
from hivehive.devices.highfive.cameras import KIND, Cameras, Registration
from hivehive.devices.highfive.heartbeats import CameraHeartbeat, HeartbeatReport, Heartbeats
from hivehive.hotels import names
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.dating import Clues, Dated, date_photo
from hivehive.hotels.photos.intake import UploadResult
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.photos.upload_form import UploadForm
from hivehive.hotels.register import OWN_ID_PREFIX
from hivehive.measurements.devices import Devices
from hivehive.measurements.sites import Position
from hivehive.measurements.waiting import Report, WaitingDevices


class SentPhoto(msgspec.Struct, frozen=True, tag=True):
    """What comes with a photo. `digest` is of its bytes as they were sent."""

    name: str
    battery_level: int | None
    telemetry: str | None
    taken: Dated | None = None
    digest: int | None = None


class _SentRegistration(msgspec.Struct, tag=True):
    registration: Registration


class _SentHeartbeat(msgspec.Struct, tag=True):
    beat: CameraHeartbeat
    fix: Position | None


_Sent = SentPhoto | _SentRegistration | _SentHeartbeat


class Arrivals:
    def __init__(
        self,
        core: Core,
        devices: Devices,
        waiting: WaitingDevices,
        hotels: Hotels,
        cameras: Cameras,
        heartbeats: Heartbeats,
    ) -> None:
        self._store, self._clock, self._zone = core.store, core.clock, core.zone
        self._devices = devices
        self._waiting = waiting
        self._intake, self._uploads = hotels.intake, hotels.uploads
        self._cameras = cameras
        self._heartbeats = heartbeats
        waiting.add_kind(KIND, self._take)

    async def must_wait(self, camera_id: str, *, is_admin: bool) -> bool:
        """A hotel's id is public, so it must not be enough to act as that hotel's camera."""
        if is_admin:
            return False
        is_others = self._cameras.is_others_hotel(camera_id)
        if is_others and camera_id.startswith(OWN_ID_PREFIX):
            raise Forbidden("This hotel has no HighFive camera, so only an admin may send for it")
        return await self._waiting.must_wait(camera_id, KIND, always_ask=is_others)

    async def register(self, new: Registration, address: str, *, is_admin: bool) -> str:
        """Gives the name for the reply."""
        if await self.must_wait(new.id, is_admin=is_admin):
            name = names.one_line(new.name or "") or names.default_module_name(new.id)
            await self._waiting.keep(self._report(new.id, address, _SentRegistration(new), name))
            return name
        now = self._clock.now()
        name = await self._store.write(
            lambda tx: self._cameras.register(tx, new, now, overrule=is_admin)
        )
        self._devices.seen(new.id, address=address)
        return name

    async def heartbeat(self, sent: HeartbeatReport, *, is_admin: bool) -> None:
        camera_id = sent.beat.device_id
        if await self.must_wait(camera_id, is_admin=is_admin):
            content = _SentHeartbeat(sent.beat, sent.fix)
            await self._waiting.keep(self._report(camera_id, sent.address, content))
        else:
            await self._heartbeats.record(sent)

    async def store_photo(self, camera_id: str, sent: SentPhoto, form: UploadForm) -> UploadResult:
        return await self._uploads.receive(self._incoming(camera_id, sent, self._clock.now()), form)

    async def keep_photo(
        self, camera_id: str, sent: SentPhoto, form: UploadForm, address: str
    ) -> str | None:
        """For a camera that waits. Gives the photo's name, or None if there is no room for it."""
        name = names.photo_name(sent.name)
        async with self._intake.prepared(form.size_bytes, form.image) as photo:
            # The file is kept without its metadata, so its date is read now.
            clues = Clues(name, photo.header.taken_at, saved_at=photo.header.saved_at)
            taken = date_photo(clues, self._zone, self._clock.now())
            sent = msgspec.structs.replace(sent, name=name, taken=taken, digest=photo.digest)
            is_kept = await self._waiting.keep(self._report(camera_id, address, sent), photo.jpeg)
        return name if is_kept else None

    async def add_without_photo(self, camera_id: str) -> None:
        """So that its page can say why its photo was not stored."""
        with suppress(StorageFull, Unavailable):
            if not self._cameras.find(camera_id) and not await self.must_wait(
                camera_id, is_admin=False
            ):
                await self._store.write(lambda tx: self._cameras.ensure(tx, camera_id))

    def _incoming(self, camera_id: str, sent: SentPhoto, at: datetime) -> IncomingPhoto:
        note = partial(
            self._cameras.note_photo, battery_level=sent.battery_level, telemetry=sent.telemetry
        )
        return IncomingPhoto(
            camera_id, sent.name, at, True, store_with=note, taken=sent.taken, digest=sent.digest
        )

    def _report(self, camera_id: str, address: str, sent: _Sent, name: str | None = None) -> Report:
        return Report(
            waiting_id=camera_id,
            kind=KIND,
            name=name,
            address=address,
            received_at=self._clock.now(),
            content=msgspec.json.encode(sent).decode(),
        )

    async def _take(self, report: Report, photo: bytes | None, done: Callable[[Tx], None]) -> None:
        """Store a report that has waited, as of the time at which it came."""
        camera_id, at = report.waiting_id, report.received_at
        sent: _Sent = msgspec.json.decode(report.content, type=_Sent)
        if not self._cameras.find(camera_id):
            await self._store.write(lambda tx: self._cameras.ensure(tx, camera_id, at))
        if photo and isinstance(sent, SentPhoto):
            # It needs no shared transaction: a photo that is stored again is a duplicate.
            incoming = self._incoming(camera_id, sent, at)
            await self._uploads.store(incoming, len(photo), lambda: photo, wait_s=0)

        def store(tx: Tx) -> None:
            if isinstance(sent, _SentRegistration):
                self._cameras.register(tx, sent.registration, at, overrule=False)
            elif isinstance(sent, _SentHeartbeat):
                beat = msgspec.structs.replace(sent.beat, ts=at)
                late = HeartbeatReport(beat, sent.fix, report.address, has_waited=True)
                self._heartbeats.record_all(tx, [late])
            done(tx)

        await self._store.write(store)
        self._devices.seen(camera_id, at=at, address=report.address)
