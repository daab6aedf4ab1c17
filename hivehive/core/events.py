"""How features tell each other things, and how events and logs reach live readers.

Publish an event only after its commit: see `Tx.publish`.
"""

import asyncio
import logging
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, Self, TypeVar

import msgspec

from hivehive.core.counters import Counters

T = TypeVar("T")


class Subscription(Generic[T]):
    """One reader's bounded backlog. Iteration ends once it is closed and drained."""

    def __init__(self, backlog: int) -> None:
        self._items: deque[T] = deque(maxlen=backlog)
        self._changed = asyncio.Event()
        self._closed = False

    def offer(self, item: T) -> bool:
        """False if the oldest item had to make room."""
        had_room = len(self._items) != self._items.maxlen
        self._items.append(item)
        self._changed.set()
        return had_room

    def close(self) -> None:
        self._closed = True
        self._changed.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while not self._items:
            if self._closed:
                raise StopAsyncIteration
            self._changed.clear()
            await self._changed.wait()
        return self._items.popleft()


class Feed(Generic[T]):
    """Sends to live readers, none of which can hold up another. Use it on the event loop only."""

    def __init__(self, name: str, counters: Counters, backlog: int = 256) -> None:
        self._drop_counter = f"{name}_feed_dropped"
        self._counters = counters
        self._backlog = backlog
        self._subscriptions: set[Subscription[T]] = set()

    def send(self, item: T) -> None:
        for subscription in self._subscriptions:
            if not subscription.offer(item):
                self._counters.add(self._drop_counter)

    @contextmanager
    def subscribe(self) -> Iterator[Subscription[T]]:
        subscription: Subscription[T] = Subscription(self._backlog)
        self._subscriptions.add(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.discard(subscription)


log = logging.getLogger(__name__)


class Event(msgspec.Struct, frozen=True, rename="camel"):
    """Dashboards get every event under its `name`; visitors get only the `public` ones."""

    name: ClassVar[str]
    public: ClassVar[bool] = False


E = TypeVar("E", bound=Event)


class Events:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._listeners: defaultdict[type[Event], list[Callable[[Any], None]]] = defaultdict(list)
        self.feed: Feed[Event] = Feed("events", counters)

    def on(self, kind: type[E], listener: Callable[[E], None]) -> None:
        """The listener runs on the event loop and must return at once."""
        self._listeners[kind].append(listener)

    def publish(self, event: Event) -> None:
        for listener in self._listeners[type(event)]:
            try:
                listener(event)
            except Exception:
                self._counters.add("event_listener_failures")
                log.exception("A listener for %s failed", event.name)
        self.feed.send(event)
