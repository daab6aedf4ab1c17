"""The contract's routes for recordings."""

from typing import TypeVar

import msgspec
from aiohttp import web
from msgspec import UNSET

from hivehive.core.clock import Clock
from hivehive.core.feed import Subscription
from hivehive.devices.light_meter import notices, wire
from hivehive.devices.light_meter.manifest import Manifest, Marker
from hivehive.devices.light_meter.meter import Meter
from hivehive.devices.light_meter.recording import Recording
from hivehive.devices.light_meter.routes.contract import RecorderContract
from hivehive.devices.light_meter.routes.downloads import CSV, send_chunk
from hivehive.devices.light_meter.routes.limits import DOWNLOAD, EVENTS, SNAPSHOTS, Limits
from hivehive.devices.light_meter.sessions import Sessions
from hivehive.web.access import Access
from hivehive.web.routes import route
from hivehive.web.sse import EVENT_STREAM, Message, Streams

T = TypeVar("T")

MAX_BODY = 16 * 1024


class RecordRoutes(RecorderContract):
    title = "Light meter: recordings"

    def __init__(
        self, sessions: Sessions, meter: Meter, streams: Streams, limits: Limits, clock: Clock
    ) -> None:
        super().__init__(limits, clock)
        self._sessions = sessions
        self._meter = meter
        self._streams = streams

    @route("POST", "/record/start", access=Access.TRUSTED, status=201, max_body=MAX_BODY)
    async def start(self, body: wire.StartRequest) -> wire.Started:
        """Start a recording."""
        manifest = (await self._sessions.start(body.plan())).manifest
        return wire.Started(
            manifest.session_id,
            manifest.started_at,
            manifest.sensor_id,
            manifest.firmware_version,
            manifest.config,
            str(self._sessions.archive.directory(manifest.session_id)),
        )

    @route("POST", "/record/stop", access=Access.TRUSTED)
    async def stop(self, body: wire.SessionRef) -> wire.Stopped:
        """Stop a recording and seal its last chunk."""
        ended = await self._sessions.stop(body.session_id)
        return wire.Stopped(
            ended.session_id,
            ended.stopped_at,
            ended.duration_s,
            ended.total_chunks,
            ended.total_rows,
            ended.total_bytes,
            _last_chunk(ended, wire.FinalChunk),
        )

    @route("POST", "/record/sync-marker", access=Access.TRUSTED)
    async def mark(self, body: wire.MarkerRequest) -> Marker:
        """Put a marker row among the samples, to line them up with another recorder's."""
        recording = await self._sessions.require_active(body.session_id)
        return await recording.mark(body.sync_id, body.marker_type)

    @route("GET", "/record/status", access=Access.TRUSTED)
    async def status(self, query: wire.SessionRef) -> wire.Status:
        """How far a recording has come, counting the rows that are safely on disk."""
        if recording := self._sessions.in_progress(query.session_id):
            return self._live_status(recording)
        ended = await self._sessions.manifest(query.session_id)
        return wire.Status(
            session_id=ended.session_id,
            state=ended.state,
            started_at=ended.started_at,
            stopped_at=ended.stopped_at or UNSET,
            duration_s=ended.duration_s,
            rows_captured=ended.total_rows,
            bytes_written=ended.total_bytes,
            chunks_written=ended.total_chunks,
        )

    @route("GET", SNAPSHOTS, access=Access.TRUSTED)
    async def snapshots(
        self, query: wire.SnapshotQuery
    ) -> wire.Snapshots | list[wire.TopsideSnapshot]:
        """The sealed chunks with their hashes; a bare list for the topside client's recordings."""
        manifest = await self._sessions.manifest(query.session_id)
        chunks = manifest.chunks[max(0, query.since_index + 1) :]
        if manifest.layout == "topside":
            return [wire.TopsideSnapshot(c.index, c.name, c.sha256, c.size) for c in chunks]
        files = f"/files/{manifest.session_id}/"
        return wire.Snapshots(
            manifest.session_id,
            manifest.state,
            manifest.config.chunk_interval_s,
            [
                wire.Snapshot(
                    c.index,
                    c.name,
                    c.size,
                    c.sha256,
                    c.row_start,
                    c.row_end,
                    c.timestamp,
                    files + c.name,
                )
                for c in chunks
            ],
            manifest.total_chunks,
            manifest.total_bytes,
            manifest.total_rows,
        )

    @route("GET", DOWNLOAD, access=Access.TRUSTED, gives_type=CSV)
    async def download(
        self, request: web.Request, session_id: wire.Name, chunk_name: wire.Name
    ) -> web.StreamResponse:
        """A sealed chunk. Its ETag is its SHA-256, and a Range is honoured."""
        manifest = await self._sessions.manifest(session_id)
        directory = self._sessions.archive.directory(session_id)
        return await send_chunk(request, directory, manifest, chunk_name)

    @route("GET", EVENTS, access=Access.TRUSTED, gives_type=EVENT_STREAM)
    async def events(self, request: web.Request, query: wire.SessionRef) -> web.StreamResponse:
        """A recording's events, until it ends or a newer stream takes this one's place."""
        recording = self._sessions.in_progress(query.session_id)
        if recording:
            with recording.listening() as news:
                return await self._stream(request, recording.manifest, recording.failure, news)
        ended = await self._sessions.manifest(query.session_id)
        nothing: Subscription[notices.Notice] = Subscription(1)
        nothing.close()
        return await self._stream(request, ended, notices.SessionStopped.of(ended), nothing)

    @route("DELETE", "/record/{session_id}", status=204)
    async def delete(self, session_id: wire.Name) -> None:
        """Delete a recording that has ended, with all its chunks."""
        await self._sessions.delete(session_id)

    async def _stream(
        self,
        request: web.Request,
        manifest: Manifest,
        standing: notices.Notice | None,
        news: Subscription[notices.Notice],
    ) -> web.StreamResponse:
        opening = (notices.SessionStarted(manifest.session_id, manifest.started_at), standing)
        first = [_message(notice) for notice in opening if notice]
        return await self._streams.serve(request, news, _message, first)

    def _live_status(self, recording: Recording) -> wire.Status:
        manifest, progress, reading = recording.manifest, recording.progress(), self._meter.reading
        return wire.Status(
            session_id=recording.id,
            state="recording",
            started_at=manifest.started_at,
            elapsed_s=progress.elapsed_s,
            rows_captured=progress.rows,
            bytes_written=progress.bytes,
            chunks_written=progress.chunks,
            last_chunk=_last_chunk(manifest, wire.LastChunk),
            current_chunk_rows=progress.rows - manifest.total_rows,
            sensor_health=wire.SensorHealth(
                self._meter.setup is not None, reading.age_s if reading else None
            ),
        )


def _last_chunk(manifest: Manifest, shape: type[T]) -> T | None:
    if not manifest.chunks:
        return None
    return msgspec.convert(manifest.chunks[-1], shape, from_attributes=True)


def _message(notice: notices.Notice) -> Message:
    return Message(notice, notice.event)
