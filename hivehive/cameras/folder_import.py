"""Loading a folder of photos into one module."""

from collections.abc import Callable
from pathlib import Path

from hivehive.cameras.intake import Intake
from hivehive.cameras.names import PHOTO_SUFFIXES
from hivehive.cameras.photos import Arrival
from hivehive.cameras.reconcile import file_time
from hivehive.core.errors import Invalid, NotFound, TooLarge
from hivehive.core.services import Core

# The others cannot be read, but their owner should hear that.
SUFFIXES = (*PHOTO_SUFFIXES, ".heic", ".heif", ".avif", ".tif", ".tiff", ".bmp", ".gif")


def photo_files(folder: Path) -> list[Path]:
    """Without hidden ones, like the `._` twins that macOS leaves on a memory card."""
    if not folder.exists():
        raise NotFound(f"{folder} does not exist")
    files = [
        file
        for file in (sorted(folder.rglob("*")) if folder.is_dir() else [folder])
        if file.suffix.lower() in SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    ]
    if not files:
        raise NotFound(f"There is no JPEG, PNG or WebP photo in {folder}")
    return files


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
