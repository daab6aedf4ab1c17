"""The recordings that have ended, a folder each, and checking them for backups and the check-up."""

import asyncio
import hashlib
import logging
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from msgspec.structs import replace

from hivehive.core.errors import HiveError, NotFound
from hivehive.core.files import sync_directory
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.light_meter.manifest import (
    CONTINUES,
    MANIFEST_NAME,
    Manifest,
    ManifestCorrupt,
    read_manifest,
    write_manifest,
)
from hivehive.devices.light_meter.writer import salvage

log = logging.getLogger(__name__)

SESSION_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class Archive:
    def __init__(self, folder: DataFolder, store: Store) -> None:
        self._folder = folder
        self._store = store
        # Manifests that the disk had no room for; the next start salvages them from their chunks.
        self._unsaved: dict[str, Manifest] = {}
        # Each download of a chunk reads the manifest, which may list 20,000 of them.
        self._read_version = lru_cache(maxsize=2)(lambda directory, _: read_manifest(directory))
        # None for one whose manifest cannot be read.
        self.summaries: dict[str, Manifest | None] = {}

    def directory(self, session_id: str) -> Path:
        return self._folder.recordings / session_id

    async def open(self) -> None:
        await asyncio.to_thread(self._load_all)
        listed = {key for (key,) in await self._store.rows("FROM recordings")}
        if unlisted := self.summaries.keys() - listed:
            await self.expect(sorted(unlisted))

    async def expect(self, session_ids: list[str]) -> None:
        """List them in the database, so that backups miss one whose whole folder goes."""
        with suppress(HiveError):  # On a full disk, a later start lists them.
            await self._store.run("INSERT INTO recordings SELECT unnest(?)", session_ids)

    def add(self, manifest: Manifest, *, is_saved: bool) -> None:
        self.summaries[manifest.session_id] = manifest.summary()
        if not is_saved:
            self._unsaved[manifest.session_id] = manifest

    async def manifest(self, session_id: str) -> Manifest:
        self._require(session_id)
        try:
            return self._unsaved.get(session_id) or await asyncio.to_thread(self._read, session_id)
        except ManifestCorrupt:
            self._require(session_id)  # It may have been deleted meanwhile.
            raise

    def not_continued(self) -> list[Manifest]:
        """The summaries of those that no other in the archive continues, newest first."""
        known = list(filter(None, self.summaries.values()))
        continued = {str(summary.metadata.get(CONTINUES)) for summary in known}
        ends = (summary for summary in known if summary.session_id not in continued)
        return sorted(ends, key=lambda summary: summary.started_at, reverse=True)

    async def clear_resume_flags(self) -> None:
        """So that no later start resumes an ended recording, even if its successor is deleted."""
        for session_id in [key for key, old in self.summaries.items() if old and old.resume]:
            manifest = replace(await self.manifest(session_id), resume=False)
            await asyncio.to_thread(write_manifest, self.directory(session_id), manifest)
            self._unsaved.pop(session_id, None)
            self.add(manifest, is_saved=True)

    async def delete(self, session_id: str) -> None:
        self._require(session_id)
        summary = self.summaries.pop(session_id)
        forget = partial(self._store.run, "DELETE FROM recordings WHERE id = ?", session_id)
        with suppress(HiveError):  # On a full disk it works only once the files have made room.
            await forget()
        try:
            await asyncio.to_thread(self._remove, session_id)
        except OSError:
            self.summaries[session_id] = summary
            raise
        self._unsaved.pop(session_id, None)
        await forget()

    def _require(self, session_id: str) -> None:
        if session_id not in self.summaries:
            raise NotFound(
                Message("Session {id} not found.", id=session_id),
                "SESSION_NOT_FOUND",
                session_id=session_id,
            )

    def _read(self, session_id: str) -> Manifest:
        directory = self.directory(session_id)
        try:
            status = (directory / MANIFEST_NAME).stat()
        except OSError as error:
            raise ManifestCorrupt(session_id, Message.of(error.strerror)) from None
        return self._read_version(directory, (status.st_mtime_ns, status.st_size))

    def _remove(self, session_id: str) -> None:
        """By way of the scratch folder, so that a power cut cannot leave half a recording."""
        directory, moved = self.directory(session_id), self._folder.scratch / session_id
        if directory.exists():
            shutil.move(directory, moved)
            sync_directory(directory.parent)
            shutil.rmtree(moved, ignore_errors=True)

    def _load_all(self) -> None:
        for directory in session_directories(self._folder.recordings):
            try:
                self._load(directory)
            except (ManifestCorrupt, OSError) as error:
                log.warning("Recording %s cannot be read: %s", directory.name, error)
                self.summaries[directory.name] = None

    def _load(self, directory: Path) -> None:
        if not (directory / MANIFEST_NAME).exists() and not any(directory.glob("[!.]*")):
            shutil.rmtree(directory)  # The station stopped before the first manifest was written.
            return
        manifest, is_saved = read_manifest(directory), True
        if manifest.state == "recording":
            manifest = salvage(directory, manifest)
            log.warning("Recording %s was cut off and has been sealed", directory.name)
            try:
                write_manifest(directory, manifest)
            except (HiveError, OSError):
                is_saved = False
        self.add(manifest, is_saved=is_saved)


def session_directories(recordings: Path) -> list[Path]:
    """Blocks."""
    found = recordings.glob("*")
    return sorted(path for path in found if SESSION_ID.fullmatch(path.name) and path.is_dir())


def files_to_back_up(recordings: Path) -> Iterator[Path]:
    """Copy each before taking the next, so that no manifest lists a chunk that the copy lacks."""
    for directory in session_directories(recordings):
        yield from directory.glob(MANIFEST_NAME)
        yield from sorted(directory.glob("chunk*.csv"))


def listed_files(recordings: Path, known_ids: Iterable[str]) -> Iterator[tuple[Path, int]]:
    """Each file that the recordings should have, and its least size."""
    for session_id in known_ids:
        if not (recordings / session_id).exists():
            yield recordings / session_id / MANIFEST_NAME, 1
    for directory in session_directories(recordings):
        if any(directory.glob("chunk*.csv")):
            yield directory / MANIFEST_NAME, 1
        with suppress(ManifestCorrupt):
            for chunk in read_manifest(directory).chunks:
                yield directory / chunk.name, chunk.size


def recording_problems(recordings: Path) -> Iterator[Message]:
    """Reads every chunk, and names those that differ from their manifest."""
    for directory in session_directories(recordings):
        try:
            chunks = read_manifest(directory).chunks
        except ManifestCorrupt as error:
            yield error.message
            continue
        for chunk in chunks:
            path = directory / chunk.name
            try:
                if sha256_of(path) != chunk.sha256:
                    yield Message("{path} does not match its SHA-256", path=path)
            except OSError as error:
                reason = Message.of(error.strerror)
                yield Message("{path} cannot be read: {reason}", path=path, reason=reason)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
