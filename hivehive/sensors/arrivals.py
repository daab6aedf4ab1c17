"""Which readings have arrived before.

An index on the readings would outgrow a Pi's memory, and a scan grows with the table. So a filter
in memory vouches for nearly every new key at a fixed cost, and the table is asked only about the
rest. The table has the last word, so a rollback or a deleted device needs no undoing here.

Age is measured in the station's running time, which no jump of the wall clock can hasten.
Everything here runs on the writer's thread.
"""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.sensors.key_filter import KeyFilter, Keys

REMEMBER_S = 30 * 86400
NEWEST_ROWS = 50_000
LOAD_ROWS = 122_880
# Several units may share a name, each with a backlog of 45.
BACKLOG_KEYS = 500


def as_keys(packed: bytes) -> Keys:
    return np.frombuffer(packed, "<u8")


class Arrivals:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._filter: KeyFilter | None = None
        self._opened_at = clock.monotonic()
        self._earlier_runs_s: int | None = None
        self._next_seq = 1

    def running_s(self) -> int:
        return (self._earlier_runs_s or 0) + int(self._clock.monotonic() - self._opened_at)

    def prepare(self, tx: Tx) -> KeyFilter:
        """Load the filter, if this is the first use or it has become crowded."""
        if self._earlier_runs_s is None:
            [(last_seq, last_s)] = tx.rows("SELECT max(seq), max(running_s) FROM sensor_readings")
            self._next_seq, self._earlier_runs_s = (last_seq or 0) + 1, last_s or 0
        if self._filter is None or self._filter.is_crowded:
            self._filter = None  # Or both would be in memory at once.
            self._filter = self._load(tx)
        return self._filter

    def known(self, tx: Tx, keys: Keys, times_ms: NDArray[np.int64]) -> set[int]:
        """Those of the keys that are stored, looking first where a retry is likely to be."""
        suspects = self.prepare(tx).may_hold(keys)
        if not suspects.any():
            return set()
        times = times_ms[suspects]
        first, last = (datetime.fromtimestamp(t / 1000, UTC) for t in (times.min(), times.max()))
        missing = wanted = set(keys[suspects].tolist())
        for place, *values in (
            ("seq >= ?", self._next_seq - NEWEST_ROWS),
            ("ts BETWEEN ? AND ?", first, last),
            ("true",),
        ):
            tx.cursor.register("wanted", {"key": np.fromiter(missing, np.uint64)})
            found = tx.rows(
                f"""SELECT key FROM sensor_readings
                    WHERE running_s >= ? AND {place} AND key IN (SELECT key FROM wanted)""",
                self._horizon_s(),
                *values,
            )
            tx.cursor.unregister("wanted")
            if not (missing := missing - {key for (key,) in found}):
                break
        return wanted - missing

    def admit(self, tx: Tx, keys: Keys) -> range:
        """Remember new keys, and give a seq for each."""
        self.prepare(tx).add(keys)
        self._next_seq += len(keys)
        return range(self._next_seq - len(keys), self._next_seq)

    def _load(self, tx: Tx) -> KeyFilter:
        [(first_seq, count)] = tx.rows(
            "SELECT min(seq), count(*) FROM sensor_readings WHERE running_s >= ?", self._horizon_s()
        )
        loaded = KeyFilter(count)
        for start in range(first_seq or self._next_seq, self._next_seq, LOAD_ROWS):
            sql = "SELECT key FROM sensor_readings WHERE seq >= ? AND seq < ?"
            columns = tx.cursor.execute(sql, [start, start + LOAD_ROWS]).fetchnumpy()
            loaded.add(np.asarray(columns["key"]))
        return loaded

    def _horizon_s(self) -> int:
        return self.running_s() - REMEMBER_S - 1


def note_backlog(tx: Tx, device_id: str, keys: Keys) -> set[int]:
    """Remember a backlog's keys, and give those remembered before.

    The firmware resends its backlog until it reboots, which may be long after the 30 days.
    """
    stored = tx.value("SELECT backlog FROM sensor_devices WHERE device_id = ?", device_id) or b""
    before, sent = as_keys(stored).tolist(), keys.tolist()
    if not set(sent) <= set(before):
        kept = np.array(list(dict.fromkeys(sent + before))[:BACKLOG_KEYS], "<u8")
        sql = "UPDATE sensor_devices SET backlog = ? WHERE device_id = ?"
        tx.run(sql, kept.tobytes(), device_id)
    return set(before)
