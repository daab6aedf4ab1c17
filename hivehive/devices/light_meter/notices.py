"""What a recording tells its listeners."""

from typing import ClassVar

import msgspec

from hivehive.core.events import Event
from hivehive.devices.light_meter.manifest import Manifest, State


class RecordingChanged(Event, frozen=True):
    """For the station's own stream."""

    name = "recording_changed"
    session_id: str
    state: State | None  # None once it is deleted.


class Notice(msgspec.Struct, frozen=True):
    """An event of the contract's stream."""

    event: ClassVar[str]
    session_id: str


class SessionStarted(Notice, frozen=True):
    event = "session_started"
    timestamp: str


class ChunkWritten(Notice, frozen=True):
    event = "chunk_written"
    chunk_index: int
    chunk_name: str
    size: int
    sha256: str
    timestamp: str


class StatusUpdate(Notice, frozen=True):
    event = "status_update"
    rows: int
    bytes: int
    chunks: int
    elapsed_s: float


class SessionStopped(Notice, frozen=True):
    event = "session_stopped"
    total_chunks: int
    total_rows: int
    total_bytes: int
    timestamp: str

    @classmethod
    def of(cls, ended: Manifest) -> "SessionStopped":
        totals = ended.total_chunks, ended.total_rows, ended.total_bytes
        return cls(ended.session_id, *totals, ended.stopped_at or ended.last_updated)


class FailureNotice(Notice, frozen=True):
    event = "error"
    error_code: str
    message: str
    timestamp: str


class Ping(Notice, frozen=True):
    event = "ping"
    timestamp: str
