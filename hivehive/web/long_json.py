"""JSON replies that grow with the years, sent in flat memory."""

import asyncio
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import aclosing

import msgspec
from aiohttp import web

from hivehive.core.db import Db
from hivehive.core.errors import TooSlow, Unavailable
from hivehive.core.store import Store

PIECE_BYTES = 256 * 1024
MAX_AT_ONCE = 4
MAX_WAIT_S = 20

# The other fields of the reply, and the list's items in batches.
Content = tuple[dict[str, object], Iterable[Sequence[object]]]


class LongJson:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._turns = asyncio.Semaphore(MAX_AT_ONCE)

    async def send(
        self, request: web.Request, key: str, read: Callable[[Db], Content]
    ) -> web.StreamResponse:
        """An object with a long list under `key`. One that turns out short is a plain reply."""
        pieces = self._store.stream(lambda db: _pieces(key, *read(db)))
        async with aclosing(pieces):
            try:
                async with asyncio.timeout(MAX_WAIT_S):
                    await self._turns.acquire()
            except TimeoutError:
                raise Unavailable("Too many long downloads at once; try again shortly") from None
            try:
                piece = await anext(pieces)
                if len(piece) < PIECE_BYTES or request.method == "HEAD":
                    return web.Response(body=piece, content_type="application/json")
                response = web.StreamResponse(headers={"Content-Type": "application/json"})
                await response.prepare(request)
                while piece:
                    async with asyncio.timeout(MAX_WAIT_S):
                        await response.write(piece)
                    piece = await anext(pieces, b"")
                return response
            except TimeoutError:
                raise TooSlow("The client stopped reading") from None
            finally:
                self._turns.release()


def _pieces(
    key: str, fields: dict[str, object], batches: Iterable[Sequence[object]]
) -> Generator[bytes]:
    """Only the last one is shorter than PIECE_BYTES."""
    piece = bytearray(msgspec.json.encode(fields | {key: []})[:-2])
    for index, batch in enumerate(filter(None, batches)):
        piece += b"," * bool(index) + msgspec.json.encode(batch)[1:-1]
        if len(piece) >= PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece + b"]}")
