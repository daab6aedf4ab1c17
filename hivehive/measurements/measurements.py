"""Measurements of every device, read as one narrow table and summarised in equal steps of time.

Most are rows of `measurements`. A feature that gets many values at a time keeps a wide table of
its own, which is several times cheaper to write, and declares it with `add_table`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Invalid
from hivehive.core.store import Store
from hivehive.core.wording import Message

INTERVALS = {"hourly": timedelta(hours=1), "daily": timedelta(days=1)}
MAX_DAYS = 90
MAX_BUCKETS = 5000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Buckets:
    """A time range in equal UTC steps, from `start` up to, and without, `end`."""

    start: datetime
    end: datetime
    step: timedelta

    @classmethod
    def covering(cls, start: datetime, end: datetime, step: timedelta) -> Self:
        """Whole buckets, from the one that holds `start` to the one that holds `end`."""
        if start > end:
            raise Invalid("The range ends before it starts")
        if (end - start) // step >= MAX_BUCKETS:
            raise Invalid(
                Message(
                    "That range has more than {limit} steps; take a longer step", limit=MAX_BUCKETS
                )
            )
        return cls(start - (start - _EPOCH) % step, end - (end - _EPOCH) % step + step, step)

    @classmethod
    def last_days(cls, now: datetime, interval: str, days: int) -> Self:
        """The camera contract's window, whose last bucket is the running one."""
        if interval not in INTERVALS:
            raise Invalid("interval must be 'hourly' or 'daily'")
        if not 1 <= days <= MAX_DAYS:
            raise Invalid(Message("days must be in [1, {limit}]", limit=MAX_DAYS))
        step = INTERVALS[interval]
        return cls.covering(now - timedelta(days=days) + step, now, step)

    def starts(self) -> list[datetime]:
        return [self.start + i * self.step for i in range((self.end - self.start) // self.step)]

    def index_sql(self, column: str) -> str:
        """SQL for the position, in `starts()`, of the bucket that holds a timestamp column."""
        tick = timedelta(microseconds=1)
        return f"(epoch_us({column}) - {(self.start - _EPOCH) // tick}) // {self.step // tick}"


CURRENT_FOR = timedelta(hours=3)
CLOCK_TOLERANCE = timedelta(minutes=5)


class Measurement(msgspec.Struct, frozen=True, gc=False):
    """A metric's name ends in its unit: temperature_c, humidity_pct, precipitation_mm."""

    device_id: str
    ts: datetime
    metric: str
    value: float
    source: str


class Summary(msgspec.Struct, frozen=True, gc=False):
    """Of one bucket; an empty one has no values, rather than zeros."""

    count: int = 0
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    total: float | None = None


class Measurements:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._wide_columns: list[tuple[str, str]] = []

    def add_table(self, table: str, source: str, columns: Mapping[str, str]) -> None:
        """Declare a table with `device_id`, `ts` and, for each metric, the column that holds it."""
        for metric, column in columns.items():
            select = (
                f"SELECT device_id, ts, '{metric}', {column}, '{source}' FROM {table} "
                f"WHERE {column} IS NOT NULL"
            )
            self._wide_columns.append((metric, select))

    def relation(self, metric: str | None = None) -> str:
        """SQL for a table with the fields of Measurement. Naming a metric only makes it cheaper."""
        selects = [select for name, select in self._wide_columns if metric in (None, name)]
        narrow = "SELECT device_id, ts, metric, value, source FROM measurements"
        return f"({' UNION ALL '.join([narrow, *selects])})"

    def append(self, tx: Tx, rows: Sequence[Measurement]) -> None:
        tx.insert_many("measurements", rows)

    async def record(self, rows: Sequence[Measurement]) -> None:
        """Append in a write of its own, batched with all others that wait."""
        await self._store.write_batched(self._append_all, rows)

    async def summarise(self, device_id: str, metric: str, buckets: Buckets) -> list[Summary]:
        """One summary for each of `buckets.starts()`."""
        rows = await self._store.rows(
            f"""SELECT {buckets.index_sql("ts")}, count(*), avg(value), min(value), max(value),
                       sum(value)
                FROM {self.relation(metric)}
                WHERE device_id = ? AND metric = ? AND ts >= ? AND ts < ? GROUP BY 1""",
            device_id,
            metric,
            buckets.start,
            buckets.end,
        )
        summaries = [Summary()] * ((buckets.end - buckets.start) // buckets.step)
        for index, *values in rows:
            summaries[index] = Summary(*values)
        return summaries

    async def latest(
        self, start: datetime, end: datetime, device_id: str | None = None
    ) -> list[Measurement]:
        """The newest value of each device's metrics in a range. A short range reads little."""
        return await self._store.all(
            Measurement,
            f"""SELECT device_id, max(ts) AS ts, metric, arg_max(value, ts) AS value,
                       arg_max(source, ts) AS source
                FROM {self.relation()}
                WHERE ts >= $1 AND ts <= $2 AND ($3 IS NULL OR device_id = $3)
                GROUP BY device_id, metric ORDER BY device_id, metric""",
            start,
            end,
            device_id,
        )

    async def current(self, now: datetime) -> list[Measurement]:
        """The newest value of everything that is still being measured."""
        return await self.latest(now - CURRENT_FOR, now + CLOCK_TOLERANCE)

    def _append_all(self, tx: Tx, batches: list[Sequence[Measurement]]) -> None:
        self.append(tx, [row for rows in batches for row in rows])
