import asyncio
from datetime import UTC, datetime, timedelta

from hivehive.core.clock import Clock


class ManualClock(Clock):
    """Stands still until a test moves it."""

    def __init__(self, now=datetime(2026, 7, 1, 12, 20, tzinfo=UTC)):
        self._now = now
        self._monotonic = 1000.0
        self._sleepers = []
        self.is_stale = False

    def now(self):
        return self._now

    def monotonic(self):
        return self._monotonic

    def since_boot(self):
        return self._monotonic

    def awaits_time_server(self):
        return self.is_stale

    async def sleep(self, seconds):
        woken = asyncio.get_running_loop().create_future()
        self._sleepers.append((self._monotonic + seconds, woken))
        await (woken if seconds > 0 else asyncio.sleep(0))

    def has_sleeper(self, seconds):
        """Whether something has yet to sleep exactly this long."""
        return any(due == self._monotonic + seconds for due, _ in self._sleepers)

    def advance(self, **span):
        """Let time pass, as in `advance(hours=2)`, and wake whatever slept that long."""
        self._now += timedelta(**span)
        self._monotonic += timedelta(**span).total_seconds()
        for due, woken in self._sleepers:
            if due <= self._monotonic and not woken.done():
                woken.set_result(None)
        self._sleepers = [sleeper for sleeper in self._sleepers if not sleeper[1].done()]

    def jump_to(self, moment):
        """Set the wall clock alone, as NTP does."""
        self._now = moment
