"""Photos that wait for a hotel, a date or someone's consent. They change no nest meanwhile.

As with all photos, a file is written before its row, and a row is deleted before its file. A copy
of the row lies beside the file, so that the photo outlasts a restore of an older database.
"""

import asyncio
import re
import secrets
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, HiveError, Invalid, NotFound
from hivehive.core.events import Event
from hivehive.core.files import remove_partial_files, write_durably
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels import wire
from hivehive.hotels.edits import ADMIN_KEY, COMMAND, Author
from hivehive.hotels.history.changes import foresee
from hivehive.hotels.history.layouts import load_layouts
from hivehive.hotels.matching.aligned import AlignedPhoto, Identified
from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.matching.layout import Expectation, Layout
from hivehive.hotels.names import anonymous_name, has_words, photo_name
from hivehive.hotels.photos.dating import Clues, Dated, DatedBy, date_by_owner, date_photo
from hivehive.hotels.photos.intake import Intake, Prepared, UploadResult, Uploads
from hivehive.hotels.photos.reader import Reader
from hivehive.hotels.photos.store import IncomingPhoto, digest_of
from hivehive.hotels.photos.upload_form import UploadForm
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.settings import CameraSettings
from hivehive.hotels.terms import Look
from hivehive.hotels.wire import Flaw, FoundHole, PhotoFindings
from hivehive.measurements.sites import Location, rounded_position
from hivehive.vision.errors import VisionError
from hivehive.vision.holes import Circle, Reading
from hivehive.vision.photo import Header, inspect

# For each link, and for all editors, so that no class crowds out the owner.
MAX_WAITING = 200
MAX_WAITING_MB = 1000
# Once half of a link's room is taken, an address may hold only this many of its photos. So no
# pupil shuts out the class, and a class that shares one address still has the first half.
MAX_EACH_WHEN_CROWDED = 3
GROUPS_REMEMBERED = 40

_ID = re.compile(r"[0-9a-f]{32}")
_NOT_FOUND = Message("This photo no longer waits")


class WaitingChanged(Event, frozen=True):
    name = "waiting_changed"
    public = True


class _Basis(msgspec.Struct, frozen=True):
    """What the holes' looks were worked out from. A hole has its nest's id, unless it is new."""

    local_time: datetime
    model_version: str
    readings: list[tuple[int | None, Reading]]


class _StoredFindings(PhotoFindings):
    basis: _Basis | None = None


