"""Which readings have arrived before.

An index on the readings would outgrow a Pi's memory, and a scan grows with the table. So a filter
in memory clears nearly every new key at a fixed cost, and the table is asked only about the
rest. The table has the last word, so a rollback or a deleted device needs no undoing here.

For 100 keys on one x86 core, the filter takes 0.04 ms. A query takes 2.5 ms at least, as long as a
commit. Among 5 million readings it takes 3 ms for the newest rows or a span of time, and 30 ms for
all of them.

Age is measured in the station's running time, which no jump of the wall clock can hasten.
Everything here runs on the writer's thread.
"""

import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.devices.sensors.key_filter import KeyFilter, Keys

REMEMBER_S = 30 * 86400
NEWEST_ROWS = 50_000
LOAD_ROWS = 500_000
# Several units may share a name, each with a backlog of 45.
BACKLOG_KEYS = 500


def as_keys(packed: bytes) -> Keys:
    return np.frombuffer(packed, "<u8")


class Arrivals:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._opened_at = clock.monotonic()
        self._earlier_runs_s: int | None = None
        self._next_seq = 1
        self._filter = KeyFilter(0)
        # Readings that the filter has yet to learn. It learns them in steps, so no write stalls.
        self._unloaded = range(0)

    def running_s(self) -> int:
        return (self._earlier_runs_s or 0) + int(self._clock.monotonic() - self._opened_at)

    def catch_up(self, tx: Tx) -> bool:
        """Take a step towards a complete filter with room in it; gives whether that is reached."""
        if self._earlier_runs_s is None:
            [(last_seq, last_s)] = tx.rows("SELECT max(seq), max(running_s) FROM sensor_readings")
            self._next_seq = (last_seq or 0) + 1
            self._renew_filter(tx, horizon_s=(last_s or 0) + self._horizon_s())
            self._earlier_runs_s = last_s or 0
        elif self._filter.is_crowded:
            self._renew_filter(tx, self._horizon_s())
        if step := self._unloaded[:LOAD_ROWS]:
            sql = "SELECT key FROM sensor_readings WHERE seq >= ? AND seq < ?"
            columns = tx.cursor.execute(sql, [step.start, step.stop]).fetchnumpy()
            self._filter.add(np.asarray(columns["key"]))
            self._unloaded = self._unloaded[LOAD_ROWS:]
        return not self._unloaded

    def known(self, tx: Tx, keys: Keys, times_ms: NDArray[np.int64]) -> set[int]:
        """Those of the keys that are stored, looking first where a retry is likely to be."""
        is_complete = self.catch_up(tx)
        suspects = self._filter.may_hold(keys)
        found = set() if is_complete else self._find(tx, keys, f"seq >= {self._unloaded.start}")
        if suspects.any():
            times = times_ms[suspects]
            missing = set(keys[suspects].tolist())
            for place in (
                f"seq >= {self._next_seq - NEWEST_ROWS}",
                f"ts BETWEEN epoch_ms({times.min()}) AND epoch_ms({times.max()})",
                "true",
            ):
                if missing := missing - found:
                    found |= self._find(tx, np.fromiter(missing, np.uint64), place)
        return found

    def admit(self, keys: Keys) -> range:
        """Remember keys that `known` did not know, and give a seq for each."""
        self._filter.add(keys)
        self._next_seq += len(keys)
        return range(self._next_seq - len(keys), self._next_seq)

    def _find(self, tx: Tx, keys: Keys, place: str) -> set[int]:
        wanted = {"key": keys}  # noqa: F841 - DuckDB finds it by its name
        rows = tx.cursor.execute(
            f"""SELECT key FROM sensor_readings WHERE running_s >= {self._horizon_s()}
                AND {place} AND key IN (SELECT key FROM wanted)"""
        )
        return {key for (key,) in rows.fetchall()}

    def _renew_filter(self, tx: Tx, horizon_s: int) -> None:
        sql = "SELECT min(seq), count(*) FROM sensor_readings WHERE running_s >= ?"
        [(first_seq, count)] = tx.rows(sql, horizon_s)
        self._filter = KeyFilter(count)
        self._unloaded = range(first_seq or self._next_seq, self._next_seq)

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
