"""One key frame of an RTSP stream.

ffmpeg would follow a redirect to any host, and has no option against that. So it talks to a relay
on loopback, which knows one checked address and passes no redirect on.
"""

import asyncio
import re
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from urllib.parse import quote

from hivehive.devices.cameras.addresses import Remote
from hivehive.devices.cameras.attempt import CHUNK_BYTES, Attempt
from hivehive.devices.cameras.failures import NoPhoto
from hivehive.devices.cameras.programs import find_program, run_ffmpeg
from hivehive.devices.cameras.source import Camera

MAX_HANDSHAKE_BYTES = 64 * 1024
_STATUS = re.compile(rb"RTSP/1\.\d (\d{3}) ")
# As lenient as ffmpeg is in reading a status: any number that is not plainly something else.
_MAYBE_REDIRECT = re.compile(rb"RTSP/\S*\s+(?![1245]\d\d\s)[-+\d]")
_INPUT = (
    *("-protocol_whitelist", "tcp", "-f", "rtsp", "-rtsp_transport", "tcp"),
    # Frames before the first key frame are grey.
    *("-allowed_media_types", "video", "-skip_frame", "nokey", "-analyzeduration", "500000"),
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
                complaint = await run_ffmpeg(attempt, [*_INPUT, "-i", url])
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
            message = "The camera's certificate is not trusted; switch off its check"
            raise NoPhoto("unreachable", message) from None
        except OSError:
            continue
    raise NoPhoto("unreachable", "Nothing answers at the camera's address")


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
            return NoPhoto("redirected", "The camera redirects its stream, which is not followed")
        statuses = [int(status) for status in _STATUS.findall(self._handshake)]
        if not statuses:
            return NoPhoto("no_photo", "What answers at the camera's address does not speak RTSP")
        if statuses[-1] in (401, 403):
            return NoPhoto("login_refused", "The camera refused the user name or password")
        if statuses[-1] != 200:
            return NoPhoto("no_photo", f"The camera answered with RTSP status {statuses[-1]}")
        return NoPhoto("no_photo", "ffmpeg found no picture in the camera's stream")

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
