"""Time ranges cut into equal UTC buckets."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from hivehive.core.errors import Invalid

INTERVALS = {"hourly": timedelta(hours=1), "daily": timedelta(days=1)}
MAX_DAYS = 90
MAX_BUCKETS = 5000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Buckets:
    """From `start` up to, and without, `end`."""

    start: datetime
    end: datetime
    step: timedelta

    @classmethod
    def covering(cls, start: datetime, end: datetime, step: timedelta) -> Self:
        """Whole buckets, from the one that holds `start` to the one that holds `end`."""
        if start > end:
            raise Invalid("The range ends before it starts")
        if (end - start) // step >= MAX_BUCKETS:
            raise Invalid(f"That range has more than {MAX_BUCKETS} steps; take a longer step")
        return cls(start - (start - _EPOCH) % step, end - (end - _EPOCH) % step + step, step)

    @classmethod
    def last_days(cls, now: datetime, interval: str, days: int) -> Self:
        """The camera contract's window, whose last bucket is the running one."""
        if interval not in INTERVALS:
            raise Invalid("interval must be 'hourly' or 'daily'")
        if not 1 <= days <= MAX_DAYS:
            raise Invalid(f"days must be in [1, {MAX_DAYS}]")
        step = INTERVALS[interval]
        return cls.covering(now - timedelta(days=days) + step, now, step)

    def starts(self) -> list[datetime]:
        return [self.start + i * self.step for i in range((self.end - self.start) // self.step)]

    def index_sql(self, column: str) -> str:
        """SQL for the position, in `starts()`, of the bucket that holds a timestamp column."""
        tick = timedelta(microseconds=1)
        return f"(epoch_us({column}) - {(self.start - _EPOCH) // tick}) // {self.step // tick}"