class Waiting(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    name: str
    digest: int
    size_bytes: int
    received_at: datetime
    sender: Literal["editor", "visitor", "link"] = "visitor"
    link_id: int | None = None
    link_label: str | None = None
    module_id: str | None = None
    taken_at: datetime | None = None
    dated_by: DatedBy | None = None
    saved_at: datetime | None = None
    findings: str
    added_by: Author | None = None
    assumed_offset_s: int | None = None

    def view(self, db: Db) -> wire.WaitingPhoto:
        fields = {name: getattr(self, name) for name in wire.WaitingPhoto.__struct_fields__}
        found = msgspec.json.decode(self.findings, type=_StoredFindings)
        if found.basis:
            found.holes = _as_corrected(db, found.holes, found.basis, self.received_at)
        fields["findings"] = PhotoFindings(
            *(getattr(found, name) for name in PhotoFindings.__struct_fields__)
        )
        return wire.WaitingPhoto(**fields)


class WaitingPhotos:
    def __init__(self, store: Store, folder: DataFolder) -> None:
        self._store = store
        self._data = folder
        self._folder = folder.waiting
        # Where each photo of a link came from. It is not stored, as it could tell the pupil.
        self._addresses: dict[str, str] = {}

    def path(self, photo_id: str) -> Path:
        """Never outside the folder, whatever a restored database holds."""
        if not _ID.fullmatch(photo_id):
            raise NotFound(_NOT_FOUND)
        return self._folder / f"{photo_id}.jpg"

    async def all(self) -> list[Waiting]:
        sql = "SELECT * FROM waiting_photos ORDER BY received_at, name, id"
        return await self._store.all(Waiting, sql)

    async def views(self) -> list[wire.WaitingPhoto]:
        photos = await self.all()
        return await self._store.read(lambda db: [photo.view(db) for photo in photos], patient=True)

    async def get(self, photo_id: str) -> Waiting:
        sql = "SELECT * FROM waiting_photos WHERE id = ?"
        if photo := await self._store.one(Waiting, sql, photo_id):
            return photo
        raise NotFound(_NOT_FOUND)

    async def add(self, photo: Waiting, jpeg: bytes, address: str | None) -> Waiting:
        """Gives the one that waits already, if its sender sent the same bytes before."""

        def insert(tx: Tx) -> Waiting:
            theirs = "FROM waiting_photos WHERE sender = ? AND link_id IS NOT DISTINCT FROM ?"
            sender = photo.sender, photo.link_id
            if same := tx.one(Waiting, f"SELECT * {theirs} AND digest = ?", *sender, photo.digest):
                return same
            sizes: dict[str, int] = dict(tx.rows(f"SELECT id, size_bytes {theirs}", *sender))
            taken = max(len(sizes) / MAX_WAITING, sum(sizes.values()) / MEGABYTE / MAX_WAITING_MB)
            own = sum(self._addresses.get(key) == address for key in sizes) if address else 0
            if taken >= 1 or (taken >= 0.5 and own >= MAX_EACH_WHEN_CROWDED):
                raise Conflict("Too many photos are waiting; they must be added or discarded first")
            tx.insert("waiting_photos", photo)
            tx.publish(WaitingChanged())
            return photo

        await asyncio.to_thread(write_durably, self.path(photo.id), jpeg)
        try:
            await asyncio.to_thread(self._write_sidecar, photo)
            kept = await self._store.write(insert)
        except Exception:
            await self._unlink(photo.id)
            raise
        if kept is not photo:
            await self._unlink(photo.id)
        elif address:
            self._addresses[photo.id] = address
        return kept

    async def remove(self, photo_id: str) -> None:
        def remove(tx: Tx) -> None:
            tx.run("DELETE FROM waiting_photos WHERE id = ?", photo_id)
            tx.publish(WaitingChanged())

        await self._store.write(remove)
        self._addresses.pop(photo_id, None)
        await self._unlink(photo_id)

    async def reconcile(self) -> None:
        """Before any request: after a crash or a restore, the files say which photos wait."""
        if await self._data.drive_problem(self._data.photos):
            return
        with suppress(HiveError, OSError):  # On a full disk, a later start does it.
            found, gone = await asyncio.to_thread(self._compare, await self.all())

            def mend(tx: Tx) -> None:
                tx.run("DELETE FROM waiting_photos WHERE id IN (SELECT unnest(?::VARCHAR[]))", gone)
                for photo in found:
                    tx.insert("waiting_photos", photo)
                tx.run(
                    """UPDATE waiting_photos SET module_id = NULL
                       WHERE module_id NOT IN (SELECT id FROM hotels)"""
                )

            if found or gone:
                await self._store.write(mend)

    def _compare(self, rows: list[Waiting]) -> tuple[list[Waiting], list[str]]:
        """The photos that have no row, and the ids of the rows that have no photo."""
        remove_partial_files(self._folder)
        ids = {file.stem for file in self._folder.glob("*.jpg") if _ID.fullmatch(file.stem)}
        for photo in rows:
            if photo.id in ids and not self._sidecar(photo.id).exists():
                self._write_sidecar(photo)
        found = []
        for key in ids - {photo.id for photo in rows}:
            with suppress(VisionError):  # What is no photo is left where it is.
                found.append(self._photo_in_file(key))
        return found, [photo.id for photo in rows if photo.id not in ids]

    def _photo_in_file(self, photo_id: str) -> Waiting:
        """Without a sidecar, as older releases left it, it waits for its hotel and its date."""
        with suppress(OSError, msgspec.DecodeError, UnicodeError):
            photo = msgspec.json.decode(self._sidecar(photo_id).read_bytes(), type=Waiting)
            return msgspec.structs.replace(photo, id=photo_id)
        path = self.path(photo_id)
        jpeg, written = path.read_bytes(), datetime.fromtimestamp(path.stat().st_mtime, UTC)
        header = inspect(jpeg)
        findings = PhotoFindings(header.width, header.height, [], None, [])
        return Waiting(
            id=photo_id,
            name=path.name,
            digest=digest_of(jpeg),
            size_bytes=len(jpeg),
            received_at=written,
            findings=msgspec.json.encode(findings).decode(),
        )

    def _sidecar(self, photo_id: str) -> Path:
        return self.path(photo_id).with_suffix(".json")

    def _write_sidecar(self, photo: Waiting) -> None:
        write_durably(self._sidecar(photo.id), msgspec.json.encode(photo))

    async def _unlink(self, photo_id: str) -> None:
        for path in (self.path(photo_id), self._sidecar(photo_id)):
            with suppress(OSError):  # Then the photo waits again after the next start.
                await asyncio.to_thread(path.unlink)


class Sender(NamedTuple):
    kind: Literal["editor", "link"]
    author: Author
    module_id: str | None
    link_id: int | None = None
    link_label: str | None = None
    address: str | None = None


class PhotosByHand:
    """Such a photo is previewed, waits, and joins the hotel that someone confirms."""

    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        register: HotelRegister,
        intake: Intake,
        uploads: Uploads,
        reader: Reader,
        waiting: WaitingPhotos,
    ) -> None:
        self._core = core
        self._settings = settings
        self._register = register
        self._intake = intake
        self._uploads = uploads
        self._reader = reader
        self._waiting = waiting
        # A class sends its photos all at once. They wait on disk, and cameras keep their turn.
        self._one_at_a_time = asyncio.Lock()
        self._being_answered: set[str] = set()
        # The latest photos that matched no hotel, one for each group, newest first.
        self._unmatched: deque[Layout] = deque(maxlen=GROUPS_REMEMBERED)

    async def receive(self, form: UploadForm, sender: Sender) -> tuple[wire.Received, bool]:
        """Also gives whether the photo is new to the station."""
        async with self._one_at_a_time:
            await self._core.folder.require_room(self._core.storage.reserve_mb)
            photo = await self._prepared(form)
            position = _position(photo.header)
            if holder := await self._core.store.read(lambda db: self._intake.holder(db, photo)):
                return wire.Received(None, holder, position), False
            draft = await self._examined(photo, form, sender)
            kept = await self._waiting.add(draft, photo.jpeg, sender.address)
        return wire.Received(await self._core.store.read(kept.view), None, position), kept is draft

    async def position_of(self, form: UploadForm) -> Location | None:
        return _position((await self._prepared(form)).header)

    @contextmanager
    def answering(self, photo_id: str) -> Iterator[None]:
        """Look the photo up, and accept or discard it, within this: only one answer may act."""
        if photo_id in self._being_answered:
            raise Conflict("Someone else is answering for this photo")
        self._being_answered.add(photo_id)
        try:
            yield
        finally:
            self._being_answered.remove(photo_id)

    async def accept(self, photo: Waiting, module_id: str, told: str | None) -> UploadResult:
        if told:
            taken = date_by_owner(told, self._core.zone, self._core.clock.now())
        elif photo.taken_at and photo.dated_by:
            taken = Dated(photo.taken_at, photo.dated_by, photo.assumed_offset_s)
        else:
            raise Invalid("The photo has no date of its own, so takenAt is required")
        now, path = self._core.clock.now(), self._waiting.path(photo.id)
        anonymous = anonymous_name(taken.at.astimezone(self._core.zone))
        # A link's names are not kept at all. A script relies on the names that it gives.
        name = anonymous if photo.sender == "link" else photo.name
        is_hidden = has_words(name) and photo.added_by not in (ADMIN_KEY, COMMAND)
        incoming = IncomingPhoto(
            module_id,
            name,
            now,
            taken=taken,
            digest=photo.digest,
            added_by=photo.added_by,
            public_name=anonymous if is_hidden else None,
        )
        wait_s = self._settings.analysis_wait_s
        try:
            receipt = await self._uploads.store(incoming, photo.size_bytes, path.read_bytes, wait_s)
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
        to_try = self._hotels_to_try(sender)
        hotels = await self._core.store.read(lambda db: {h: load_layouts(db, h) for h in to_try})
        expected = Expectation(dated.at if dated else now, unplaced=list(self._unmatched))
        try:
            found = await self._reader.preview(photo.jpeg, photo.digest, hotels, expected)
        except VisionError as error:
            raise Invalid(Message.of(error)) from None
        group, at = self._group_of(found.seen, now), expected.taken_at.astimezone(zone)
        version = (await self._reader.model()).version
        findings = await self._core.store.read(lambda db: _findings(db, found, group, at, version))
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
            assumed_offset_s=dated.assumed_offset_s if dated else None,
            saved_at=saved.at if saved else None,
            findings=msgspec.json.encode(findings).decode(),
            added_by=sender.author,
        )

    def _group_of(self, seen: AlignedPhoto, now: datetime) -> int | None:
        if seen.like or not (seen.fits_nothing and seen.surface):
            return seen.like
        key, holes = 1 + secrets.randbits(48), Discs.of([hole.circle for hole in seen.holes])
        self._unmatched.appendleft(Layout.of_photo(key, now, seen.width, holes, seen.surface))
        return key

    def _hotels_to_try(self, sender: Sender) -> list[str]:
        """The one that it was sent for comes first. A link tells nothing of the others."""
        others = [] if sender.kind == "link" else [one.id for one in self._register.all()]
        return list(dict.fromkeys(filter(None, [sender.module_id, *others])))


