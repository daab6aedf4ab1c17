"""One photo from a network camera: a snapshot, or a frame of an MJPEG or RTSP stream.

ffmpeg, which reads RTSP, would follow a redirect to any host, and has no option against that. So
it talks to a relay on loopback, which knows one checked address and passes no redirect on.
"""

import asyncio
import base64
import re
import socket
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import cast
from urllib.parse import quote, urljoin

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.cameras.addresses import Remote, parse_address
from hivehive.devices.cameras.attempt import CHUNK_BYTES, Attempt, NoPhoto, find_program, run_ffmpeg
from hivehive.devices.cameras.source import Camera
from hivehive.vision import jpeg

MAX_REDIRECTS = 3
MAX_PART_HEADER_BYTES = 16 * 1024
_PHOTO_STARTS = (jpeg.START, b"\x89PNG", b"RIFF")
# The ESP32 example firmware answers with the frame that it took after the previous request.
_STALE_AT_FIRST = "/capture"
_UNTRUSTED = Message("The camera's certificate is not trusted; switch off its check")
# The challenges of a WWW-Authenticate header are parted by commas, and so are their parameters.
_QUOTED = r'"(?:\\.|[^"\\])*"'
_PARAMETER = rf'[\w-]+\s*=\s*(?:{_QUOTED}|[^",]*)'
_DIGEST = re.compile(rf"{_QUOTED}|\b(digest\s+{_PARAMETER}(?:[\s,]*{_PARAMETER})*)", re.I)


async def fetch_snapshot(
    attempt: Attempt, camera: Camera, address: Remote, hosts: Sequence[str]
) -> None:
    # Newer Reolinks redirect http:// to a certificate of their own making. Checking that would
    # prove nothing, since whoever could forge it could as well have answered the first request.
    is_checked = camera.check_certificate and address.scheme == "https"
    connector = aiohttp.TCPConnector(resolver=_Pinned(hosts), ssl=is_checked, force_close=True)
    try:
        async with aiohttp.ClientSession(
            connector=connector,
            timeout=aiohttp.ClientTimeout(),
            auto_decompress=False,
            headers={"Accept-Encoding": "identity"},
            cookie_jar=aiohttp.CookieJar(unsafe=True),
        ) as session:
            for _ in range(2 if address.target.partition("?")[0] == _STALE_AT_FIRST else 1):
                attempt.data.clear()
                async with await _follow(session, camera, address) as response:
                    await _read(attempt, response)
    except aiohttp.ClientConnectorCertificateError:
        raise NoPhoto("unreachable", _UNTRUSTED) from None
    except aiohttp.ClientConnectorError as error:
        raise _no_answer(address.scheme if error.port == address.port else "https") from None
    except (aiohttp.ClientError, ConnectionError, ValueError):
        raise NoPhoto(
            "no_photo", Message("The camera's answer broke off, or is not HTTP")
        ) from None


def _no_answer(scheme: str) -> NoPhoto:
    advice = Message(
        "If it is right, switch on {protocol} in the camera's own settings: some come with their "
        "ports closed, like newer Reolinks",
        protocol=scheme.upper(),
    )
    problem = Message("Nothing answers at the camera's address")
    return NoPhoto("unreachable", Message.join(". ", [problem, advice]))


async def _follow(
    session: aiohttp.ClientSession, camera: Camera, address: Remote
) -> aiohttp.ClientResponse:
    """Another port may be another program, so only a step from http to https keeps the login."""
    login = camera
    for _ in range(MAX_REDIRECTS + 1):
        response = await _log_in(session, login, URL(address.url, encoded=True))
        if response.status == 200:
            return response
        response.close()
        if response.status in (401, 403) and login is not camera:
            message = Message(
                "The camera redirects to port {port}, which wants a login; give that address",
                port=str(address.port),
            )
            raise NoPhoto("redirected", message)
        if response.status in (401, 403):
            raise NoPhoto(
                "login_refused", Message("The camera refused the user name, password or token")
            )
        if not (300 <= response.status < 400 and "Location" in response.headers):
            raise NoPhoto(
                "no_photo",
                Message("The camera answered with HTTP status {status}", status=response.status),
            )
        moved = on_same_host(address, response.headers["Location"])
        if moved.scheme == address.scheme and moved.port != address.port:
            login = Camera()
        elif moved.scheme != address.scheme and moved.target == "/":
            moved = replace(moved, target=address.target)  # It names only where https is.
        address = moved
    raise NoPhoto("redirected", Message("The camera keeps redirecting"))


