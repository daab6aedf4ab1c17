"""The backup file: a plain tar of `backup.json`, the data folder's files and `SHA256SUMS`.

Standard tools can unpack and check it. `tarfile` makes and parses the headers, but `TarFile` is not
used. It remembers every member (48 MB for 100,000 photos), loads a header of whatever size an
archive claims, and writes a whole file in one call, which a slow download could not pause.
"""

import hashlib
import io
import os
import tarfile
from collections.abc import Generator, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, NamedTuple

import msgspec
from msgspec import Meta

from hivehive.core.errors import HiveError, Invalid
from hivehive.core.folder import ID_PATTERN
from hivehive.core.wording import Message

LABEL = "backup.json"
CHECKSUMS = "SHA256SUMS"
ARCHIVE_VERSION = 1
CHUNK_BYTES = 256 * 1024
MAX_NAME_BYTES = 1024
MAX_NAME_PARTS = 16

_BLOCK = tarfile.BLOCKSIZE
_MAX_LABEL_BYTES = 64 * 1024
_FINGERPRINT_BYTES = 8


class ArchiveLabel(msgspec.Struct, frozen=True, rename="camel"):
    archive_version: int
    data_format: int
    station_id: Annotated[str, Meta(pattern=rf"^{ID_PATTERN}\Z")]
    created_at: Annotated[datetime, Meta(tz=True)]
    with_photos: bool
    written_by: str


class Member(NamedTuple):
    name: str
    size: int
    modified: int
    content: Iterator[bytes]


class BadArchive(Invalid):
    def __init__(self, reason: str) -> None:
        super().__init__(Message("The backup cannot be used: {reason}", reason=Message.of(reason)))


def write_archive(
    label: ArchiveLabel, files: Iterable[tuple[str, str]], spare: Path
) -> Generator[bytes]:
    """The archive of (name, path) pairs. The list of checksums may overflow into `spare`."""
    waiting = bytearray()
    for piece in _pieces(label, files, spare):
        waiting += piece
        if len(waiting) >= CHUNK_BYTES:
            yield bytes(waiting)
            waiting.clear()
    yield bytes(waiting) + bytes(2 * _BLOCK)


def _pieces(label: ArchiveLabel, files: Iterable[tuple[str, str]], spare: Path) -> Iterator[bytes]:
    now = label.created_at.timestamp()
    with SpooledTemporaryFile(CHUNK_BYTES, dir=str(spare)) as checksums:
        text = msgspec.json.format(msgspec.json.encode(label)) + b"\n"
        checksums.write((yield from _member(LABEL, io.BytesIO(text), now)))
        for name, path in files:
            try:
                with open(path, "rb") as file:
                    modified = os.fstat(file.fileno()).st_mtime
                    checksums.write((yield from _member(name, file, modified)))
            except FileNotFoundError as error:
                if error.filename != path:  # A file may be deleted after it was listed.
                    raise
        yield from _member(CHECKSUMS, checksums, now)


def _member(name: str, file: IO[bytes], modified: float) -> Generator[bytes, None, bytes]:
    """Gives the file's checksum line."""
    info, digest = tarfile.TarInfo(name), hashlib.sha256()
    info.size = left = file.seek(0, os.SEEK_END)
    info.mtime, info.mode = max(0, int(modified)), 0o600
    file.seek(0)
    yield info.tobuf(tarfile.GNU_FORMAT, "utf-8")
    while left:
        if not (piece := file.read(min(left, CHUNK_BYTES))):
            raise HiveError(Message("{file} shrank while it was being saved; try again", file=name))
        digest.update(piece)
        left -= len(piece)
        yield piece
    yield bytes(-info.size % _BLOCK)
    return _checksum_line(digest.hexdigest(), name)


