"""The SM-2 schedule: how long until a card is asked again."""

from typing import NamedTuple

PASSING_GRADE = 3
MAX_INTERVAL_DAYS = 1825
_LOWEST_EASE, _HIGHEST_EASE = 130, 260


class Memory(NamedTuple):
    """`interval` is in days."""

    repetitions: int = 0
    interval: int = 0
    ef_times_100: int = 250

    def after(self, grade: int) -> "Memory":
        """A grade runs from 0 (a blank) to 5 (at once)."""
        if grade < PASSING_GRADE:
            return Memory(0, 1, self.ef_times_100)
        grown = min((self.interval * self.ef_times_100 + 50) // 100, MAX_INTERVAL_DAYS)
        interval = {0: 1, 1: 6}.get(self.repetitions, grown)
        shortfall = 5 - grade
        ease = self.ef_times_100 + 10 - shortfall * (8 + 2 * shortfall)
        return Memory(self.repetitions + 1, interval, max(_LOWEST_EASE, min(ease, _HIGHEST_EASE)))
