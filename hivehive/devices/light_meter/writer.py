"""The one writer of a recording's rows, chunks and manifest."""

import errno
import shutil
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.worker import Worker
from hivehive.devices.light_meter.chunks import OpenChunk
from hivehive.devices.light_meter.layouts import LAYOUTS
from hivehive.devices.light_meter.manifest import Chunk, Manifest, write_manifest

# Rows wait in memory while the disk is full or failing: 16 hours of them at one a second.
MAX_PENDING_ROWS = 60_000
# Rewriting an ever longer manifest every minute would wear out an SD card. So it may lag by one
# chunk in this many; the next start finds those by their names.
MANIFEST_LAG = 100


class Writer:
    """Its steps must take turns. One that raises OSError or StorageFull can be tried again."""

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
        raise OSError(errno.ENOSPC, "The disk is nearly full")
