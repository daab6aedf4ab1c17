"""A command's side of importing photos: finding them in a folder, and sending each file."""

import asyncio
import io
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

import aiohttp
import msgspec

from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import Invalid, NotFound, TooLarge, Unavailable
from hivehive.core.folder import MEGABYTE
from hivehive.core.wording import Message
from hivehive.hotels.photos.dating import SUFFIX as SIDECAR_SUFFIX
from hivehive.hotels.photos.dating import read_date
from hivehive.hotels.photos.import_routes import PHOTOS_PATH, ImportedPhoto, ImportPhotoQuery
from hivehive.hotels.photos.reconcile import file_time
from hivehive.hotels.photos.upload_form import MAX_PHOTO_BYTES
from hivehive.vision.photo import FORMAT_NAMES, PHOTO_SUFFIXES
from hivehive.web.client import Client

# Other pictures cannot be read, but their owner should hear that.
SUFFIXES = (*PHOTO_SUFFIXES, ".bmp", ".gif")
NAMED_AT_MOST = 50
# A busy station gets the same photo again after each of these pauses.
_RETRY_AFTER_S = (0.5, 2, 5, 10, 30)
_THUMBNAILS_AND_BINS = {
    *("@eadir", "@__thumb", "@recycle", "#recycle", "#snapshot", "__macosx"),
    *("$recycle.bin", "recycler", "system volume information"),
}


def is_hidden(name: str) -> bool:
    """Like the `._` twins that macOS leaves on a memory card, a NAS's thumbnails, or a bin."""
    return name.startswith(".") or name.casefold() in _THUMBNAILS_AND_BINS


@dataclass
class Contents:
    """A folder's photos, and all else in it by the reason for passing it over."""

    photos: list[Path] = field(default_factory=list)
    passed_over: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))

    def remarks(self) -> Iterator[str]:
        for reason, paths in self.passed_over.items():
            named = ", ".join(map(str, sorted(paths)[:NAMED_AT_MOST]))
            more = f" and {len(paths) - NAMED_AT_MOST} more" if paths[NAMED_AT_MOST:] else ""
            yield f"Passed over {len(paths)} ({reason}): {named}{more}"


def scan_folder(folder: Path) -> Contents:
    if not folder.exists():
        raise NotFound(Message("{folder} does not exist", folder=folder))
    contents = Contents()
    for path in sorted(folder.rglob("*")) if folder.is_dir() else [folder]:
        below = path.relative_to(folder)
        if reason := _reason_to_pass_over(path, below):
            contents.passed_over[reason].append(below if below.parts else path)
        elif path.is_file() and path.suffix != SIDECAR_SUFFIX:
            contents.photos.append(path)
    if not contents.photos:
        raise NotFound(
            "\n".join([f"There is no {FORMAT_NAMES} photo in {folder}", *contents.remarks()])
        )
    return contents


def _reason_to_pass_over(path: Path, below: Path) -> str | None:
    is_hiding = any(map(is_hidden, below.parts))
    if os.path.isdir(path):
        if path.is_symlink():
            return "a link to a folder"
        return None if is_hiding or os.access(path, os.R_OK | os.X_OK) else "cannot be opened"
    if is_hiding:
        return "hidden, a thumbnail or in a bin"
    if not os.path.isfile(path):
        return "cannot be opened"
    is_sidecar = path.suffix == SIDECAR_SUFFIX and path.with_suffix("").is_file()
    return None if is_sidecar or path.suffix.lower() in SUFFIXES else f"not {FORMAT_NAMES}"


async def send_photo(
    station: Client,
    file: Path,
    query: msgspec.Struct,
    path: str = PHOTOS_PATH,
    telemetry: bytes | None = None,
) -> ImportedPhoto:
    """With the date in its sidecar. Invalid, TooLarge and OSError concern this file alone."""
    image = await asyncio.to_thread(_read, file)
    if isinstance(query, ImportPhotoQuery) and (dated := await asyncio.to_thread(read_date, file)):
        query = msgspec.structs.replace(query, taken_at=dated.at, dated_by=dated.by)

    async def send() -> ImportedPhoto:
        form = aiohttp.FormData()
        form.add_field("image", io.BytesIO(image), filename="photo")
        if telemetry is not None:
            form.add_field("logs", telemetry, filename="logs")
        return await station.ask("POST", path, ImportedPhoto, query, form)

    for pause_s in _RETRY_AFTER_S:
        try:
            return await send()
        except DatabaseDamaged:
            raise
        except Unavailable:
            await asyncio.sleep(pause_s)
    return await send()


def _read(file: Path) -> bytes:
    if file.stat().st_size > MAX_PHOTO_BYTES:
        raise TooLarge(
            Message("The photo is larger than {limit} MB", limit=MAX_PHOTO_BYTES // MEGABYTE)
        )
    return file.read_bytes()


class FolderImport:
    """It sends one photo at a time, so that devices and visitors keep their turns."""

    def __init__(
        self, station: Client, zone: tzinfo, module_id: str, module_name: str, skip_undated: bool
    ) -> None:
        self._station = station
        self._zone = zone
        self._module = module_id, module_name
        self._skip_undated = skip_undated
        self.added = 0
        self.known = 0
        self.remarks: list[str] = []

    async def load(self, files: list[Path], progress: Callable[[int, int], None]) -> None:
        """The photos are stored, and wait to be read."""
        for done, file in enumerate(files, 1):
            try:
                await self._load(file)
            except (Invalid, TooLarge, OSError) as error:
                self.remarks.append(f"Left out {file}: {error}")
            progress(done, len(files))

    async def _load(self, file: Path) -> None:
        module_id, name = self._module
        query = ImportPhotoQuery(
            module_id,
            file.name,
            module_name=name,
            # A day takes at most three folders, as in 2026/06/22.
            folder="/".join((Path.cwd() / file.parent).parts[-3:]),
            file_time=await file_time(file),
            skip_undated=self._skip_undated,
        )
        photo = await send_photo(self._station, file, query)
        self.added += photo.is_new
        self.known += not photo.is_new
        if photo.is_new and photo.dated_by in ("file", "arrival"):
            day = photo.taken_at.astimezone(self._zone).date()
            whose = "its file's" if photo.dated_by == "file" else "today's"
            self.remarks.append(
                f"{file} has no date in its EXIF or its name, so {whose} date was used: {day}."
            )
