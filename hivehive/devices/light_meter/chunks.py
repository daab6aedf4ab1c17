"""Chunk files: growing under a temporary name, sealed by a rename, and salvaged. This blocks."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from hivehive.core.files import PARTIAL_SUFFIX, sync_directory
from hivehive.devices.light_meter.layouts import LAYOUTS, ChunkLayout, is_whole_row, time_of_row
from hivehive.devices.light_meter.manifest import Manifest

OPEN_SUFFIX = ".open"
_MAX_ROW_BYTES = 1024


class OpenChunk:
    """`size`, `rows` and the hash cover what is safely on disk. A failed step can be redone."""

    def __init__(self, path: Path, header: bytes) -> None:
        self._path = path
        self._header = header
        self._hash = hashlib.sha256()
        self.size = 0
        self.rows = 0

    @property
    def name(self) -> str:
        return self._path.name

    @property
    def sha256(self) -> str:
        return self._hash.hexdigest()

    def append(self, rows: Sequence[bytes]) -> None:
        data = b"".join(rows if self.size else [self._header, *rows])
        with open(open_path(self._path), "r+b" if self.size else "wb") as file:
            file.seek(self.size)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not self.size:
            sync_directory(self._path.parent)
        self._hash.update(data)
        self.size += len(data)
        self.rows += len(rows)

    def seal(self) -> None:
        _seal(self._path, self.size if self.rows else 0)


def open_path(sealed: Path) -> Path:
    return sealed.with_name(sealed.name + OPEN_SUFFIX)


def salvage(directory: Path, manifest: Manifest) -> Manifest:
    """End a recording that was cut off: list the chunks it lacks, and seal the open one."""
    layout, ended_at = LAYOUTS[manifest.layout], manifest.last_updated
    for leftover in directory.glob(f".*{PARTIAL_SUFFIX}"):
        leftover.unlink()
    while True:
        path = directory / layout.chunk_name(manifest.total_chunks)
        if not path.exists() and open_path(path).exists():
            _seal(path, _whole_rows_size(open_path(path), layout))
        if not path.exists():
            break
        sha256, rows, ended_at = _survey(path, ended_at)
        manifest = manifest.with_chunk(path.name, path.stat().st_size, sha256, rows, ended_at)
    duration_s = manifest.duration_s
    with suppress(ValueError, TypeError):
        span = datetime.fromisoformat(ended_at) - datetime.fromisoformat(manifest.started_at)
        duration_s = max(duration_s, span.total_seconds())
    return replace(
        manifest,
        state="interrupted",
        stopped_at=ended_at,
        duration_s=duration_s,
        interruption="The station lost power or was killed",
    )


def _seal(path: Path, size: int) -> None:
    """Keep the first `size` bytes: a write that failed may have left part of a row after them."""
    if not size:
        open_path(path).unlink(missing_ok=True)
        return
    if not path.exists():
        with open_path(path).open("r+b") as file:
            if file.seek(0, os.SEEK_END) != size:
                file.truncate(size)
            os.fsync(file.fileno())
        open_path(path).rename(path)
    sync_directory(path.parent)


def _whole_rows_size(path: Path, layout: ChunkLayout) -> int:
    """A power cut can leave half a row, or blocks of zeros. 0 if not one row is whole."""
    size = 0
    with path.open("rb") as file:
        if file.read(len(layout.header)) == layout.header:
            while is_whole_row(file.readline(_MAX_ROW_BYTES)):
                size = file.tell()
    return size


def _survey(path: Path, ended_at: str) -> tuple[str, int, str]:
    """The hash, the number of rows and the time of the last."""
    digest, rows, line = hashlib.sha256(), -1, b""
    with path.open("rb") as file:
        for line in file:
            digest.update(line)
            rows += 1
    return digest.hexdigest(), max(0, rows), time_of_row(line) if is_whole_row(line) else ended_at
