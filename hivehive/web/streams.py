"""Replies that are sent while they are made: server-sent events, downloads and long JSON.

Each kind is limited in number, and ends when its client stops reading.
"""

import asyncio
from collections.abc import AsyncGenerator, Callable, Generator, Iterable, Sequence
from contextlib import aclosing, suppress
from typing import Any, NamedTuple, TypeVar

import msgspec
from aiohttp import web
from aiohttp_sse import EventSourceResponse

from hivehive.core.counters import Counters
from hivehive.core.db import Db
from hivehive.core.errors import TooSlow, Unavailable
from hivehive.core.events import Subscription
from hivehive.core.store import Store
from hivehive.core.wording import Message, encode_json
from hivehive.web.access import Caller, Gate

T = TypeVar("T")

EVENT_STREAM = "text/event-stream"
MAX_STREAMS = 64
MAX_STREAMS_PER_ADDRESS = 16
SEND_TIMEOUT_S = 20
PING_INTERVAL_S = 15


class StreamEvent(NamedTuple):
    data: object
    event: str | None = None


class _Reader(NamedTuple):
    request: web.Request
    address: str
    caller: Caller


class Streams:
    """Server-sent event streams, which also end when the station stops."""

    def __init__(self, gate: Gate, counters: Counters) -> None:
        self._gate = gate
        self._counters = counters
        self._open: dict[Subscription[Any], _Reader] = {}
        counters.gauge("event_streams", lambda: len(self._open))

    async def serve(
        self,
        request: web.Request,
        subscription: Subscription[T],
        render: Callable[[T], StreamEvent | None],
        first: Iterable[StreamEvent] = (),
    ) -> web.StreamResponse:
        """Send `first`, then what `render` makes of each item, until either side ends it."""
        address = self._gate.peers.of(request).address
        caller = await self._gate.identify(request)
        from_address = sum(reader.address == address for reader in self._open.values())
        if len(self._open) >= MAX_STREAMS or from_address >= MAX_STREAMS_PER_ADDRESS:
            self._counters.add("event_streams_refused")
            raise Unavailable("Too many live streams are open")
        response = EventSourceResponse(
            sep="\n", send_timeout=SEND_TIMEOUT_S, ping_interval=PING_INTERVAL_S
        )
        self._open[subscription] = _Reader(request, address, caller)
        try:
            await response.prepare(request)
            async with response:
                pinging = asyncio.create_task(response.wait())
                pinging.add_done_callback(lambda _: subscription.close())
                with suppress(ConnectionError):
                    await response.write(b": connected\n\n")
                    for opening in first:
                        await _send(response, opening)
                    async for item in subscription:
                        if message := render(item):
                            await _send(response, message)
        except TimeoutError:
            self._counters.add("event_streams_stalled")
        finally:
            del self._open[subscription]
        return response

    async def end_logged_out(self) -> None:
        """End the streams of callers who have since logged out or changed their role."""
        for subscription, reader in list(self._open.items()):
            if await self._gate.identify(reader.request) != reader.caller:
                subscription.close()

    def end_guest_streams(self) -> None:
        for subscription, reader in self._open.items():
            if not reader.caller.is_logged_in:
                subscription.close()

    def end_all(self) -> None:
        for subscription in self._open:
            subscription.close()


async def _send(response: EventSourceResponse, message: StreamEvent) -> None:
    await response.send(encode_json(message.data).decode(), event=message.event)


MAX_DOWNLOADS = 3
STALLED_AFTER_S = 120


class Downloads:
    """Files that are made as they are sent. Each holds a thread and a database snapshot."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._running = 0

    async def send(
        self, request: web.Request, name: str, content_type: str, chunks: AsyncGenerator[bytes]
    ) -> web.StreamResponse:
        response = web.StreamResponse(headers=attachment(name, content_type))
        if request.method == "HEAD":
            return response
        if self._running >= MAX_DOWNLOADS:
            self._counters.add("downloads_refused")
            raise Unavailable(
                Message(
                    "{count} downloads are running; try again when one is done", count=MAX_DOWNLOADS
                )
            )
        self._running += 1
        try:
            async with aclosing(chunks):
                async for chunk in chunks:
                    # Not before the first chunk: until then a failure can still be explained.
                    await response.prepare(request)
                    await write_within(response, chunk, STALLED_AFTER_S)
        except TooSlow:
            self._counters.add("downloads_stalled")
            raise
        finally:
            self._running -= 1
        return response


async def write_within(response: web.StreamResponse, data: bytes, timeout_s: float) -> None:
    """Gives up on a client that has stopped reading."""
    try:
        async with asyncio.timeout(timeout_s):
            await response.write(data)
    except TimeoutError:
        raise TooSlow("The download stalled") from None


def attachment(name: str, content_type: str) -> dict[str, str]:
    """Headers for a download. The name is not escaped, so it must not come from a user."""
    return {"Content-Type": content_type, "Content-Disposition": f'attachment; filename="{name}"'}


PIECE_BYTES = 256 * 1024
MAX_LONG_REPLIES = 4
MAX_WAIT_S = 20

# The other fields of the reply, and the list's items in batches.
Content = tuple[dict[str, object], Iterable[Sequence[object]]]


class LongJson:
    """JSON replies that grow with the years, sent piece by piece in constant memory."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._slots = asyncio.Semaphore(MAX_LONG_REPLIES)

    async def send(
        self, request: web.Request, key: str, read: Callable[[Db], Content]
    ) -> web.StreamResponse:
        """An object with a long list under `key`. One that turns out short is a plain reply."""
        pieces = self._store.stream(lambda db: _pieces(key, *read(db)))
        async with aclosing(pieces):
            try:
                async with asyncio.timeout(MAX_WAIT_S):
                    await self._slots.acquire()
            except TimeoutError:
                raise Unavailable("Too many long downloads at once; try again shortly") from None
            try:
                piece = await anext(pieces)
                if len(piece) < PIECE_BYTES or request.method == "HEAD":
                    return web.Response(body=piece, content_type="application/json")
                response = web.StreamResponse(headers={"Content-Type": "application/json"})
                await response.prepare(request)
                while piece:
                    await write_within(response, piece, MAX_WAIT_S)
                    piece = await anext(pieces, b"")
                return response
            finally:
                self._slots.release()


def _pieces(
    key: str, fields: dict[str, object], batches: Iterable[Sequence[object]]
) -> Generator[bytes]:
    """The reply in pieces, of which only the last is shorter than PIECE_BYTES."""
    piece = bytearray(msgspec.json.encode(fields | {key: []})[:-2])
    for index, batch in enumerate(filter(None, batches)):
        piece += b"," * bool(index) + msgspec.json.encode(batch)[1:-1]
        if len(piece) >= PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece + b"]}")
