"""Following a recording from another computer, into verified copies of its chunks."""

import asyncio
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

import aiohttp
import msgspec
from msgspec import Meta

from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError, NotFound
from hivehive.core.files import make_directory, sync_directory, write_durably
from hivehive.core.wording import Message
from hivehive.devices.light_meter.archive import SESSION_ID, sha256_of
from hivehive.devices.light_meter.manifest import CONTINUES, MANIFEST_NAME, ChunkName, Sha256
from hivehive.web.body import clamped

T = TypeVar("T")

POLL_S = 2
RETRY_AFTER_S = (1, 2, 4, 8, 16, 30)
DOWNLOAD_ATTEMPTS = 3
MAX_REPLY_BYTES = 32 * 1024 * 1024
TIMEOUT = aiohttp.ClientTimeout(sock_connect=15, sock_read=60)

_Size = Annotated[int, Meta(ge=0, le=200_000_000)]


class _Listed(msgspec.Struct):
    """The topside client's listing calls the size `size_bytes`."""

    index: int
    name: ChunkName
    sha256: Sha256
    size: _Size = 0
    size_bytes: _Size = 0


class _RemoteChunks(msgspec.Struct):
    chunks: list[_Listed]


class _RemoteStatus(msgspec.Struct):
    state: str
    chunks_written: int


class _RemoteRecording(msgspec.Struct):
    id: str
    state: str
    metadata: dict[str, Any] = {}


class _Recordings(msgspec.Struct):
    recordings: list[_RemoteRecording]


class _RetryLater(Exception):
    """The station is busy. `seconds` is its Retry-After, if it sent one."""

    def __init__(self, reason: str, seconds: int | None = None) -> None:
        super().__init__(reason)
        self.seconds = seconds


class MirrorResult(msgspec.Struct):
    directory: Path
    state: str = "recording"
    verified: int = 0
    failed: list[str] = []


