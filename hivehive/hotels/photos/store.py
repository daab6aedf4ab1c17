"""Photo files and their rows, kept in step through any crash.

A file is written before its row. A row goes first, and leaves a note until its file has followed:
in `bin_moves` if the file goes to the bin, and in `photo_trash` if it is to be deleted. So a file
with neither a row nor a note is a photo to take in again.
"""

import asyncio
import hashlib
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import count
from pathlib import Path, PurePath

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import HiveError, NotFound
from hivehive.core.files import make_directory, move_file, sync_directory, write_durably
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.hotels import names
from hivehive.hotels.edits import Author, Edit, Signature, log_edit
from hivehive.hotels.events import CaptureStored
from hivehive.hotels.history.regrouping import redate_photo
from hivehive.hotels.photos.captures import (
    BIN_FOLDER,
    BIN_NAME,
    Capture,
    find_capture,
    get_capture,
    photo_path,
    read_file,
)
from hivehive.hotels.photos.dating import AHEAD_AT_MOST, Dated
from hivehive.hotels.photos.pictures import Frame
from hivehive.hotels.photos.sidecars import Sidecar, sidecar_of, write_date
from hivehive.hotels.register import HotelRegister

log = logging.getLogger(__name__)

# Uploads get their turn between two batches.
TRASH_BATCH = 500
# A folder and a file name.
_Place = tuple[str, str]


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


