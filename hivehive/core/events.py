"""How features tell each other things. Publish after commit: see `Tx.publish`."""

import logging
from collections import defaultdict
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import msgspec

from hivehive.core.counters import Counters
from hivehive.core.feed import Feed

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
