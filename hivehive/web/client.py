"""Calling a station's routes, as commands do."""

import io
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from typing import IO, Any, TypeVar

import aiohttp
import msgspec

from hivehive.core.database import DatabaseDamaged
from hivehive.core.errors import HiveError, Invalid, TooLarge, Unavailable
from hivehive.core.wording import decode_message

T = TypeVar("T")
Query = Mapping[str, str] | msgspec.Struct | None

_ERRORS: dict[int, type[HiveError]] = {kind.status: kind for kind in (Invalid, TooLarge)}


class Client:
    """A refusal is raised as a HiveError with the station's message."""

    def __init__(self, url: str, session: aiohttp.ClientSession) -> None:
        self.url = url
        self._session = session

    async def ask(
        self, method: str, path: str, shape: type[T], query: Query = None, body: object = None
    ) -> T:
        """Bytes and forms are sent as they are, and any other body as JSON."""
        return msgspec.json.decode(
            await self.call(method, path, query, body), type=shape, dec_hook=decode_message
        )

    async def call(self, method: str, path: str, query: Query = None, body: object = None) -> bytes:
        return b"".join([chunk async for chunk in self.stream(method, path, query, body)])

    async def download(self, path: str, query: Query, file: IO[Any]) -> None:
        async with aclosing(self.stream("GET", path, query)) as chunks:
            async for chunk in chunks:
                file.write(chunk)
        file.flush()

    async def stream(
        self, method: str, path: str, query: Query = None, body: object = None
    ) -> AsyncGenerator[bytes]:
        given = query if isinstance(query, Mapping) else msgspec.to_builtins(query) or {}
        # A file's name need not be UTF-8.
        params = {
            name: str(value).encode(errors="replace").decode()
            for name, value in given.items()
            if value is not None
        }
        if body is not None and not isinstance(body, aiohttp.FormData):
            body = io.BytesIO(body if isinstance(body, bytes) else msgspec.json.encode(body))
        try:
            async with self._session.request(
                method,
                self.url + path,
                params=params,
                data=body,
                allow_redirects=False,
            ) as response:
                if response.status >= 300:
                    raise await self._refusal(response)
                async for chunk in response.content.iter_any():
                    yield chunk
        except (aiohttp.ClientError, TimeoutError) as error:
            raise HiveError("The station did not answer to the end; see its log") from error

    async def _refusal(self, response: aiohttp.ClientResponse) -> HiveError:
        if response.status == 401:
            return HiveError(
                f"The station at {self.url} has another admin key; "
                "give this command the same --config or HIVEHIVE_ADMIN_KEY"
            )
        reply = await response.json()
        kind = _ERRORS.get(response.status, HiveError)
        if reply.get("damaged"):
            kind = DatabaseDamaged
        elif "Retry-After" in response.headers:
            kind = Unavailable
        return kind(str(reply.get("details") or reply["error"]), option=reply.get("option"))
