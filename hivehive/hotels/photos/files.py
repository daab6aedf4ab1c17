"""The photos' files on the disk, each with its sidecar. `store.py` keeps their rows in step."""

import asyncio
from contextlib import suppress
from pathlib import Path

from hivehive.core.errors import NotFound
from hivehive.core.files import make_directory, move_file, sync_directory, write_durably
from hivehive.core.folder import DataFolder
from hivehive.hotels.photos.captures import (
    photo_path,
    read_file,
)
from hivehive.hotels.photos.dating import Dated
from hivehive.hotels.photos.sidecars import sidecar_of, write_date

# A folder and a file name.
_Place = tuple[str, str]


class PhotoFiles:
    def __init__(self, folder: DataFolder) -> None:
        self._data = folder
        self.folder = folder.photos
        # Held from choosing a name until its row is committed, and while files are deleted.
        self.lock = asyncio.Lock()

    async def is_away(self) -> bool:
        """Whether the drive that holds them cannot be used now."""
        return bool(await self._data.drive_problem(self.folder))

    def path(self, module_id: str, filename: str) -> Path:
        return photo_path(self.folder, module_id, filename)

    def read(self, module_id: str, filename: str) -> bytes:
        """Blocks."""
        return read_file(self.folder, module_id, filename)

    def move(self, moves: list[tuple[_Place, _Place]], *, copy: bool = False) -> list[_Place]:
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

    def unlink(self, photos: list[_Place]) -> None:
        """Blocks."""
        directories = set()
        for module_id, filename in photos:
            with suppress(NotFound, FileNotFoundError):
                path = self.path(module_id, filename)
                delete_files(path)
                directories.add(path.parent)
        _sync_and_prune(directories)


def _sync_and_prune(directories: set[Path]) -> None:
    for directory in directories:
        sync_directory(directory)
    for directory in directories:
        with suppress(OSError):  # It goes with its last photo.
            directory.rmdir()


def delete_files(photo: Path) -> None:
    """Blocks."""
    with suppress(FileNotFoundError):
        sidecar_of(photo).unlink()
    photo.unlink()


def write_new(path: Path, jpeg: bytes, dated: Dated) -> bool:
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
