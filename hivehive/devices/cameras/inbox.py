"""A folder for each hotel, from which photos are taken in once they are complete.

A photo that was taken in whole is deleted from the folder, unless that would reach its original: in
a folder that Syncthing keeps, or on a mounted card. What stays is noted, so that it is read once.
"""

import asyncio
import os
import re
import stat
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, DriveGone, Invalid, NotFound, TooLarge
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.cameras.source import Sources
from hivehive.devices.cameras.wire import InboxView, LeftFile
from hivehive.hotels.edits import INBOX
from hivehive.hotels.names import photo_name
from hivehive.hotels.photos.dating import ResetWatch
from hivehive.hotels.photos.folder_import import SUFFIXES, is_hidden
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.pictures import Frame
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.sidecars import read_sidecars, sidecars_of
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.register import HotelRegister
from hivehive.vision import jpeg
from hivehive.vision.photo import holds_more

# Of each folder's new files, so many are kept in memory. The others have their turn afterwards.
FILES_AT_ONCE = 10_000
SHOWN_PROBLEMS = 10
_NOT_KEPT_WHOLE = Message(
    "It was taken in. The file stays, because the station does not keep all that is in it."
)
_SYNCTHING_MARKER = ".stfolder"
_ENDS_IN_ID = re.compile(r"(?:.*-)?([0-9a-f]{12})")


class _File(NamedTuple):
    """`path` is below the inbox. A file that changes in any way is another file."""

    path: str
    size_bytes: int
    changed_ns: int
    is_original: bool

    @property
    def folder(self) -> str:
        return self.path.partition("/")[0]

    @property
    def key(self) -> str:
        return f"{self.size_bytes} {self.changed_ns} {_printable(self.path)}"


class _NotedFile(msgspec.Struct):
    file: str
    problem: str | None


