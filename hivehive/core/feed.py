"""Fan-out to live readers, none of which can hold memory or delay another."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, Self, TypeVar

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
    """Use it from the event loop only."""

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
