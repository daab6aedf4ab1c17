"""Rate limits, in monotonic time and bounded memory."""

from collections import deque
from collections.abc import Hashable

from hivehive.core.clock import Clock

MAX_KEYS = 4096


class RateLimit:
    """At most `limit` hits for each key in any `window_s` seconds."""

    def __init__(self, limit: int, window_s: float, clock: Clock) -> None:
        self.limit = limit
        self.window_s = window_s
        self._clock = clock
        self._hits: dict[Hashable, deque[tuple[float, Hashable]]] = {}

    def remaining(self, key: Hashable) -> int:
        return max(0, self.limit - len(self._recent(key)))

    def wait_s(self, key: Hashable) -> float:
        """How long until another hit is allowed; 0 if one is now."""
        return 0.0 if self.remaining(key) else self.reset_s(key)

    def reset_s(self, key: Hashable) -> float:
        """How long until the oldest hit stops counting."""
        hits = self._recent(key)
        return hits[0][0] + self.window_s - self._clock.monotonic() if hits else self.window_s

    def hit(self, key: Hashable, *, once_for: Hashable = None) -> bool:
        """Count a hit if there is room. Hits with the same `once_for` count as one."""
        hits = self._recent(key)
        if once_for is not None and any(label == once_for for _, label in hits):
            return True
        if len(hits) >= self.limit:
            return False
        hits.append((self._clock.monotonic(), once_for))
        self._hits.pop(key, None)
        self._hits[key] = hits
        if len(self._hits) > MAX_KEYS:
            del self._hits[next(iter(self._hits))]
        return True

    def take_back(self, key: Hashable) -> None:
        """Uncount the newest hit."""
        if hits := self._recent(key):
            hits.pop()

    def forget(self, key: Hashable) -> None:
        self._hits.pop(key, None)

    def _recent(self, key: Hashable) -> deque[tuple[float, Hashable]]:
        hits = self._hits.get(key, deque())
        horizon = self._clock.monotonic() - self.window_s
        while hits and hits[0][0] <= horizon:
            hits.popleft()
        return hits
