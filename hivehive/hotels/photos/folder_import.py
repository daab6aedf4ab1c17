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
from hivehive.core.wording import Message
from hivehive.hotels.photos.dating import ResetWatch, is_reset
from hivehive.hotels.photos.import_routes import PHOTOS_PATH, ImportedPhoto, ImportPhotoQuery
from hivehive.hotels.photos.reconcile import file_time
from hivehive.hotels.photos.sidecars import read_sidecars, sidecars_of
from hivehive.hotels.photos.upload_form import check_photo_size
from hivehive.vision.photo import FORMAT_NAMES, PHOTO_SUFFIXES, inspect
from hivehive.web.client import Client

# Other pictures cannot be read, but their owner should hear that.
SUFFIXES = (*PHOTO_SUFFIXES, ".bmp", ".gif")
NAMED_AT_MOST = 50
_NO_PHOTO = f"not {FORMAT_NAMES}"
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
        elif path.is_file():
            contents.photos.append(path)
    if others := contents.passed_over.pop(_NO_PHOTO, None):
        sidecars = {sidecar for photo in contents.photos for sidecar in sidecars_of(photo)}
        if unused := [path for path in others if folder / path not in sidecars]:
            contents.passed_over[_NO_PHOTO] = unused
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
    return None if path.suffix.lower() in SUFFIXES else _NO_PHOTO


async def send_photo(
    station: Client,
    file: Path,
    query: msgspec.Struct,
    path: str = PHOTOS_PATH,
    telemetry: bytes | None = None,
) -> ImportedPhoto:
    """Invalid, TooLarge and OSError concern this file alone."""
    image = await asyncio.to_thread(_read, file)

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
    check_photo_size(file.stat().st_size)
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
        self._resets = ResetWatch(zone)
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
        dated, sidecar_time, orientation = await asyncio.to_thread(read_sidecars, file)
        query = ImportPhotoQuery(
            module_id,
            file.name,
            module_name=name,
            # A day takes at most three folders, as in 2026/06/22.
            folder="/".join((Path.cwd() / file.parent).parts[-3:]),
            file_time=await file_time(file),
            taken_at=dated.at if dated else None,
            dated_by=dated.by if dated else "owner",
            skip_undated=self._skip_undated,
            sidecar_time=sidecar_time,
            orientation=orientation,
        )
        photo = await send_photo(self._station, file, query)
        self.added += photo.is_new
        self.known += not photo.is_new
        if photo.dated_by not in ("file", "arrival"):
            if (doubt := self._resets.doubt(file, photo.taken_at)) and photo.is_new:
                self.remarks.append(f"{file}: {doubt}")
        elif photo.is_new:
            day = photo.taken_at.astimezone(self._zone).date()
            whose = "its file's" if photo.dated_by == "file" else "today's"
            own = await asyncio.to_thread(lambda: inspect(_read(file)).taken_at)
            why = "has no date in its EXIF or its name"
            if own and is_reset(own):
                why = f"says {own:%Y-%m-%d %H:%M}, as a camera does after its clock was reset"
            self.remarks.append(f"{file} {why}, so {whose} date was used: {day}.")
