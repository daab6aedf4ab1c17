"""A zip that is handed on while it is written. Blocks."""

import io
import os
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

_CHUNK_BYTES = 256 * 1024


class ZipStream:
    """Each method gives the bytes that it has added to the archive."""

    def __init__(self, now: datetime) -> None:
        self._made = (max(now.year, 1980), now.month, now.day, now.hour, now.minute, now.second)
        self._outlet = _Outlet()
        self._archive = zipfile.ZipFile(self._outlet, "w")

    def add_file(self, name: str, path: Path) -> Iterator[bytes]:
        """As it is, since photos and Parquet are compressed already."""
        with path.open("rb") as source:
            entry = zipfile.ZipInfo(name, self._made)
            entry.file_size = os.fstat(source.fileno()).st_size
            yield from self._add(entry, iter(partial(source.read, _CHUNK_BYTES), b""))

    def add_text(self, name: str, pieces: Iterable[str], *, huge: bool = False) -> Iterator[bytes]:
        """Only a `huge` entry may pass 2 GB, and some older programs cannot read one."""
        entry = zipfile.ZipInfo(name, self._made)
        entry.compress_type = zipfile.ZIP_DEFLATED
        yield from self._add(entry, (piece.encode() for piece in pieces), huge)

    def finish(self) -> bytes:
        self._archive.close()
        return self._outlet.take()

    def _add(
        self, entry: zipfile.ZipInfo, chunks: Iterable[bytes], huge: bool = False
    ) -> Iterator[bytes]:
        entry.external_attr = 0o100644 << 16
        with self._archive.open(entry, "w", force_zip64=huge) as target:
            for chunk in chunks:
                target.write(chunk)
                yield self._outlet.take()


class _Outlet(io.RawIOBase):
    """Collects what `zipfile` writes, until it is taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def flush(self) -> None:
        """An abandoned archive calls this as it is collected, when this may be closed already."""

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