def on_same_host(address: Remote, location: str) -> Remote:
    try:
        moved = parse_address(urljoin(address.url, location))
    except (Invalid, ValueError):
        moved = None
    schemes = (address.scheme, "https")
    if isinstance(moved, Remote) and moved.host == address.host and moved.scheme in schemes:
        return moved
    raise NoPhoto(
        "redirected", Message("The camera redirects to another host, which is not followed")
    )


async def _log_in(
    session: aiohttp.ClientSession, camera: Camera, url: URL
) -> aiohttp.ClientResponse:
    """Asks without the password first, so that a camera with Digest never gets it in the clear."""
    headers = {"Authorization": f"Bearer {camera.token}"} if camera.token else {}
    response = await session.get(url, headers=headers, allow_redirects=False)
    if response.status not in (401, 403) or not camera.username:
        return response
    response.close()
    offers = ", ".join(response.headers.getall("WWW-Authenticate", []))
    if challenge := next(filter(None, _DIGEST.findall(offers)), None):
        answer = _answering(challenge, camera)
        return await session.get(url, middlewares=[answer], allow_redirects=False)
    pair = base64.b64encode(f"{camera.username}:{camera.password}".encode()).decode()
    return await session.get(url, headers={"Authorization": f"Basic {pair}"}, allow_redirects=False)


def _answering(challenge: str, camera: Camera) -> aiohttp.ClientMiddlewareType:
    """aiohttp sees Digest only where it is the first offer, so it is shown that offer alone."""

    async def answer(
        request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        async def send_once_signed(request: aiohttp.ClientRequest) -> aiohttp.ClientResponse:
            if "Authorization" in request.headers:
                return await send(request)
            headers = {"www-authenticate": challenge}
            refusal = SimpleNamespace(status=401, headers=headers, url=request.url)
            return cast(aiohttp.ClientResponse, refusal)

        digest = aiohttp.DigestAuthMiddleware(camera.username, camera.password)
        return await digest(request, send_once_signed)

    return answer


async def _read(attempt: Attempt, response: aiohttp.ClientResponse) -> None:
    """Goes by the bytes: cameras label photos and errors alike with any type."""
    if response.headers.get("X-Frigate-Offline", "").lower() == "true":
        message = Message("Frigate has lost this camera, and has only an old picture of it")
        raise NoPhoto("camera_missing", message)
    is_stream, data = response.content_type.startswith("multipart/"), attempt.data
    end: jpeg.JpegEnd | None = None
    async for chunk in response.content.iter_chunked(CHUNK_BYTES):
        await attempt.add(chunk)
        if not is_stream:
            if len(data) >= 4 and not data.startswith(_PHOTO_STARTS):
                raise NoPhoto("no_photo", _instead_of_photo(data))
            continue
        if end is None and (start := data.find(jpeg.START)) >= 0:
            del data[:start]
            end = jpeg.JpegEnd()
        if end is None and len(data) > MAX_PART_HEADER_BYTES:
            break
        if end and (length := end.find(data)):
            del data[length:]
            return
    if is_stream or not data:
        raise NoPhoto("no_photo", Message("The camera's answer holds no whole photo"))


def _instead_of_photo(data: bytearray) -> Message:
    first = bytes(data[:200].lstrip(b"\xef\xbb\xbf \t\r\n")[:1])
    if first == b"<":
        return Message("The camera sent a web page (HTML), not a photo; use its snapshot address")
    if first in (b"[", b"{"):
        return Message(
            "The camera sent an error message, not a photo; check the user name and password"
        )
    return Message("What the camera sent is no photo")


class _Pinned(AbstractResolver):
    def __init__(self, addresses: Sequence[str]) -> None:
        self._addresses = addresses

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=0,
                flags=socket.AI_NUMERICHOST,
            )
            for address in self._addresses
        ]

    async def close(self) -> None:
        pass


