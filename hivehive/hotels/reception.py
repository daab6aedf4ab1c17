"""A photo's way by hand: it is looked at, waits, and joins the hotel that someone confirms."""

import asyncio
import secrets
from typing import Literal, NamedTuple

import msgspec

from hivehive.core.errors import Invalid, NotFound
from hivehive.core.services import Core
from hivehive.hotels.dating import Clues, Dated, date_by_owner, date_photo
from hivehive.hotels.findings import findings_of
from hivehive.hotels.intake import Intake, Prepared
from hivehive.hotels.modules import Modules
from hivehive.hotels.names import photo_name
from hivehive.hotels.nests.facts.analyser import Analyser
from hivehive.hotels.photos import Arrival
from hivehive.hotels.settings import CameraSettings
from hivehive.hotels.upload_form import UploadForm
from hivehive.hotels.uploads import UploadResult, Uploads
from hivehive.hotels.waiting import Waiting, WaitingPhotos
from hivehive.hotels.wire import hotels as wire
from hivehive.measurements.sites import rounded_position
from hivehive.measurements.wire import Location
from hivehive.vision.errors import VisionError
from hivehive.vision.photo import Header


class Sender(NamedTuple):
    kind: Literal["editor", "visitor", "link"]
    module_id: str | None
    link_id: int | None = None
    link_label: str | None = None


class Reception:
    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        modules: Modules,
        intake: Intake,
        uploads: Uploads,
        analyser: Analyser,
        waiting: WaitingPhotos,
    ) -> None:
        self._core = core
        self._settings = settings
        self._modules = modules
        self._intake = intake
        self._uploads = uploads
        self._analyser = analyser
        self._waiting = waiting
        # A class sends its photos all at once. They wait on disk, and cameras keep their turn.
        self._one_at_a_time = asyncio.Lock()

    async def receive(self, form: UploadForm, sender: Sender) -> tuple[wire.Received, bool]:
        """Also gives whether the photo is new to the station."""
        async with self._one_at_a_time:
            await self._core.folder.require_room(self._core.storage.reserve_mb)
            photo = await self._prepared(form)
            position = _position(photo.header)
            sql = "SELECT module_id FROM captures WHERE digest = ? AND file != 'missing' LIMIT 1"
            if holder := await self._core.store.value(sql, photo.digest):
                return wire.Received(None, holder, position), False
            draft = await self._examined(photo, form, sender)
            kept = await self._waiting.add(draft, photo.jpeg)
        return wire.Received(kept.view(), None, position), kept is draft

    async def position_of(self, form: UploadForm) -> Location | None:
        return _position((await self._prepared(form)).header)

    async def accept(self, photo: Waiting, module_id: str, told: str | None) -> UploadResult:
        if told:
            taken = date_by_owner(told, self._core.zone, self._core.clock.now())
        elif photo.taken_at and photo.dated_by:
            taken = Dated(photo.taken_at, photo.dated_by)
        else:
            raise Invalid("The photo has no date of its own, so takenAt is required")
        now, path = self._core.clock.now(), self._waiting.path(photo.id)
        arrival = Arrival(module_id, photo.name, now, taken=taken, digest=photo.digest)
        wait_s = self._settings.analysis_wait_s
        try:
            receipt = await self._uploads.store(arrival, photo.size_bytes, path.read_bytes, wait_s)
        except FileNotFoundError:
            raise NotFound("The photo's file is gone; discard it and send it again") from None
        await self._waiting.remove(photo.id)
        return receipt

    async def _prepared(self, form: UploadForm) -> Prepared:
        async with self._intake.prepared(form.size_bytes, form.image) as photo:
            return photo

    async def _examined(self, photo: Prepared, form: UploadForm, sender: Sender) -> Waiting:
        zone, now = self._core.zone, self._core.clock.now()
        name, header = photo_name(form.filename or ""), photo.header
        dated = date_photo(Clues(name, header.taken_at), zone, now)
        if dated is None and form.text("justTaken") in ("1", "true"):
            dated = Dated(now, "arrival")
        saved = date_photo(Clues("", saved_at=header.saved_at), zone, now)
        hotels = self._hotels_to_try(sender)
        try:
            seen = await self._analyser.preview(
                lambda: photo.jpeg, dated.at if dated else now, hotels
            )
        except VisionError as error:
            raise Invalid(str(error)) from None
        return Waiting(
            id=secrets.token_hex(16),
            name=name,
            digest=photo.digest,
            size_bytes=len(photo.jpeg),
            received_at=now,
            sender=sender.kind,
            link_id=sender.link_id,
            link_label=sender.link_label,
            module_id=sender.module_id,
            taken_at=dated.at if dated else None,
            dated_by=dated.by if dated else None,
            saved_at=saved.at if saved else None,
            findings=msgspec.json.encode(findings_of(*seen)).decode(),
        )

    def _hotels_to_try(self, sender: Sender) -> list[str]:
        """The one that it was sent for comes first. A link tells nothing of the others."""
        others = [] if sender.kind == "link" else [d.id for d, _ in self._modules.all()]
        return list(dict.fromkeys(filter(None, [sender.module_id, *others])))


def _position(header: Header) -> Location | None:
    position = rounded_position(*header.position) if header.position else None
    return Location(*position) if position else None