class Photos:
    def __init__(
        self,
        store: Store,
        folder: DataFolder,
        register: HotelRegister,
        zone: tzinfo,
    ) -> None:
        self._store = store
        self._register = register
        self._zone = zone
        self._data = folder
        self.folder = folder.photos
        self.early_dates = EarlyDates(store, self.redate)
        # Held from choosing a name until its row is committed, and while files are deleted.
        self.lock = asyncio.Lock()
        self._keepers = 0

    def path(self, module_id: str, filename: str) -> Path:
        return photo_path(self.folder, module_id, filename)

    def read(self, module_id: str, filename: str) -> bytes:
        """Blocks."""
        return read_file(self.folder, module_id, filename)

    async def add(
        self, draft: Capture, jpeg: bytes | None, incoming: IncomingPhoto
    ) -> tuple[Capture, bool]:
        """Store it durably under a free name. Gives the capture, and whether it is new."""
        async with self.lock:
            place = await self._store.read(
                lambda db: self._stored_before(db, draft, jpeg) or self._free_name(db, draft, jpeg)
            )
            if isinstance(place, Capture):
                return await self._restore(place, jpeg), False
            named = msgspec.structs.replace(draft, filename=place)
            path = self.path(draft.module_id, place)
            is_written = jpeg is not None and await asyncio.to_thread(
                _write_new, path, jpeg, draft.dated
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

        sql = f"FROM captures WHERE {_OF_HOTEL} AND (digest = $2 OR size_bytes = $3) ORDER BY id"
        alike = db.all(Capture, sql, module_id, digest, jpeg and len(jpeg))
        digests = {digest, jpeg and digest_of(jpeg)}
        return (capture for capture in alike if capture.digest in digests or is_same(capture))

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

    async def rename_class_photos(self) -> None:
        """Before any request: take the pupils' file names from photos of an older release.

        The file moves first. After a crash, or the restore of an older database, the row finds its
        file under the same new name.
        """
        if await self._data.drive_problem(self.folder):
            return
        sql = "FROM captures WHERE id IN (FROM photos_to_rename) ORDER BY id"
        try:
            for capture in await self._store.all(Capture, sql):
                new = await self._store.read(partial(self._anonymous_name, capture))
                move = (capture.module_id, capture.filename), (capture.module_id, new)
                await asyncio.to_thread(self._move, [move])
                await self._store.write(partial(_rename, capture, new))
        except (HiveError, OSError) as error:
            log.warning("Some photos from a class keep their names until the next start: %s", error)

    def _anonymous_name(self, capture: Capture, db: Db) -> str:
        jpeg = None
        with suppress(FileNotFoundError):
            jpeg = self.read(capture.module_id, capture.filename)
        name = names.anonymous_name(capture.taken_at.astimezone(self._zone))
        return self._free_name(db, msgspec.structs.replace(capture, filename=name), jpeg)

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
        await self.empty_trash()
        return freed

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

        async with self.lock:
            capture = await self._store.read(lambda db: get_capture(db, filename))
            if capture.file == "stored":
                await asyncio.to_thread(write_date, self.path(capture.module_id, filename), taken)
            return await self._store.write(redate)

    @asynccontextmanager
    async def keeping_files(self) -> AsyncIterator[None]:
        """Deleted photos keep their files meanwhile, for a backup whose database lists them."""
        self._keepers += 1
        try:
            yield
        finally:
            self._keepers -= 1
            await self.empty_trash()

    async def empty_trash(self) -> None:
        """What cannot be deleted now stays noted, for the next time."""
        try:
            while await self._empty_some_trash():
                pass
        except (HiveError, OSError) as error:
            log.warning("Deleted photos still take room on the disk: %s", error)

    async def _empty_some_trash(self) -> bool:
        async with self.lock:
            notes = await self._store.rows(
                f"""SELECT module_id, filename, (module_id, filename) IN
                        (SELECT (module_id, filename) FROM captures WHERE file = 'stored')
                    FROM (FROM photo_trash LIMIT {TRASH_BATCH})"""
            )
            if self._keepers or await self._data.drive_problem(self.folder):
                return False
            if await self._move_some_to_bin():
                return True
            if notes:
                unwanted = [(module, name) for module, name, is_back in notes if not is_back]
                await asyncio.to_thread(self._unlink, unwanted)
                await self._store.run(
                    "DELETE FROM photo_trash WHERE module_id || filename IN (SELECT unnest(?))",
                    [module + name for module, name, _ in notes],
                )
            return bool(notes)

    async def _move_some_to_bin(self) -> bool:
        notes = await self._store.rows(f"FROM bin_moves LIMIT {TRASH_BATCH}")
        if notes:
            moves = [((module, name), (BIN_FOLDER, bin_name)) for module, name, bin_name in notes]
            await asyncio.to_thread(self._move, moves)
            sql = "DELETE FROM bin_moves WHERE bin_name IN (SELECT unnest(?))"
            await self._store.run(sql, [bin_name for _, _, bin_name in notes])
        return bool(notes)

    async def fetch_from_bin(self, module_id: str) -> int:
        """Give the hotel's missing photos their files, where the bin has them. Counts those."""
        after, fetched = -1, 0
        while True:
            async with self.lock:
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
                    moved = await asyncio.to_thread(self._move, moves, copy=self._keepers > 0)
                except OSError as error:
                    log.warning("Some photos stay in the bin until the next start: %s", error)
                    return fetched
                if moved:
                    await self._store.write(partial(_mark_stored, [name for _, name in moved]))
            after, fetched = page[-1][0], fetched + len(moved)

    def _move(self, moves: list[tuple[_Place, _Place]], *, copy: bool = False) -> list[_Place]:
        """Each photo with its sidecar. Gives the places where one has arrived. Blocks."""
        arrived, directories = [], set()
        for old, new in moves:
            with suppress(NotFound):
                source, target = self.path(*old), self.path(*new)
                if source.exists():
                    make_directory(target.parent)
                    if sidecar_of(source).exists():
                        move_file(sidecar_of(source), sidecar_of(target), copy=copy)
                    move_file(source, target, copy=copy)
                    directories |= {source.parent, target.parent}
                    arrived.append(new)
        _sync_and_prune(directories)
        return arrived

    def _trash(self, tx: Tx, condition: str, *params: object) -> None:
        chosen = f"SELECT module_id, filename FROM captures WHERE {condition}"
        tx.run(f"INSERT INTO photo_trash {chosen}", *params)

    def _unlink(self, photos: list[tuple[str, str]]) -> None:
        directories = set()
        for module_id, filename in photos:
            with suppress(NotFound, FileNotFoundError):
                path = self.path(module_id, filename)
                delete_files(path)
                directories.add(path.parent)
        _sync_and_prune(directories)

    def _stored_before(self, db: Db, draft: Capture, jpeg: bytes | None) -> Capture | None:
        """A camera's photo is new under each new name. Any other is new only once."""
        if draft.sent_name is None:
            namesake = find_capture(db, draft.filename)
            return namesake if namesake and namesake.module_id == draft.module_id else None
        for copy in self.copies(db, draft.digest, jpeg, draft.module_id):
            # A file that was found without its row may have gained a number.
            sent_names = [copy.sent_name or copy.filename]
            if copy.sent_name is None:
                sent_names.append(re.sub(r"-\d+\.jpg$", ".jpg", copy.filename))
            if draft.sent_name in sent_names or not draft.by_camera:
                return copy
        return None

    def _free_name(self, db: Db, draft: Capture, jpeg: bytes | None) -> str:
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


def _rename(capture: Capture, new: str, tx: Tx) -> None:
    for table, column in (
        ("captures", "filename"),
        ("analyses", "filename"),
        ("reported_detections", "filename"),
        ("edits", "photo"),
    ):
        tx.run(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", new, capture.filename)
    sql = "UPDATE captures SET sent_name = coalesce(sent_name, ?) WHERE id = ?"
    tx.run(sql, capture.filename, capture.id)
    tx.run("DELETE FROM photos_to_rename WHERE capture_id = ?", capture.id)


def _mark_stored(filenames: list[str], tx: Tx) -> None:
    photos = tx.rows(
        """UPDATE captures SET file = 'stored' WHERE filename IN (SELECT unnest(?))
           RETURNING module_id, filename, taken_at""",
        filenames,
    )
    if photos:  # One event is enough for a page to show them all.
        tx.publish(CaptureStored(*photos[-1]))


def _sync_and_prune(directories: set[Path]) -> None:
    for directory in directories:
        sync_directory(directory)
    for directory in directories:
        with suppress(OSError):  # It goes with its last photo.
            directory.rmdir()


def digest_of(image: bytes) -> int:
    return int.from_bytes(hashlib.sha256(image).digest()[:8], signed=True)


def delete_files(photo: Path) -> None:
    """Blocks."""
    with suppress(FileNotFoundError):
        sidecar_of(photo).unlink()
    photo.unlink()


def _write_new(path: Path, jpeg: bytes, dated: Dated) -> bool:
    """False if a crash had left it there already. Its date goes first, so it never lacks one."""
    write_date(path, dated)
    if path.exists():
        return False
    try:
        write_durably(path, jpeg)
    except Exception:
        sidecar_of(path).unlink(missing_ok=True)
        raise
    return True


# Early photos of this many days, with none on time between them, show that the clock is behind.
DAYS_TO_BELIEVE = 3
# A photo that arrives this close to its own date shows that the clock is right.
ON_TIME = timedelta(hours=3)
_OF_HOTEL = "($1 IS NULL OR module_id = $1)"


class EarlyDates:
    """Dates that lie ahead of the station's clock. Either they are wrong, or the clock is behind.

    Such a photo is dated by its arrival, and its own date is kept until the next photos tell.
    """

    def __init__(self, store: Store, redate: Callable[[str, Dated], Awaitable[object]]) -> None:
        self._store = store
        self._redate_one = redate

    async def weigh(self, capture: Capture, early: Dated | None) -> Capture:
        """For each new photo, with its own date if that is early. Gives it as it is dated now."""
        module_id, now = capture.module_id, capture.received_at
        if early:
            log.warning("%s is dated %s, ahead of the station's clock", capture.filename, early.at)
            await self._hold(capture.id, early, is_doubted=False)
            await self._redate(await self._store.read(lambda db: _believable(db, module_id, now)))
            return await self._store.read(lambda db: get_capture(db, capture.filename))
        if capture.dated_by in ("name", "exif") and abs(capture.taken_at - now) <= ON_TIME:
            await self.clock_is_right(module_id, now)
        return capture

    async def clock_is_right(
        self, module_id: str | None, now: datetime, arrivals: dict[str, Dated] | None = None
    ) -> None:
        """Dates that the clock has caught up with were true, and the others were not.

        A photo that is on time shows this for its hotel, and a time server for all. `arrivals`
        are corrected dates for the photos that get none of their own.
        """
        held, ahead = await self._store.read(
            lambda db: (_held(db, module_id, "NOT is_doubted"), _ahead(db, module_id, now))
        )
        true = {name: dated for name, dated in held.items() if dated.at <= now}
        await self._redate((arrivals or {}) | true)
        if held:
            await self._store.run(
                f"""UPDATE early_dates SET is_doubted = true
                    WHERE capture_id IN (SELECT id FROM captures WHERE {_OF_HOTEL})""",
                module_id,
            )
        for capture in ahead:
            await self._redate({capture.filename: Dated(capture.received_at, "arrival")})
            await self._hold(capture.id, capture.dated, is_doubted=True)

    async def _hold(self, capture_id: int, dated: Dated, *, is_doubted: bool) -> None:
        sql = "INSERT INTO early_dates VALUES (?, ?, ?, ?, ?)"
        at, by, assumed_offset_s = dated
        await self._store.run(sql, capture_id, at, by, is_doubted, assumed_offset_s)

    async def _redate(self, dates: dict[str, Dated]) -> None:
        for filename, dated in dates.items():
            with suppress(NotFound):  # It was deleted meanwhile.
                await self._redate_one(filename, dated)


def _held(db: Db, module_id: str | None, condition: str = "true") -> dict[str, Dated]:
    sql = f"""SELECT filename, e.taken_at, e.dated_by, e.assumed_offset_s FROM early_dates e
              JOIN captures ON id = capture_id WHERE {_OF_HOTEL} AND {condition}"""
    return {name: Dated(*dated) for name, *dated in db.rows(sql, module_id)}


def _ahead(db: Db, module_id: str | None, now: datetime) -> list[Capture]:
    """Photos whose early dates are believed. What the owner has dated is theirs to change."""
    return db.all(
        Capture,
        f"""SELECT * FROM captures WHERE {_OF_HOTEL} AND taken_at > $2 AND received_at <= $2
           AND dated_by IN ('name', 'exif', 'file')""",
        module_id,
        now + AHEAD_AT_MOST,
    )


def _believable(db: Db, module_id: str, now: datetime) -> dict[str, Dated]:
    """All held dates, if the clock has proved to be behind."""
    dates = [*_held(db, module_id, "NOT is_doubted").values()]
    dates += [capture.dated for capture in _ahead(db, module_id, now)]
    days = {dated.at.astimezone(UTC).date() for dated in dates}
    return _held(db, module_id) if len(days) >= DAYS_TO_BELIEVE else {}