def _position(header: Header) -> Location | None:
    position = rounded_position(*header.position) if header.position else None
    return Location(*position) if position else None


# Of a hotel's holes. A photo that shows fewer leaves too many of them unseen.
LEAST_SHARE_IN_VIEW = 0.7


def _findings(
    db: Db, found: Identified, group: int | None, at: datetime, model_version: str
) -> PhotoFindings:
    """Each hole is told as the hotel's page will have it."""
    seen = found.seen
    shown = [hole for part in seen.parts for hole in part.holes]
    placed = [s for s in shown if s.nest is None or s.nest.is_shown]
    readings = [(s.nest.id if s.nest else None, s.reading) for s in placed]
    holes = [
        _found_hole(s.circle, s.reading, look)
        for s, look in zip(placed, foresee(db, readings, at, model_version), strict=True)
    ]
    flaw = _flaw(seen, len(holes))
    basis = _Basis(at, model_version, readings)
    return _StoredFindings(
        seen.width, seen.height, found.hotels, flaw, holes, found.is_certain, group, basis
    )


def _as_corrected(
    db: Db, holes: list[FoundHole], basis: _Basis, since: datetime
) -> list[FoundHole]:
    """Judge anew the holes that someone has edited since, and leave out those that were removed."""
    sql = """SELECT id, id IN (SELECT id FROM shown_nests) FROM nests
             WHERE id IN (SELECT nest_id FROM edits WHERE made_at >= ?)"""
    is_shown: dict[int | None, bool] = dict(db.rows(sql, since))
    edited = [(nest_id, reading) for nest_id, reading in basis.readings if is_shown.get(nest_id)]
    looks = iter(foresee(db, edited, basis.local_time, basis.model_version) if edited else ())
    corrected = []
    for hole, (nest_id, reading) in zip(holes, basis.readings, strict=True):
        if nest_id not in is_shown:
            corrected.append(hole)
        elif is_shown[nest_id]:
            corrected.append(_found_hole(Circle(hole.x, hole.y, hole.radius), reading, next(looks)))
    return corrected


def _found_hole(circle: Circle, reading: Reading, look: Look) -> FoundHole:
    too_small = look == "unclear" and reading.doubt == "small"
    x, y, radius = round(circle.x), round(circle.y), round(circle.radius)
    return FoundHole(x, y, radius, reading.state, too_small, look)


def _flaw(seen: AlignedPhoto, in_view: int) -> Flaw | None:
    if seen.quality != "good":
        return seen.quality
    if not in_view:
        return "no_holes"
    known = sum(nest.is_shown for nest in seen.layout.nests) if seen.layout else 0
    return "partial" if in_view < LEAST_SHARE_IN_VIEW * known else None
