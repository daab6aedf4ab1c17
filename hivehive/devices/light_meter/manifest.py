"""manifest.json: the truth about one recording."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.devices.light_meter.layouts import CHUNK_NAME, LayoutName
from hivehive.devices.light_meter.protocol import Mode

MANIFEST_NAME = "manifest.json"
# In a recording's metadata: the id of the one that it took over from.
CONTINUES = "continues"

State = Literal["recording", "stopped", "interrupted"]
MarkerType = Literal["START", "STOP"]
ChunkName = Annotated[str, Meta(pattern=f"^{CHUNK_NAME.pattern}$")]
Sha256 = Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]


class Config(msgspec.Struct, frozen=True):
    mode: Mode
    averaging: int
    adc_rate_hz: int
    sample_period_s: float
    chunk_interval_s: int | float
    max_chunk_size_mb: int | float


class Chunk(msgspec.Struct, frozen=True, gc=False):
    index: int
    name: ChunkName
    size: int
    sha256: Sha256
    row_start: int
    row_end: int
    row_count: int
    timestamp: str


class Marker(msgspec.Struct, frozen=True):
    sync_id: str
    marker_type: MarkerType
    timestamp: str


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    version: Literal["1.0"] = "1.0"
    session_id: str
    started_at: str
    stopped_at: str | None = None
    state: State = "recording"
    sensor_id: str
    firmware_version: str
    config: Config
    metadata: dict[str, Any] = {}
    chunks: tuple[Chunk, ...] = ()
    total_chunks: int = 0
    total_rows: int = 0
    total_bytes: int = 0
    last_updated: str
    layout: LayoutName = "contract"
    duration_s: float = 0.0
    interruption: str | None = None
    # Whether a restart is to carry it on. It is cleared by a stop, and once that has been done.
    resume: bool = False
    rows_dropped: int = 0
    markers: tuple[Marker, ...] = ()

    def with_chunk(self, name: str, size: int, sha256: str, rows: int, timestamp: str) -> Self:
        first, total_rows = self.total_rows, self.total_rows + rows
        chunk = Chunk(self.total_chunks, name, size, sha256, first, total_rows - 1, rows, timestamp)
        return replace(
            self,
            chunks=(*self.chunks, chunk),
            total_chunks=self.total_chunks + 1,
            total_rows=total_rows,
            total_bytes=self.total_bytes + size,
            last_updated=timestamp,
        )

    def summary(self) -> Self:
        """Without the parts that grow."""
        return replace(self, chunks=(), markers=())


class ManifestCorrupt(HiveError):
    def __init__(self, session_id: str, cause: object) -> None:
        super().__init__(
            f"The manifest of session {session_id} cannot be read ({cause}). "
            "Its chunks are still in its folder.",
            "MANIFEST_CORRUPT",
            session_id=session_id,
        )


def read_manifest(directory: Path) -> Manifest:
    """Blocks."""
    try:
        manifest = msgspec.json.decode((directory / MANIFEST_NAME).read_bytes(), type=Manifest)
    except OSError as error:
        raise ManifestCorrupt(directory.name, error.strerror) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise ManifestCorrupt(directory.name, error) from None
    if (manifest.session_id, manifest.total_chunks) != (directory.name, len(manifest.chunks)):
        raise ManifestCorrupt(directory.name, "it contradicts itself or its folder")
    return manifest


def write_manifest(directory: Path, manifest: Manifest) -> None:
    """Blocks."""
    write_durably(directory / MANIFEST_NAME, msgspec.json.encode(manifest))
