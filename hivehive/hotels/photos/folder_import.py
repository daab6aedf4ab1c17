"""Loading a folder of photos into one module."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hivehive.core.errors import Invalid, NotFound, TooLarge
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.photos.dating import SUFFIX as SIDECAR_SUFFIX
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.reconcile import file_time
from hivehive.hotels.photos.store import Arrival
from hivehive.vision.photo import FORMAT_NAMES, PHOTO_SUFFIXES

# Other pictures cannot be read, but their owner should hear that.
SUFFIXES = (*PHOTO_SUFFIXES, ".bmp", ".gif")
NAMED_AT_MOST = 50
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


def look_through(folder: Path) -> Contents:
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


class FolderImport:
    def __init__(
        self, core: Core, intake: Intake, module_id: str, module_name: str, skip_undated: bool
    ) -> None:
        self._core = core
        self._intake = intake
        self._module = module_id, module_name
        self._skip_undated = skip_undated
        self.added = 0
        self.known = 0
        self.remarks: list[str] = []

    async def load(self, files: list[Path], progress: Callable[[int, int], None]) -> None:
        """The photos are left in the backlog."""
        for done, file in enumerate(files, 1):
            await self._core.folder.require_room(self._core.storage.reserve_mb)
            try:
                await self._load(file)
            except (Invalid, TooLarge, OSError) as error:
                self.remarks.append(f"Left out {file}: {error}")
            progress(done, len(files))

    async def _load(self, file: Path) -> None:
        module_id, name = self._module
        arrival = Arrival(
            module_id,
            file.name,
            self._core.clock.now(),
            module_name=name,
            file_time=await file_time(file),
            needs_own_date=self._skip_undated,
            folder=Path.cwd() / file.parent,
        )
        capture, is_new = await self._intake.take_file(arrival, file)
        self.added += is_new
        self.known += not is_new
        if is_new and capture.dated_by in ("file", "arrival"):
            day = capture.taken_at.astimezone(self._core.zone).date()
            whose = "its file's" if capture.dated_by == "file" else "today's"
            self.remarks.append(
                f"{file} has no date in its EXIF or its name, so {whose} date was used: {day}."
            )