MAX_HANDSHAKE_BYTES = 64 * 1024
_STATUS = re.compile(rb"RTSP/1\.\d (\d{3}) ")
# As lenient as ffmpeg is in reading a status: any number that is not plainly something else.
_MAYBE_REDIRECT = re.compile(rb"RTSP/\S*\s+(?![1245]\d\d\s)[-+\d]")
# The address holds secrets, so ffmpeg reads it from its standard input, as a playlist of one.
_PLAYLIST = """ffconcat version 1.0
file '{url}'
option rtsp_transport tcp
option allowed_media_types video
option analyzeduration 500000
"""
_INPUT = (
    *("-protocol_whitelist", "pipe,tcp", "-f", "concat", "-safe", "0"),
    *("-analyzeduration", "500000", "-i", "pipe:0"),
    # Frames before the first key frame are grey. They are decoded all the same: with B-frames, a
    # decoder that skips them holds that key frame back until further ones have come.
    *("-vf", "select=key"),
)

_Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


async def fetch_frame(
    attempt: Attempt, camera: Camera, address: Remote, hosts: Sequence[str]
) -> None:
    await asyncio.to_thread(find_program, "ffmpeg")
    login = f"{quote(camera.username, safe='')}:{quote(camera.password, safe='')}@"
    async with attempt.turn_at_program():
        with closing(_Relay(await _connect(camera, address, hosts))) as relay:
            with closing(await asyncio.start_server(relay.serve, "127.0.0.1", 0)) as server:
                port = server.sockets[0].getsockname()[1]
                url = f"rtsp://{login if camera.username else ''}127.0.0.1:{port}{address.target}"
                playlist = _PLAYLIST.format(url=url.replace("'", r"'\''"))
                complaint = await run_ffmpeg(attempt, _INPUT, playlist)
            if complaint is not None:
                raise relay.failure()


async def _connect(camera: Camera, address: Remote, hosts: Sequence[str]) -> _Connection:
    tls = None
    if address.scheme == "rtsps":
        tls = await asyncio.to_thread(ssl.create_default_context)
        if not camera.check_certificate:
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
    for host in hosts:
        try:
            name = address.host if tls else None
            return await asyncio.open_connection(host, address.port, ssl=tls, server_hostname=name)
        except ssl.SSLCertVerificationError:
            raise NoPhoto("unreachable", _UNTRUSTED) from None
        except OSError:
            continue
    raise _no_answer(address.scheme)


def is_redirect(replies: bytes) -> bool:
    text = replies.replace(b"\r", b"")
    return b"location:" in text.lower() and _MAYBE_REDIRECT.search(text) is not None


class _Relay:
    def __init__(self, camera: _Connection) -> None:
        self._from_camera, self._to_camera = camera
        self._handshake = b""
        self._is_playing = False
        self._tasks: list[asyncio.Task[None]] = []

    def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._tasks:
            writer.close()
            return
        self._tasks = [
            asyncio.create_task(self._pass_requests(reader)),
            asyncio.create_task(self._pass_replies(writer)),
        ]

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._to_camera.transport.abort()

    def failure(self) -> NoPhoto:
        if is_redirect(self._handshake):
            return NoPhoto(
                "redirected", Message("The camera redirects its stream, which is not followed")
            )
        statuses = [int(status) for status in _STATUS.findall(self._handshake)]
        if not statuses:
            return NoPhoto(
                "no_photo", Message("What answers at the camera's address does not speak RTSP")
            )
        if statuses[-1] in (401, 403):
            return NoPhoto("login_refused", Message("The camera refused the user name or password"))
        if statuses[-1] != 200:
            return NoPhoto(
                "no_photo",
                Message("The camera answered with RTSP status {status}", status=statuses[-1]),
            )
        return NoPhoto("no_photo", Message("ffmpeg found no picture in the camera's stream"))

    async def _pass_requests(self, reader: asyncio.StreamReader) -> None:
        with suppress(OSError):
            while chunk := await reader.read(CHUNK_BYTES):
                self._is_playing |= chunk.startswith(b"PLAY ")  # From here on it follows none.
                self._to_camera.write(chunk)
                await self._to_camera.drain()

    async def _pass_replies(self, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError):
            while chunk := await self._from_camera.read(CHUNK_BYTES):
                if not self._is_playing:
                    self._handshake += chunk
                    if is_redirect(self._handshake) or len(self._handshake) > MAX_HANDSHAKE_BYTES:
                        return
                writer.write(chunk)
                await writer.drain()
