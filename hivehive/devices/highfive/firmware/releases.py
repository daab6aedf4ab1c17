"""The published release. All of this blocks, and works beside a running server.

Images are named by their MD5 and the manifest names them, so replacing that one file switches
all three at once.
"""

import fcntl
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from hivehive.core.errors import Conflict, NotFound
from hivehive.core.files import make_directory, write_durably
from hivehive.devices.highfive.firmware.images import app_of


class Release(msgspec.Struct):
    # The updater's parser knows no escapes, and keeps 31 characters.
    version: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._+-]{0,30}$")]
    sequence: Annotated[int, Meta(ge=1, lt=2**31)]
    allow_downgrade: bool = False


class FirmwareManifest(msgspec.Struct):
    version: str
    sequence: int
    allow_downgrade: bool
    md5: str
    built_at: str
    app_md5: str
    app_size: int


class Releases:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._manifest = folder / "firmware.json"

    def find(self) -> FirmwareManifest | None:
        try:
            return msgspec.json.decode(self._manifest.read_bytes(), type=FirmwareManifest)
        except (FileNotFoundError, msgspec.DecodeError):
            return None

    def current(self) -> FirmwareManifest:
        if manifest := self.find():
            return manifest
        raise NotFound("No firmware is published")

    def image(self, md5: str) -> Path:
        return self._folder / f"{md5}.bin"

    def listed_files(self) -> list[tuple[Path, int]]:
        """The published images, and the least size of each: the whole one holds the app."""
        manifest = self.find()
        if manifest is None:
            return []
        return [(self.image(md5), manifest.app_size) for md5 in (manifest.md5, manifest.app_md5)]

    def publish(
        self, release: Release, merged: bytes, app: bytes | None, now: datetime
    ) -> FirmwareManifest:
        app = app_of(merged, app)
        manifest = FirmwareManifest(
            version=release.version.strip(),
            sequence=release.sequence,
            allow_downgrade=release.allow_downgrade,
            md5=_md5(merged),
            built_at=now.isoformat(timespec="seconds"),
            app_md5=_md5(app),
            app_size=len(app),
        )
        with self._alone():
            previous = self.find()
            if previous:
                _check_cameras_would_update(previous, manifest)
            write_durably(self.image(manifest.md5), merged)
            write_durably(self.image(manifest.app_md5), app)
            write_durably(self._manifest, msgspec.json.encode(manifest))
            # The previous images stay, for a download that has just read the old manifest.
            self._remove_images_except(manifest, previous or manifest)
        return manifest

    def withdraw(self) -> None:
        with self._alone():
            self.current()
            self._manifest.unlink()
            self._remove_images_except()

    def _remove_images_except(self, *manifests: FirmwareManifest) -> None:
        needed = {self.image(md5) for m in manifests for md5 in (m.md5, m.app_md5)}
        for file in set(self._folder.glob("*.bin")) - needed:
            file.unlink()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        make_directory(self._folder)
        with (self._folder / ".lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


def _check_cameras_would_update(previous: FirmwareManifest, new: FirmwareManifest) -> None:
    if new.app_md5 == previous.app_md5:
        return
    if new.version == previous.version:
        raise Conflict(f"Cameras ignore a new image with the same version, {new.version}")
    if new.sequence <= previous.sequence and not new.allow_downgrade:
        raise Conflict(
            f"Cameras ignore sequence {new.sequence}, as {previous.sequence} is published; "
            "raise it, or allow a downgrade"
        )


def _md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()
