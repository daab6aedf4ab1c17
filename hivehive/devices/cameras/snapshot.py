"""One photo over HTTP: a snapshot, or the first frame of an MJPEG stream."""

import base64
import socket
from collections.abc import Sequence
from urllib.parse import urljoin

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from hivehive.core.errors import Invalid
from hivehive.devices.cameras.addresses import Remote, parse_address
from hivehive.devices.cameras.attempt import CHUNK_BYTES, Attempt
from hivehive.devices.cameras.failures import NoPhoto
from hivehive.devices.cameras.source import Camera
from hivehive.hotels import jpeg

MAX_REDIRECTS = 3
MAX_PART_HEADER_BYTES = 16 * 1024
_PHOTO_STARTS = (jpeg.START, b"\x89PNG", b"RIFF")
# The ESP32 example firmware answers with the frame that it took after the previous request.
_STALE_AT_FIRST = "/capture"


async def fetch_snapshot(
    attempt: Attempt, camera: Camera, address: Remote, hosts: Sequence[str]
) -> None:
    connector = aiohttp.TCPConnector(
        resolver=_Pinned(hosts), ssl=camera.check_certificate, force_close=True
    )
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
        message = "The camera's certificate is not trusted; switch off its check, or use http://"
        raise NoPhoto("unreachable", message) from None
    except aiohttp.ClientConnectorError:
        raise NoPhoto("unreachable", "Nothing answers at the camera's address") from None
    except (aiohttp.ClientError, ConnectionError, ValueError):
        raise NoPhoto("no_photo", "The camera's answer broke off, or is not HTTP") from None


async def _follow(
    session: aiohttp.ClientSession, camera: Camera, address: Remote
) -> aiohttp.ClientResponse:
    for _ in range(MAX_REDIRECTS + 1):
        response = await _log_in(session, camera, URL(address.url, encoded=True))
        if response.status == 200:
            return response
        response.close()
        if response.status in (401, 403):
            raise NoPhoto("login_refused", "The camera refused the user name, password or token")
        if not (300 <= response.status < 400 and "Location" in response.headers):
            raise NoPhoto("no_photo", f"The camera answered with HTTP status {response.status}")
        address = on_same_host(address, response.headers["Location"])
    raise NoPhoto("redirected", "The camera keeps redirecting")


def on_same_host(address: Remote, location: str) -> Remote:
    try:
        moved = parse_address(urljoin(address.url, location))
    except (Invalid, ValueError):
        moved = None
    schemes = (address.scheme, "https")
    if isinstance(moved, Remote) and moved.host == address.host and moved.scheme in schemes:
        return moved
    raise NoPhoto("redirected", "The camera redirects to another host, which is not followed")


async def _log_in(
    session: aiohttp.ClientSession, camera: Camera, url: URL
) -> aiohttp.ClientResponse:
    """Asks without the password first, so that a camera with Digest never gets it in the clear."""
    headers = {"Authorization": f"Bearer {camera.token}"} if camera.token else {}
    response = await session.get(url, headers=headers, allow_redirects=False)
    if response.status not in (401, 403) or not camera.username:
        return response
    response.close()
    if response.headers.get("WWW-Authenticate", "").lower().startswith("digest"):
        answer = aiohttp.DigestAuthMiddleware(camera.username, camera.password)
        return await session.get(url, middlewares=[answer], allow_redirects=False)
    pair = base64.b64encode(f"{camera.username}:{camera.password}".encode()).decode()
    return await session.get(url, headers={"Authorization": f"Basic {pair}"}, allow_redirects=False)


async def _read(attempt: Attempt, response: aiohttp.ClientResponse) -> None:
    """Goes by the bytes: cameras label photos and errors alike with any type."""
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
        raise NoPhoto("no_photo", "The camera's answer holds no whole photo")


def _instead_of_photo(data: bytearray) -> str:
    first = bytes(data[:200].lstrip(b"\xef\xbb\xbf \t\r\n")[:1])
    if first == b"<":
        return "The camera sent a web page (HTML), not a photo; use its snapshot address"
    if first in (b"[", b"{"):
        return "The camera sent an error message, not a photo; check the user name and password"
    return "What the camera sent is no photo"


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
