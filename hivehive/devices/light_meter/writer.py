"""Writing a recording's chunk files and manifest, and salvaging them after a crash.

A chunk grows under a temporary name, and is sealed by a rename. All but `Writer` blocks.
"""

import errno
import hashlib
import os
import shutil
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.files import PARTIAL_SUFFIX, sync_directory
from hivehive.core.tasks import Worker
from hivehive.core.wording import Message
from hivehive.devices.light_meter.manifest import (
    LAYOUTS,
    Chunk,
    ChunkLayout,
    Manifest,
    is_whole_row,
    time_of_row,
    write_manifest,
)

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
        sha256, rows, ended_at = _scan_chunk(path, ended_at)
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
        interruption=Message("The station lost power or was killed"),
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


def _scan_chunk(path: Path, ended_at: str) -> tuple[str, int, str]:
    """The hash, the number of rows and the time of the last."""
    digest, rows, line = hashlib.sha256(), -1, b""
    with path.open("rb") as file:
        for line in file:
            digest.update(line)
            rows += 1
    return digest.hexdigest(), max(0, rows), time_of_row(line) if is_whole_row(line) else ended_at


# Rows wait in memory while the disk is full or failing: 16 hours of them at one a second.
MAX_PENDING_ROWS = 60_000
# Rewriting an ever longer manifest every minute would wear out an SD card. So it may lag by one
# chunk in this many; the next start finds those by their names.
MANIFEST_LAG = 100


class Writer:
    """Calls must not overlap. One that raises OSError or StorageFull can be tried again."""

    def __init__(
        self,
        directory: Path,
        manifest: Manifest,
        clock: Clock,
        counters: Counters,
        on_sealed: Callable[[Chunk], None],
    ) -> None:
        self._directory = directory
        self._clock = clock
        self._on_sealed = on_sealed
        self._counters = counters
        self._thread = Worker("recording", counters)  # Its own, so that no other work delays it.
        self._pending: list[bytes] = []
        self._saved = manifest
        self.manifest = manifest
        self.layout = LAYOUTS[manifest.layout]
        self.chunk = self._next_chunk()
        self.dropped_rows = 0

    def add(self, row: bytes) -> None:
        if len(self._pending) < MAX_PENDING_ROWS:
            self._pending.append(row)
        else:
            self._count_dropped(1)

    async def flush(self, reserve_bytes: int = 0) -> None:
        """Make the waiting rows durable. A new chunk is begun only with the reserve left free."""
        max_bytes = self.manifest.config.max_chunk_size_mb * 1_000_000
        remaining = len(self._pending)
        while remaining:
            if not self.chunk.rows:
                await self._run(_require_room, self._directory, reserve_bytes)
            room = max_bytes - (self.chunk.size or len(self.layout.header))
            fitting = bisect_right(list(accumulate(map(len, self._pending[:remaining]))), room)
            if fitting:
                await self._run(self.chunk.append, self._pending[:fitting])
                del self._pending[:fitting]
                remaining -= fitting
            if remaining:
                await self.seal()

    async def seal(self) -> None:
        """Without a row, there is no chunk."""
        chunk = self.chunk
        await self._run(chunk.seal)
        if chunk.rows:
            facts = chunk.size, chunk.sha256, chunk.rows, iso_millis(self._clock.now())
            self.manifest = self.manifest.with_chunk(chunk.name, *facts)
            self.chunk = self._next_chunk()
            self._on_sealed(self.manifest.chunks[-1])

    async def save_if_due(self) -> None:
        unlisted = self.manifest.total_chunks - self._saved.total_chunks
        has_new_markers = len(self.manifest.markers) != len(self._saved.markers)
        if unlisted > self.manifest.total_chunks // MANIFEST_LAG or has_new_markers:
            await self.save()

    async def save(self) -> None:
        self.amend(rows_dropped=self.dropped_rows)
        manifest = self.manifest
        await self._run(write_manifest, self._directory, manifest)
        self._saved = manifest

    def amend(self, **changes: Any) -> None:
        self.manifest = replace(self.manifest, **changes)

    def drop_pending(self) -> None:
        self._count_dropped(len(self._pending))
        self._pending.clear()

    def close(self) -> None:
        self._thread.close()

    def _count_dropped(self, rows: int) -> None:
        self.dropped_rows += rows
        self._counters.add("recording_rows_dropped", rows)

    def _next_chunk(self) -> OpenChunk:
        name = self.layout.chunk_name(self.manifest.total_chunks)
        return OpenChunk(self._directory / name, self.layout.header)

    async def _run(self, step: Callable[..., None], *arguments: object) -> None:
        await self._thread.run(partial(step, *arguments))


def _require_room(directory: Path, reserve_bytes: int) -> None:
    if shutil.disk_usage(directory).free < reserve_bytes:
        raise OSError(errno.ENOSPC, Message("The disk is nearly full"))