class ArchiveReader:
    """Reads an archive that anyone may have made. Blocks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._fingerprints = bytearray()
        if not file.read(_BLOCK).startswith(LABEL.encode() + b"\0"):
            raise BadArchive("it is not a .tar file as `hivehive backup` writes them")
        file.seek(0)
        first = self._header()
        if first.size > _MAX_LABEL_BYTES:
            raise BadArchive(Message("its {label} is too large", label=LABEL))
        try:
            self.label = msgspec.json.decode(b"".join(self._content(first)), type=ArchiveLabel)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise BadArchive(
                Message("its {label} is damaged ({reason})", label=LABEL, reason=error)
            ) from None
        if self.label.archive_version != ARCHIVE_VERSION:
            raise BadArchive("a newer HiveHive wrote it; install that release")

    def members(self) -> Iterator[Member]:
        """Plain files with relative names. Only reaching the end proves that they are intact."""
        while (info := self._header()).name != CHECKSUMS:
            content = self._content(info)
            yield Member(info.name, info.size, min(max(0, int(info.mtime)), 2**33), content)
            for _ in content:
                pass
        self._compare_checksums(info.size)

    def _header(self) -> tarfile.TarInfo:
        info = self._block()
        if info.type == tarfile.GNUTYPE_LONGNAME and info.size <= MAX_NAME_BYTES:
            name = self._read(info.size + -info.size % _BLOCK).partition(b"\0")[0]
            info = self._block()
            info.name = name.decode(errors="surrogateescape")
        if info.type != tarfile.REGTYPE:
            raise BadArchive(Message("{name!r} is not a plain file", name=info.name))
        parts = info.name.split("/")
        if {"", ".", ".."} & set(parts) or len(parts) > MAX_NAME_PARTS:
            raise BadArchive(Message("{name!r} is no name within a data folder", name=info.name))
        return info

    def _block(self) -> tarfile.TarInfo:
        try:
            info = tarfile.TarInfo.frombuf(self._read(_BLOCK), "utf-8", "surrogateescape")
        except tarfile.HeaderError:
            info = None
        if info is None or info.size < 0:
            raise BadArchive(
                Message("it is damaged at byte {byte}", byte=self._file.tell() - _BLOCK)
            )
        return info

    def _content(self, info: tarfile.TarInfo) -> Iterator[bytes]:
        digest, left = hashlib.sha256(), info.size
        while left:
            piece = self._read(min(left, CHUNK_BYTES))
            digest.update(piece)
            left -= len(piece)
            yield piece
        self._read(-info.size % _BLOCK)
        self._fingerprints += _fingerprint(_checksum_line(digest.hexdigest(), info.name))

    def _compare_checksums(self, size: int) -> None:
        end = self._file.tell() + size
        for start in range(0, len(self._fingerprints), _FINGERPRINT_BYTES):
            line = self._file.readline(min(end - self._file.tell(), 3 * MAX_NAME_BYTES))
            if not line.endswith(b"\n"):
                raise BadArchive("its list of checksums is cut off")
            if _fingerprint(line) != self._fingerprints[start : start + _FINGERPRINT_BYTES]:
                name = line.partition(b"  ")[2].decode(errors="replace").rstrip("\n")
                raise BadArchive(Message("the checksum of {name!r} does not match", name=name))
        if self._file.tell() != end:
            raise BadArchive("files that it lists are missing from it")

    def _read(self, count: int) -> bytes:
        if len(piece := self._file.read(count)) < count:
            raise BadArchive("it is cut off; was it copied to the end?")
        return piece


def read_back(written: IO[bytes]) -> Iterator[int]:
    """Check a new archive as its drive holds it, step by step; gives the bytes done."""
    written.flush()
    os.fsync(written.fileno())
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(written.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with open(written.name, "rb") as file:
        reported = 0
        for member in ArchiveReader(file).members():
            for _ in member.content:
                if file.tell() - reported >= CHUNK_BYTES:
                    yield (reported := file.tell())


def _checksum_line(digest: str, name: str) -> bytes:
    """As `sha256sum` prints it."""
    escaped = name.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
    mark = "" if escaped == name else "\\"
    return f"{mark}{digest}  {escaped}\n".encode(errors="surrogateescape")


def _fingerprint(line: bytes) -> bytes:
    return hashlib.sha256(line).digest()[:_FINGERPRINT_BYTES]