class Mirror:
    def __init__(
        self, http: aiohttp.ClientSession, url: str, clock: Clock, say: Callable[[str], None]
    ) -> None:
        self._http = http
        self._url = url.rstrip("/")
        self._clock = clock
        self._say = say
        self._has_answered = False

    async def newest_session(self) -> str:
        """The one in progress, if there is one."""
        listed = await self._json("/api/recordings", _Recordings)
        for recording in listed.recordings:
            if recording.state != "corrupt":
                return recording.id
        raise HiveError(Message("{url} has no recording yet; start one first", url=self._url))

    async def successor_of(self, session_id: str) -> str | None:
        """The recording that took over from this one, after a restart or for its length."""
        try:
            listed = (await self._json("/api/recordings", _Recordings)).recordings
        except NotFound:
            return None  # Another server of the same contract need not offer a list.
        return next((r.id for r in listed if r.metadata.get(CONTINUES) == session_id), None)

    async def follow(self, session_id: str, target: Path) -> MirrorResult:
        """Returns once the recording has ended and each of its chunks is verified or given up."""
        if not SESSION_ID.fullmatch(session_id):
            raise HiveError(Message("{session_id!a} is not a session id", session_id=session_id))
        outcome, seen, query = MirrorResult(target / session_id), 0, f"session_id={session_id}"
        while outcome.state == "recording":
            # The status comes first: a listing taken after the end holds the final chunk.
            status = await self._json(f"/record/status?{query}", _RemoteStatus)
            await asyncio.to_thread(make_directory, outcome.directory)
            if status.chunks_written > seen:
                since = f"&since_index={seen - 1}" if seen else ""
                for chunk in await self._chunks(f"/record/snapshots?{query}{since}"):
                    if chunk.index >= seen:
                        await self._copy(session_id, chunk, outcome)
                        seen = chunk.index + 1
            outcome.state = status.state
            if status.state == "recording":
                await self._clock.sleep(POLL_S)
        await self._copy_manifest(session_id, outcome.directory)
        return outcome

    async def _copy(self, session_id: str, chunk: _Listed, outcome: MirrorResult) -> None:
        path = outcome.directory / chunk.name
        if await asyncio.to_thread(_matches, path, chunk):
            outcome.verified += 1
            return
        part, problem = path.with_name(f"{path.name}.part"), "its SHA-256 does not match"
        for _ in range(DOWNLOAD_ATTEMPTS):
            try:
                await self._with_retries(lambda: self._download(session_id, chunk, part))
            except NotFound:
                problem = "the station no longer has it"
                await asyncio.to_thread(part.unlink)
                break
            if await asyncio.to_thread(_accept, part, path, chunk):
                outcome.verified += 1
                self._say(f"{chunk.name} verified")
                return
        outcome.failed.append(chunk.name)
        self._say(f"{chunk.name} FAILED: {problem}")

    async def _download(self, session_id: str, chunk: _Listed, part: Path) -> None:
        """Carries on where the part ends."""
        size = chunk.size or chunk.size_bytes
        with await asyncio.to_thread(part.open, "ab") as file:
            if file.tell() >= size:
                return
            resume = {"Range": f"bytes={file.tell()}-", "If-Range": f'"{chunk.sha256}"'}
            path = f"/files/{session_id}/{chunk.name}"
            async with self._get(path, resume if file.tell() else {}) as response:
                if response.status != 206:
                    file.truncate(file.seek(0))
                while file.tell() < size and (data := await response.content.readany()):
                    await asyncio.to_thread(file.write, data)

    async def _copy_manifest(self, session_id: str, directory: Path) -> None:
        try:
            content = await self._body(f"/api/recordings/{session_id}/manifest")
        except NotFound:
            return  # Another server of the same contract need not offer it.
        await asyncio.to_thread(write_durably, directory / MANIFEST_NAME, content)

    async def _chunks(self, path: str) -> list[_Listed]:
        listing = self._decode(await self._body(path), _RemoteChunks | list[_Listed])
        return listing.chunks if isinstance(listing, _RemoteChunks) else listing

    async def _json(self, path: str, shape: type[T]) -> T:
        decoded: T = self._decode(await self._body(path), shape)
        return decoded

    def _decode(self, body: bytes, shape: Any) -> Any:
        try:
            return msgspec.json.decode(body, type=shape)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise HiveError(
                Message(
                    "{url} does not answer as a recorder does: {error}", url=self._url, error=error
                )
            ) from None

    async def _body(self, path: str) -> bytes:
        async def fetch() -> bytes:
            async with self._get(path, {}) as response:
                return await _read(response)

        return await self._with_retries(fetch)

    async def _with_retries(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """A station that has answered once is waited for without end: it may be restarting."""
        failures = 0
        while True:
            try:
                return await attempt()
            except _RetryLater as later:
                reason, asked_s = str(later), later.seconds
            except aiohttp.ClientConnectorCertificateError:
                raise HiveError(
                    Message(
                        "This computer does not trust the certificate of {url}; use the station's "
                        "http:// address, or name its certificate's file in SSL_CERT_FILE",
                        url=self._url,
                    )
                ) from None
            except (aiohttp.ClientError, TimeoutError) as error:
                if not self._has_answered:
                    raise HiveError(
                        Message("Cannot reach {url}: {error}", url=self._url, error=error)
                    ) from None
                reason, asked_s = "The connection failed", None
            delay_s = asked_s or RETRY_AFTER_S[min(failures, len(RETRY_AFTER_S) - 1)]
            failures += 1
            self._say(f"{reason}; trying again in {delay_s} s")
            await self._clock.sleep(delay_s)

    @asynccontextmanager
    async def _get(
        self, path: str, headers: dict[str, str]
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        # A redirect could carry the admin key to another host.
        async with self._http.get(
            self._url + path, headers=headers, allow_redirects=False, timeout=TIMEOUT
        ) as response:
            self._has_answered = True
            if response.status in (429, 502, 503, 504):
                reason = "Rate limit reached" if response.status == 429 else "The station is busy"
                raise _RetryLater(reason, clamped(response.headers.get("Retry-After"), 0, 1, 3600))
            if response.status not in (200, 206):
                refusal = NotFound if response.status == 404 else HiveError
                raise refusal(f"{self._url} answered {response.status}{await _reason(response)}")
            yield response


async def _read(response: aiohttp.ClientResponse) -> bytes:
    body = bytearray()
    while data := await response.content.readany():
        body += data
        if len(body) > MAX_REPLY_BYTES:
            raise HiveError(
                Message(
                    "A reply is larger than the limit of {limit} MB", limit=MAX_REPLY_BYTES >> 20
                )
            )
    return bytes(body)


async def _reason(response: aiohttp.ClientResponse) -> str:
    try:
        said = msgspec.json.decode(await _read(response), type=dict[str, object])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return ""
    text = str(said.get("detail") or said.get("message") or said.get("error"))
    return ": " + "".join(filter(str.isprintable, text[:300]))


def _matches(path: Path, chunk: _Listed) -> bool:
    return path.is_file() and sha256_of(path) == chunk.sha256


def _accept(part: Path, path: Path, chunk: _Listed) -> bool:
    """Give the part its name if it is right, and discard it if not."""
    if not _matches(part, chunk):
        part.unlink()
        return False
    with part.open("rb") as file:
        os.fsync(file.fileno())
    part.replace(path)
    sync_directory(path.parent)
    return True
