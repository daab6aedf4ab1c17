"""Counts of whatever fills, drops or stalls, for the status page and `/metrics`."""

from collections import Counter
from collections.abc import Callable


class Counters:
    """Names are fixed snake_case words, never users' text, so their number is bounded."""

    def __init__(self) -> None:
        self._totals: Counter[str] = Counter()
        self._gauges: dict[str, Callable[[], float]] = {}

    def add(self, name: str, amount: int = 1) -> None:
        self._totals[name] += amount

    def gauge(self, name: str, read: Callable[[], float]) -> None:
        self._gauges[name] = read

    def totals(self) -> dict[str, int]:
        """Everything counted since the start."""
        return dict(sorted(dict(self._totals).items()))

    def gauges(self) -> dict[str, float]:
        return {name: read() for name, read in sorted(self._gauges.items())}