class Inbox:
    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        sources: Sources,
        intake: Intake,
        queue: PhotoQueue,
    ) -> None:
        self._core = core
        self._root = core.folder.inbox
        self._register = register
        self._sources = sources
        self._resets = ResetWatch(core.zone)
        self._intake = intake
        self._queue = queue
        self._present: set[_File] = set()
        self._postponed: Counter[str] = Counter()
        self._noted: dict[str, Message | None] = {}
        # The hotel that each folder feeds, if its owner named it. Renaming a hotel changes nothing.
        self._hotel_ids: dict[str, str] = {}

    async def open(self) -> None:
        rows = await self._core.store.rows("SELECT file, problem FROM inbox_files")
        self._noted = {file: problem and Message.restore(problem) for file, problem in rows}
        self._hotel_ids = dict(await self._core.store.rows("FROM inbox_folders"))

    async def views(self) -> list[InboxView]:
        if problem := await self._core.folder.drive_problem(self._core.folder.photos):
            raise DriveGone(problem)
        views = []
        for module_id, folder in (await self._folders()).items():
            files = sorted(file for file in self._present if file.folder == folder)
            left = [
                LeftFile(_printable(file.path.partition("/")[2]), problem)
                for file in files
                if (problem := self._noted.get(file.key))
            ]
            left.sort(key=lambda file: file.problem == _NOT_KEPT_WHOLE)
            waiting = sum(file.key not in self._noted for file in files) + self._postponed[folder]
            path = f"{self._root.name}/{_printable(folder)}"
            views.append(InboxView(module_id, path, waiting, left[:SHOWN_PROBLEMS]))
        return views

    async def look(self) -> None:
        """Take in what has not changed since the last look."""
        if await self._core.folder.drive_problem(self._core.folder.photos):
            return
        await self._folders()
        before = self._present
        self._present, self._postponed = await asyncio.to_thread(self._scan)
        await self._forget_replaced_files()
        settled = sorted(file for file in self._present & before if file.key not in self._noted)
        if settled:
            left = await self._of_deleted_hotels({file.folder for file in settled})
            settled = [file for file in settled if file.folder not in left]
        try:
            for file in settled:
                await self._take(file)
            if settled:
                await self._folders()  # A new folder has its hotel now.
        finally:
            if settled:
                self._queue.wake()

    def _scan(self) -> tuple[set[_File], Counter[str]]:
        """The files that wait or have a problem, and how many more wait in each folder."""
        present, new = set(), Counter[str]()
        for file in _walk(self._root):
            if file.key not in self._noted:
                new[file.folder] += 1
                if new[file.folder] <= FILES_AT_ONCE:
                    present.add(file)
            elif self._noted[file.key]:
                present.add(file)
        return present, new - Counter(dict.fromkeys(new, FILES_AT_ONCE))

    async def _take(self, file: _File) -> None:
        core, path = self._core, self._root / file.path
        await core.folder.require_room(core.storage.reserve_mb)
        try:
            problem = await self._store(file, path)
        except (_Changed, NotFound):  # Or its hotel has just been deleted.
            return
        except (Invalid, TooLarge, Conflict) as error:
            problem = error.message
            core.counters.add("inbox_files_refused")
        if not problem and not file.is_original and await asyncio.to_thread(_delete, path, file):
            self._present.discard(file)
        else:
            await core.store.write(
                lambda tx: tx.insert(
                    "inbox_files", _NotedFile(file.key, problem and problem.stored())
                )
            )
            self._noted[file.key] = problem

    async def _store(self, file: _File, path: Path) -> Message | None:
        """Gives the reason if the file must stay all the same."""
        hotel_id = self._hotel_of(file.folder)
        incoming = IncomingPhoto(
            hotel_id,
            _printable(path.name),
            self._core.clock.now(),
            module_name=_printable(file.folder),
            file_time=datetime.fromtimestamp(file.changed_ns / 1e9, UTC),
            folder=Path(file.path).parent.relative_to(file.folder),
            sidecar=await asyncio.to_thread(read_sidecars, path),
            crop=self._crop_of(hotel_id),
            added_by=INBOX,
        )
        has_more = incoming.crop is not None

        def read() -> bytes:
            nonlocal has_more
            image = _whole(path, file)
            has_more = has_more or holds_more(image) or any(sidecars_of(path))
            return image

        capture, is_new = await self._intake.take(incoming, file.size_bytes, read)
        self._core.counters.add("photos_stored", is_new)
        is_dated = is_new and capture.dated_by in ("exif", "name")
        if is_dated and (
            doubt := self._resets.doubt(Path(_printable(file.path)), capture.taken_at)
        ):
            return doubt
        # A thinned photo has no file, so this one may be the last of it.
        is_kept_whole = capture.file == "stored" and not has_more
        return None if is_kept_whole or file.is_original else _NOT_KEPT_WHOLE

    def _crop_of(self, hotel_id: str) -> Frame | None:
        """If the hotel's cameras have several frames, nothing tells which one is meant."""
        crops = (s.camera.crop for s in self._sources.all() if s.module_id == hotel_id)
        frames = {crop.frame for crop in crops if crop}
        return frames.pop() if len(frames) == 1 else None

    async def _forget_replaced_files(self) -> None:
        """Photos that were taken in stay noted: their card may come back."""
        present = {file.key for file in self._present}
        gone = [key for key, problem in self._noted.items() if problem and key not in present]

        def forget(tx: Tx) -> None:
            tx.run("DELETE FROM inbox_files WHERE file IN (SELECT unnest(?))", gone)
            tx.after_commit(lambda: [self._noted.pop(key) for key in gone])

        if gone:
            await self._core.store.write(forget)

    def _hotel_of(self, folder: str) -> str:
        """By the id that ends its name, or as before. A new folder finds or makes a hotel."""
        if named := _ENDS_IN_ID.fullmatch(folder):
            return named[1]
        name = _printable(folder)
        former = self._hotel_ids.get(name.lower(), "")
        hotel = self._register.find(former) or self._register.named(name)
        return hotel.id if hotel else former or self._register.id_for(name)

    async def _of_deleted_hotels(self, folders: set[str]) -> set[str]:
        """Their photos stay where they are, and are taken in if the hotel is brought back."""
        deleted = {key for (key,) in await self._core.store.rows("FROM deleted_hotels")}
        left = set()
        for folder in folders:
            with suppress(Invalid, Conflict):
                if self._hotel_of(folder) in deleted:
                    left.add(folder)
        return left

    async def _keep_hotel_ids(self, hotel_ids: dict[str, str]) -> None:
        def keep(tx: Tx) -> None:
            tx.run("DELETE FROM inbox_folders")
            for folder, module_id in hotel_ids.items():
                tx.insert("inbox_folders", {"folder": folder, "module_id": module_id})

        if hotel_ids != self._hotel_ids:
            self._hotel_ids = hotel_ids
            await self._core.store.write(keep)

    async def _folders(self) -> dict[str, str]:
        """Each hotel's folder, which is made if it has none."""
        folders, hotel_ids = {}, {}
        for name in await asyncio.to_thread(_folder_names, self._root):
            with suppress(Invalid, Conflict):
                if hotel := self._register.find(self._hotel_of(name)):
                    folders[hotel.id] = name
                key = _printable(name).lower()
                if not _ENDS_IN_ID.fullmatch(name) and (hotel or key in self._hotel_ids):
                    hotel_ids[key] = self._hotel_of(name)
        await self._keep_hotel_ids(hotel_ids)
        hotels = self._register.all()
        for hotel in hotels:
            if hotel.id not in folders:
                stem = photo_name(hotel.label).removesuffix(".jpg").lower()
                name = folders[hotel.id] = f"{stem.removesuffix(f'-{hotel.id}')}-{hotel.id}"
                await asyncio.to_thread((self._root / name).mkdir, parents=True, exist_ok=True)
        return {hotel.id: folders[hotel.id] for hotel in hotels}


