"""For backups and `hivehive doctor`. All this blocks, and works beside a running station."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from hivehive.devices.light_meter.archive import session_directories
from hivehive.devices.light_meter.manifest import MANIFEST_NAME, ManifestCorrupt, read_manifest
from hivehive.devices.light_meter.settings import SIMULATED, RecorderSettings


def files_to_back_up(recordings: Path) -> Iterator[Path]:
    """Copy each before asking for the next: then no manifest lists a chunk that the copy lacks."""
    for directory in session_directories(recordings):
        yield from directory.glob(MANIFEST_NAME)
        yield from sorted(directory.glob("chunk*.csv"))


def listed_files(recordings: Path, known_ids: Iterable[str]) -> Iterator[tuple[Path, int]]:
    """Each file that the recordings should have, and its least size.

    Only its own folder records a recording, so one that is wholly gone shows only in `known_ids`.
    """
    for session_id in known_ids:
        if not (recordings / session_id).exists():
            yield recordings / session_id / MANIFEST_NAME, 1
    for directory in session_directories(recordings):
        if any(directory.glob("chunk*.csv")):
            yield directory / MANIFEST_NAME, 1
        with suppress(ManifestCorrupt):
            for chunk in read_manifest(directory).chunks:
                yield directory / chunk.name, chunk.size


def recording_problems(recordings: Path) -> list[str]:
    """Reads every chunk, and names those that differ from their manifest."""
    problems = []
    for directory in session_directories(recordings):
        try:
            chunks = read_manifest(directory).chunks
        except ManifestCorrupt as error:
            problems.append(error.message)
            continue
        for chunk in chunks:
            path = directory / chunk.name
            try:
                if sha256_of(path) != chunk.sha256:
                    problems.append(f"{path} does not match its SHA-256")
            except OSError as error:
                problems.append(f"{path} cannot be read: {error.strerror}")
    return problems


def port_problem(settings: RecorderSettings) -> str | None:
    """It never opens the port, as that can reboot the meter."""
    port = Path(settings.port)
    if settings.port in ("", SIMULATED):
        return None
    if not port.exists():
        return f"The light meter's port {port} does not exist; is the meter plugged in?"
    if not port.is_char_device():
        return f"The light meter's port {port} is not a serial device"
    if not os.access(port, os.R_OK | os.W_OK):
        return f"This user may not open {port}; add the user to the dialout group"
    return None


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
