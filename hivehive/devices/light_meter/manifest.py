"""A recording on disk: its manifest.json, and how its chunks are named and their rows written."""

import re
import zlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from hivehive.core.clock import iso_millis
from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.core.wording import Message
from hivehive.devices.light_meter.protocol import Mode, Sample

LayoutName = Literal["contract", "topside"]

CHUNK_NAME = re.compile(r"chunk[-_][0-9]{5,6}\.csv")
_ROW = re.compile(rb"\d{4}-[\d:.T-]{18}Z(?:,[ -+\--~]*){5,6}\n")


@dataclass(frozen=True)
class ChunkLayout:
    header: bytes
    name_format: str
    has_tag: bool

    def chunk_name(self, index: int) -> str:
        return self.name_format.format(index)

    def sample_row(self, sample: Sample) -> bytes:
        what = f"{sample.sensor_id},{sample.mode},{sample.value}"
        return self._row(sample.at, what, sample.tag, f"{sample.temp_c},{sample.vin}")

    def marker_row(self, at: datetime, sensor_id: str, marker_type: str, sync_id: str) -> bytes:
        """Readers take `value` for a number, so a checksum stands in for the id."""
        what = f"{sensor_id},SYNC_{marker_type},{zlib.crc32(sync_id.encode())}"
        return self._row(at, what, "", ",")

    def _row(self, at: datetime, what: str, tag: str, extras: str) -> bytes:
        return f"{iso_millis(at)},{what},{f'{tag},' if self.has_tag else ''}{extras}\n".encode()


LAYOUTS: dict[LayoutName, ChunkLayout] = {
    "contract": ChunkLayout(
        b"timestamp,sensor_id,mode,value,tag,temp_c,vin\n", "chunk-{:06}.csv", True
    ),
    "topside": ChunkLayout(b"timestamp,sensor_id,mode,value,TempC,Vin\n", "chunk_{:05}.csv", False),
}


def is_whole_row(line: bytes) -> bool:
    return _ROW.fullmatch(line) is not None


def time_of_row(row: bytes) -> str:
    return row.partition(b",")[0].decode()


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
    # The same with its template and values, so that a page can show it in any language.
    interruption_wording: str | None = None
    # Whether a restart is to carry it on. It is cleared by a stop, and once that has been done.
    resume: bool = False
    rows_dropped: int = 0
    markers: tuple[Marker, ...] = ()

    @property
    def problem(self) -> Message | None:
        stored = self.interruption_wording or self.interruption
        return Message.restore(stored) if stored else None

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
            Message(
                "The manifest of session {id} cannot be read ({reason}). Its chunks are still in "
                "its folder.",
                id=session_id,
                reason=cause,
            ),
            "MANIFEST_CORRUPT",
            session_id=session_id,
        )


def read_manifest(directory: Path) -> Manifest:
    """Blocks."""
    try:
        manifest = msgspec.json.decode((directory / MANIFEST_NAME).read_bytes(), type=Manifest)
    except OSError as error:
        raise ManifestCorrupt(directory.name, Message.of(error.strerror)) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise ManifestCorrupt(directory.name, error) from None
    if (manifest.session_id, manifest.total_chunks) != (directory.name, len(manifest.chunks)):
        raise ManifestCorrupt(directory.name, Message("it contradicts itself or its folder"))
    return manifest


def write_manifest(directory: Path, manifest: Manifest) -> None:
    """Blocks."""
    write_durably(directory / MANIFEST_NAME, msgspec.json.encode(manifest, enc_hook=str))
