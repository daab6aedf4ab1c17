"""Server-sent event streams: bounded in number, and ended when the station stops."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import msgspec
from aiohttp import web
from aiohttp_sse import EventSourceResponse

from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable
from hivehive.core.feed import Subscription
from hivehive.web.access import Caller, Gate

T = TypeVar("T")

EVENT_STREAM = "text/event-stream"
MAX_STREAMS = 64
MAX_STREAMS_PER_ADDRESS = 16
SEND_TIMEOUT_S = 20
PING_INTERVAL_S = 15


class Message(NamedTuple):
    data: object
    event: str | None = None


class _Reader(NamedTuple):
    request: web.Request
    address: str
    caller: Caller


class Streams:
    def __init__(self, gate: Gate, counters: Counters) -> None:
        self._gate = gate
        self._counters = counters
        self._open: dict[Subscription[Any], _Reader] = {}
        counters.gauge("event_streams", lambda: len(self._open))

    async def serve(
        self,
        request: web.Request,
        subscription: Subscription[T],
        render: Callable[[T], Message | None],
        first: Iterable[Message] = (),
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

    def end_those_of_guests(self) -> None:
        for subscription, reader in self._open.items():
            if not reader.caller.is_logged_in:
                subscription.close()

    def end_all(self) -> None:
        for subscription in self._open:
            subscription.close()


async def _send(response: EventSourceResponse, message: Message) -> None:
    await response.send(msgspec.json.encode(message.data).decode(), event=message.event)