class _Changed(Exception):
    pass


def _printable(name: str) -> str:
    """A card's file names need not be UTF-8."""
    return name.encode(errors="replace").decode()


def _folder_names(root: Path) -> list[str]:
    with suppress(FileNotFoundError), os.scandir(root) as entries:
        names = (entry.name for entry in entries if entry.is_dir(follow_symlinks=False))
        return sorted(name for name in names if not is_hidden(name))
    return []


def _walk(root: Path) -> Iterator[_File]:
    """Without links, and without the hidden names under which programs write unfinished files."""
    synced: set[str] = set()
    for folder, subfolders, names in os.walk(root):
        if _SYNCTHING_MARKER in (*subfolders, *names) or os.path.dirname(folder) in synced:
            synced.add(folder)
        subfolders[:] = [name for name in subfolders if not is_hidden(name)]
        if folder == str(root):
            own_disk = root.stat().st_dev
            continue
        for name in names:
            if name.lower().endswith(SUFFIXES) and not name.startswith("."):
                with suppress(OSError):
                    status = os.lstat(path := os.path.join(folder, name))
                    if stat.S_ISREG(status.st_mode):
                        is_original = folder in synced or status.st_dev != own_disk
                        below = path[len(str(root)) + 1 :]
                        yield _File(below, status.st_size, status.st_mtime_ns, is_original)


def _is_unchanged(path: Path, file: _File) -> bool:
    status = path.lstat()
    return (status.st_size, status.st_mtime_ns) == (file.size_bytes, file.changed_ns)


def _whole(path: Path, file: _File) -> bytes:
    """A transfer can stall for longer than between two looks, so the photo must also end."""
    try:
        with path.open("rb") as opened:
            image = opened.read(file.size_bytes)
        if not _is_unchanged(path, file):
            raise _Changed
    except FileNotFoundError:
        raise _Changed from None
    except OSError as error:
        raise Invalid(
            Message("It cannot be read: {reason}", reason=Message.of(error.strerror))
        ) from None
    if image.startswith(jpeg.START) and jpeg.JpegEnd().find(image) is None:
        raise Invalid("It is cut short; it will be taken once it is complete")
    return image


def _delete(path: Path, file: _File) -> bool:
    with suppress(OSError):
        if _is_unchanged(path, file):
            path.unlink()
            return True
    return False
